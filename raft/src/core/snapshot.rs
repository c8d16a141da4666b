//! Compacting the log, and sending snapshots in pieces (section 7 and Figure 13).

use contract::{Bytes, Index, InstallSnapshot, InstallSnapshotReply, PeerId, Term};

use super::log::{Log, Snapshot};
use super::progress::Progress;
use super::{Core, MOST_BYTES_A_MESSAGE, Message, Role};

/// What an `InstallSnapshot` said.
#[derive(Clone, Copy, Debug)]
pub struct PieceSent {
    term: Term,
    index: Index,
    start: usize,
    end: usize,
    done: bool,
}

impl Core {
    /// Replaces the entries up to `index` with the service's snapshot.
    pub fn compact(&mut self, index: Index, data: Bytes) {
        let log = &self.stored.log;
        // A leader's newer snapshot may have come in while the service made this one.
        if index <= log.snapshot().index {
            return;
        }
        assert!(
            index <= self.last_applied,
            "the service has a snapshot at {index}, which it was never given"
        );
        let term = log.term_at(index).expect("an applied entry stays until a snapshot covers it");
        self.install(Snapshot {
            index,
            term,
            configuration: log.configuration_at(index).1.clone(),
            data,
        });
    }

    fn install(&mut self, snapshot: Snapshot) {
        self.commit_index = self.commit_index.max(snapshot.index);
        self.stored.log.install(snapshot);
        self.unsaved.snapshot = true;
    }

    pub fn on_install_snapshot(&mut self, request: InstallSnapshot) -> InstallSnapshotReply {
        let success = self.follow(request.leader_id, request.term) && self.take_piece(request);
        InstallSnapshotReply { term: self.stored.term, success }
    }

    /// Adds a piece to those before it, and installs the snapshot with the last. False on a gap.
    fn take_piece(&mut self, piece: InstallSnapshot) -> bool {
        let index = piece.last_included_index;
        // Installing what is committed here already could only move the service backwards.
        if index <= self.commit_index {
            return true;
        }
        let Role::Follower(follower) = &mut self.role else {
            unreachable!("only a follower takes pieces")
        };
        let is_new = |(incoming, _): &(Index, Vec<u8>)| *incoming < index;
        if piece.offset == 0 && follower.incoming.as_ref().is_none_or(is_new) {
            follower.incoming = Some((index, Vec::new()));
        }
        let Some((_, data)) = follower.incoming.as_mut().filter(|(incoming, _)| *incoming == index)
        else {
            return false;
        };
        let Some(repeated) = data.len().checked_sub(piece.offset as usize) else { return false };
        data.extend_from_slice(piece.data.get(repeated..).unwrap_or_default());
        if piece.done {
            let data = Bytes::from(&data[..]);
            follower.incoming = None;
            log::debug!("installs a snapshot at {index}");
            // A leader that sends no configuration has never changed it.
            let configuration =
                piece.configuration.unwrap_or_else(|| self.stored.log.configuration().clone());
            self.install(Snapshot { index, term: piece.last_included_term, configuration, data });
        }
        true
    }

    pub fn on_snapshot_reply(
        &mut self,
        follower: PeerId,
        sent: PieceSent,
        reply: &InstallSnapshotReply,
    ) {
        self.observe_term(reply.term);
        let Some(progress) = self.progress(follower, sent.term) else { return };
        if reply.success && sent.done {
            return progress.acknowledge(sent.index);
        }
        match &mut progress.transfer {
            Some((snapshot, arrived)) if (snapshot.index, *arrived) == (sent.index, sent.start) => {
                // A follower that refuses a piece has restarted, and lost the earlier ones.
                *arrived = if reply.success { sent.end } else { 0 };
                progress.answered();
            }
            _ => {}
        }
    }
}

/// The request for a follower whose next entry is gone from the leader's log.
pub fn next_piece(leader_id: PeerId, term: Term, log: &Log, progress: &mut Progress) -> Message {
    let room = if progress.is_silent() { 0 } else { MOST_BYTES_A_MESSAGE };
    progress.transfer.take_if(|(_, arrived)| *arrived == 0);
    let (snapshot, start) = &*progress.transfer.get_or_insert_with(|| (log.snapshot().clone(), 0));
    let end = snapshot.data.len().min(start + room);
    let sent = PieceSent {
        term,
        index: snapshot.index,
        start: *start,
        end,
        done: end == snapshot.data.len(),
    };
    let request = InstallSnapshot {
        term,
        leader_id,
        last_included_index: snapshot.index,
        last_included_term: snapshot.term,
        configuration: Some(snapshot.configuration.clone()),
        offset: *start as u64,
        data: snapshot.data[*start..end].into(),
        done: sent.done,
    };
    Message::Piece(request, sent)
}
