//! Taking entries and snapshots from a leader.

use std::sync::Arc;

use contract::{
    AppendEntries, AppendEntriesReply, Apply, Bytes, Conflict, Index, InstallSnapshot,
    InstallSnapshotReply, PeerId, Term,
};
use labrt::time::Instant;

use super::log::Base;
use super::{Peer, State};
use crate::Mistake::*;
use crate::{Backup, Lab};

/// The part of a snapshot that has arrived.
pub struct IncomingSnapshot {
    /// The last index that it covers.
    index: Index,
    /// The term of the leader that sends it.
    leader_term: Term,
    bytes: Vec<u8>,
}

impl Peer {
    /// Follows the leader of `term`. Returns false, and does not follow, if that term is over.
    fn follow(&self, state: &mut State, leader: PeerId, term: Term) -> bool {
        self.observe_term(state, term);
        let is_current = term == state.term || self.has(StaleLeaderAccepted);
        if is_current {
            self.become_follower(state);
        }
        if is_current || self.has(DeposedLeaderIsHeard) {
            state.leader = Some((leader, Instant::now()));
        }
        if is_current || self.has(TimerResetOnAnyRpc) {
            self.reset_timer(state);
        }
        is_current
    }

    pub(super) fn on_append_entries(
        self: &Arc<Peer>,
        request: AppendEntries,
    ) -> AppendEntriesReply {
        let state = &mut *self.state.lock();
        let is_current = self.follow(state, request.leader_id, request.term);
        if !is_current || !self.design().includes(Lab::Replication) {
            return AppendEntriesReply { term: state.term, success: is_current, conflict: None };
        }
        if let Some(conflict) = self.conflict(state, &request) {
            let conflict = (self.design().backup == Backup::Hints).then_some(conflict);
            return AppendEntriesReply { term: state.term, success: false, conflict };
        }

        let base = state.log.base.index;
        let mut index = request.prev_log_index;
        if self.has(TruncateOnEveryAppend) {
            self.truncate(state, index.max(base));
        }
        let configurations = state.log.configurations.len();
        for entry in request.entries {
            index += 1;
            if index > base && state.log.term(index) != Some(entry.term) {
                self.truncate(state, index - 1);
                state.log.push(entry);
            }
        }
        if self.has(FirstConfigOfBatch) {
            state.log.configurations.truncate(configurations + 1);
        }
        if self.has(AckBeforePersist) {
            self.spawn(|peer| peer.persist(&mut peer.state.lock()));
        } else if index > request.prev_log_index || !self.has(TermNotPersisted) {
            self.persist(state);
        }

        let last = state.log.last_index();
        let trusts_log = self.has(CommitPastVerifiedPrefix)
            || (self.has(CoveredAppendCommitsLog) && request.prev_log_index < base);
        let checked = if trusts_log { last } else { index.min(last) };
        self.commit(state, request.leader_commit.min(checked));
        AppendEntriesReply { term: state.term, success: true, conflict: None }
    }

    fn conflict(&self, State { log, .. }: &State, request: &AppendEntries) -> Option<Conflict> {
        let (prev, log_length) = (request.prev_log_index, log.last_index());
        if prev < log.base.index || (self.has(HeartbeatSkipsLogCheck) && request.entries.is_empty())
        {
            return None;
        }
        match log.term(prev) {
            None if self.has(PrevIndexPastEnd) => None,
            None => Some(Conflict { term: None, first_index: log_length + 1, log_length }),
            Some(term) if term == request.prev_log_term => None,
            Some(term) => {
                let mut first_index = prev;
                while first_index > log.base.index + 1 && log.term(first_index - 1) == Some(term) {
                    first_index -= 1;
                }
                Some(Conflict { term: Some(term), first_index, log_length })
            }
        }
    }

    fn truncate(&self, state: &mut State, keep: Index) {
        state.log.keep_up_to(keep);
        if !self.has(ConfigNotRolledBack) {
            state.log.configurations.retain(|(at, _)| *at <= keep);
        }
    }

