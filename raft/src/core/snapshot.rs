//! Compacting the log, and sending a snapshot to a follower (section 7 and Figure 13).
//!
//! A peer gets a snapshot in one of two ways. Its own service makes one ([`Core::compact`]), or its
//! leader sends one in pieces ([`Core::on_install_snapshot`]), which the paper calls chunks.

use contract::{Bytes, Index, InstallSnapshot, InstallSnapshotReply, PeerId, Term};

use super::log::{Log, Snapshot};
use super::progress::Progress;
use super::role::{Follower, IncomingSnapshot, Role};
use super::{Core, MAX_REQUEST_BYTES, Request};

/// What the leader remembers of an `InstallSnapshot` until the reply comes.
#[derive(Clone, Copy, Debug)]
pub struct SentPiece {
    /// The request's term.
    term: Term,
    /// The last index that the snapshot covers.
    index: Index,
    /// The piece was the snapshot's bytes `start..end`.
    start: usize,
    end: usize,
    /// Whether it was the last piece.
    done: bool,
}

/// What came of giving a follower one piece.
enum Received {
    /// The piece does not continue what the follower has, and was not taken.
    OutOfOrder,
    /// The piece was taken, and more are to come.
    Partial,
    /// It was the last piece, and these are the bytes of the whole snapshot.
    Complete(Bytes),
}

impl Core {
    /// Section 7: replaces the entries up to `index` with the service's snapshot.
    pub fn compact(&mut self, index: Index, data: Bytes) {
        let log = self.log();
        // A newer snapshot may have come from the leader while the service made this one.
        if index <= log.snapshot().index {
            return;
        }
        assert!(
            index <= self.last_applied,
            "the service has a snapshot at {index}, which it was never given"
        );
        let term = log.term_at(index).expect("an applied entry stays until a snapshot covers it");
        let configuration = log.configuration_at(index).clone();
        self.install_snapshot(Snapshot { index, term, configuration, data });
    }

    /// Figure 13, receiver steps 1 to 8: collects the pieces, and installs the snapshot with the last.
    pub fn on_install_snapshot(&mut self, request: InstallSnapshot) -> InstallSnapshotReply {
        self.observe_term(request.term);
        let term = self.term();

        // Step 1: refuse the leader of an earlier term.
        if request.term < term {
            return InstallSnapshotReply { term, success: false };
        }
        self.follow(request.leader_id);

        // This peer has all that the snapshot covers. Installing it could move the service back.
        let index = request.last_included_index;
        if index <= self.commit_index {
            return InstallSnapshotReply { term, success: true };
        }

        // Steps 2 to 4.
        let Role::Follower(follower) = &mut self.role else {
            unreachable!("`follow` has made this peer a follower")
        };
        let data = match receive_piece(follower, &request) {
            Received::OutOfOrder => return InstallSnapshotReply { term, success: false },
            Received::Partial => return InstallSnapshotReply { term, success: true },
            Received::Complete(data) => data,
        };

        // Steps 5 to 8.
        log::debug!("installs a snapshot at {index}");
        let configuration = match request.configuration {
            Some(configuration) => configuration,
            // A leader that sends no configuration has never changed it.
            None => self.log().configuration().clone(),
        };
        let last_term = request.last_included_term;
        self.install_snapshot(Snapshot { index, term: last_term, configuration, data });
        InstallSnapshotReply { term, success: true }
    }

    /// Figure 13, receiver steps 5 to 7: makes `snapshot` the start of the log. If the service is
    /// behind it, [`Core::take_next_apply`] will hand it over, which is step 8.
    fn install_snapshot(&mut self, snapshot: Snapshot) {
        // Only committed entries get into a snapshot.
        self.commit_index = self.commit_index.max(snapshot.index);
        self.persistent.log.set_snapshot(snapshot);
        self.unsaved.snapshot = true;
    }

    /// The leader's side of Figure 13: moves on to the next piece. After the last one, the follower
    /// holds the log up to the snapshot's index, as after a successful `AppendEntries`.
    pub fn on_snapshot_reply(
        &mut self,
        follower: PeerId,
        sent: SentPiece,
        reply: &InstallSnapshotReply,
    ) {
        self.observe_term(reply.term);
        let Some(progress) = self.note_reply(follower, sent.term) else { return };
        if !reply.success {
            // The follower has lost the earlier pieces in a restart, so begin again.
            progress.continue_snapshot(sent.index, sent.start, 0);
        } else if sent.done {
            progress.acknowledge(sent.index);
        } else {
            progress.continue_snapshot(sent.index, sent.start, sent.end);
        }
    }
}

/// The `InstallSnapshot` for a follower whose next entry is gone from the leader's log.
pub fn next_piece(leader_id: PeerId, term: Term, log: &Log, progress: &mut Progress) -> Request {
    let max_bytes = if progress.is_silent() { 0 } else { MAX_REQUEST_BYTES };
    let outgoing = progress.begin_or_resume_snapshot(log.snapshot());
    let snapshot = &outgoing.snapshot;
    let start = outgoing.offset;
    let end = snapshot.data.len().min(start + max_bytes);
    let done = end == snapshot.data.len();
    let request = InstallSnapshot {
        term,
        leader_id,
        last_included_index: snapshot.index,
        last_included_term: snapshot.term,
        configuration: Some(snapshot.configuration.clone()),
        offset: start as u64,
        data: Bytes::from(&snapshot.data[start..end]),
        done,
    };
    Request::Install(request, SentPiece { term, index: snapshot.index, start, end, done })
}

/// Figure 13, receiver steps 2 to 4. Pieces can be lost, late or repeated, like any request.
fn receive_piece(follower: &mut Follower, piece: &InstallSnapshot) -> Received {
    let index = piece.last_included_index;
    let offset = piece.offset as usize;

    // Step 2: a first piece begins a snapshot. A late copy of one must not wipe out what has
    // arrived since, so the snapshot has to be newer than the one that is under way.
    let is_newer = match &follower.incoming_snapshot {
        Some(incoming) => index > incoming.index,
        None => true,
    };
    if offset == 0 && is_newer {
        follower.incoming_snapshot = Some(IncomingSnapshot { index, data: Vec::new() });
    }

    // Step 3: add the bytes that are new, if they belong to this snapshot and leave no gap.
    let Some(incoming) = &mut follower.incoming_snapshot else { return Received::OutOfOrder };
    if incoming.index != index || offset > incoming.data.len() {
        return Received::OutOfOrder;
    }
    let already_here = incoming.data.len() - offset;
    if already_here < piece.data.len() {
        incoming.data.extend_from_slice(&piece.data[already_here..]);
    }

    // Step 4.
    if !piece.done {
        return Received::Partial;
    }
    let data = Bytes::from(incoming.data.as_slice());
    follower.incoming_snapshot = None;
    Received::Complete(data)
}
