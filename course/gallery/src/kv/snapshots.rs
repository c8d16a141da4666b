//! Deciding when to take a snapshot, and taking it on a thread of its own.

use contract::{Bytes, Index, RaftPeer};

use super::{Shared, State};
use crate::Mistake::*;

impl Shared {
    pub(super) fn is_snapshot_due(&self) -> bool {
        self.threshold.is_some_and(|limit| self.persister.state_size() >= limit)
    }

    /// The bytes of a snapshot that the applier takes.
    pub(super) fn encode(&self, state: &mut State) -> Bytes {
        let data = state.encoded.take().unwrap_or_else(|| state.machine.snapshot(&self.switches));
        if self.has(SnapshotBytesKept) {
            state.encoded = Some(data.clone());
        }
        data
    }

    /// Copies the store under the lock, and encodes it with the lock free.
    pub(super) fn run_snapshots(&self) {
        let mut taken = Index(0);
        loop {
            let mut state = self.state.lock();
            while !state.killed && (state.applied_index == taken || !self.is_snapshot_due()) {
                self.applied.wait(&mut state);
            }
            if state.killed {
                return;
            }
            let machine = state.machine.clone();
            taken = state.applied_index;
            drop(state);

            let data = machine.snapshot(&self.switches);
            if self.has(SnapshotIndexMismatch) {
                taken = self.state.lock().applied_index;
            }
            self.raft.snapshot(taken, data);
        }
    }
}