    pub(super) fn on_install_snapshot(
        self: &Arc<Peer>,
        request: InstallSnapshot,
    ) -> InstallSnapshotReply {
        let mut state = self.state.lock();
        let is_current = self.follow(&mut state, request.leader_id, request.term);
        let (index, term) = (request.last_included_index, request.last_included_term);
        if is_current && self.has(InstallClearsVote) {
            state.voted_for = None;
        }
        let is_new = |state: &State| {
            if self.has(StaleSnapshotInstalled) {
                index > state.log.base.index
            } else {
                index > state.commit_index
            }
        };
        let reply = InstallSnapshotReply { term: state.term, success: is_current };
        if !is_current || !is_new(&state) {
            return reply;
        }
        if let Some(incoming) = state.incoming.as_mut().filter(|_| self.has(PiecesOfTwoSnapshots)) {
            incoming.index = index;
        }
        let data = match assemble(&mut state, &request) {
            Some(bytes) if request.done => Bytes::from(bytes),
            None if request.done && self.has(PiecesTrustDone) => request.data.clone(),
            taken => return InstallSnapshotReply { success: taken.is_some(), ..reply },
        };
        state.incoming = None;
        if self.unlock_briefly(&mut state, InstallCheckThenAct)
            && (state.term != reply.term || !is_new(&state))
        {
            return InstallSnapshotReply { term: state.term, success: state.term == reply.term };
        }

        let keep_rest = match self.switches.mistake {
            Some(SnapshotDropsMatchingSuffix) => false,
            Some(SnapshotKeepsConflictingLog) => true,
            _ => state.log.term(index) == Some(term),
        };
        let configuration =
            request.configuration.unwrap_or_else(|| state.log.base.configuration.clone());
        state.log.rebase(Base { index, term, configuration }, data.clone(), keep_rest);
        if self.has(InstalledSnapshotNotPersisted) {
            self.persist(&mut state)
        } else {
            self.persist_with_snapshot(&mut state)
        }
        // The applier delivers the snapshot when it finds itself behind the log's base.
        state.commit_index = index;
        state.last_applied = state.last_applied.min(index - 1);
        self.wake_applier();
        if self.has(SnapshotDeliveredOutOfOrder) {
            state.last_applied = index;
            drop(state);
            self.applies.send(Apply::Snapshot { index, term, data });
        }
        reply
    }

    pub(super) fn compact(&self, index: Index, data: Bytes) {
        let state = &mut *self.state.lock();
        let Some(term) = state.log.term(index).filter(|_| index > state.log.base.index) else {
            return;
        };
        let at = if self.has(SnapshotHasWrongConfig) { state.log.last_index() } else { index };
        let configuration = state.log.configuration_at(at).1.clone();
        let covered = state.log.rebase(Base { index, term, configuration }, data, true);
        if self.has(LogNotTrimmed) {
            state.saved.keep_covered(covered);
        }
        self.persist_with_snapshot(state);
    }
}

/// Adds a piece to the snapshot that is arriving, and returns its bytes so far. `None` on a gap.
fn assemble<'a>(state: &'a mut State, piece: &InstallSnapshot) -> Option<&'a [u8]> {
    let is_same_snapshot = |incoming: &IncomingSnapshot| {
        incoming.index == piece.last_included_index && incoming.leader_term == piece.term
    };
    if !state.incoming.as_ref().is_some_and(is_same_snapshot) {
        if piece.offset != 0 {
            return None;
        }
        let index = piece.last_included_index;
        state.incoming =
            Some(IncomingSnapshot { index, leader_term: piece.term, bytes: Vec::new() });
    }
    let bytes = &mut state.incoming.as_mut()?.bytes;
    let already_here = bytes.len().checked_sub(piece.offset as usize)?;
    bytes.extend(piece.data.iter().skip(already_here));
    Some(bytes)
}
