//! Moving the commit index, and delivering what is committed.

use std::sync::Arc;

use contract::{Apply, Index, PeerId};
use labrt::sync::MutexGuard;

use super::leader::is_majority;
use super::{Peer, Role, State};
use crate::Mistake::*;

impl Peer {
    pub(super) fn advance_commit_index(self: &Arc<Peer>, state: &mut State) {
        if state.role != Role::Leader {
            return;
        }
        let sets = if self.has(JointQuorumOmitsNewMembers) { 1 } else { 2 };
        let is_safe = |&index: &Index| {
            let holds = |id: PeerId| id == self.me || state.followers[id.0].match_index >= index;
            (state.log.term(index) == Some(state.term) || self.has(CommitOldTermByCount))
                && self.configuration(state).sets().take(sets).all(|set| is_majority(set, holds))
        };
        let last = state.log.last_index();
        let candidates =
            state.followers.iter().map(|follower| follower.match_index.min(last)).chain([last]);
        if let Some(index) =
            candidates.filter(|&index| index > state.commit_index).filter(is_safe).max()
        {
            if self.design().sends_before_saving {
                self.persist(state);
            }
            self.commit(state, index);
            if self.design().prompt_commit {
                self.broadcast(state);
            }
        }
        self.advance_change(state);
    }

    pub(super) fn commit(self: &Arc<Peer>, state: &mut State, index: Index) {
        if index <= state.commit_index {
            return;
        }
        state.commit_index = index;
        if self.has(ConcurrentAppliers) {
            let batch = take_batch(state);
            self.spawn(|peer| peer.deliver(batch));
        } else {
            self.wake_applier();
        }
    }

    pub(super) fn wake_applier(self: &Arc<Peer>) {
        if !self.design().several_locks {
            self.committed.notify_all();
            return;
        }
        self.spawn(|peer| {
            let _applying = peer.applying.lock();
            let batch = take_batch(&mut peer.state.lock());
            peer.deliver(batch);
        });
    }

    pub(super) fn run_applier(&self) {
        let mut state = self.state.lock();
        while !state.killed {
            let batch = take_batch(&mut state);
            if batch.is_empty() {
                self.wait_unlocked(&mut state, &self.committed, None);
            } else {
                MutexGuard::unlocked(&mut state, || self.deliver(batch));
            }
        }
    }

    fn deliver(&self, batch: Vec<Apply>) {
        self.flush();
        for apply in batch {
            self.applies.send(apply);
        }
    }
}

/// Everything that is committed and not yet handed out.
fn take_batch(state: &mut State) -> Vec<Apply> {
    let log = &state.log;
    let mut batch = Vec::new();
    if state.last_applied < log.base.index {
        state.last_applied = log.base.index;
        batch.push(Apply::Snapshot {
            index: log.base.index,
            term: log.base.term,
            data: log.snapshot.clone(),
        });
    }
    while state.last_applied < state.commit_index.min(log.last_index()) {
        batch.push(Apply::Entry {
            index: state.last_applied + 1,
            entry: log.after(state.last_applied)[0].clone(),
        });
        state.last_applied += 1;
    }
    batch
}
