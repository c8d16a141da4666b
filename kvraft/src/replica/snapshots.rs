//! Takes snapshots without holding up requests (section 7).
//!
//! Turning a large machine into bytes is slow, so a second thread, the encoder, does it. The service
//! only hands that thread a clone of the machine, which is cheap, and goes on.

use std::sync::Arc;

use contract::{Persister, RaftPeer};
use labrt::channel::{self, Sender};
use labrt::thread;
use raft::Raft;

use super::Machine;

/// About how many bytes Raft saves for an entry, besides its command.
const ENTRY_OVERHEAD: usize = 20;

/// Decides when a snapshot is due. The encoder's thread ends when this is dropped.
pub struct Snapshotter<M> {
    /// A snapshot is due when Raft's saved state has this many bytes.
    threshold: usize,
    /// Raft's disk, which is only read here.
    persister: Persister,
    /// About how many bytes of log have been applied since the last snapshot was begun. A new
    /// snapshot would free that much.
    applied_bytes: usize,
    /// This channel has no capacity, so a send succeeds only while the encoder is idle.
    encoder: Sender<M>,
}

impl<M: Machine> Snapshotter<M> {
    /// Starts the encoder's thread.
    pub fn spawn(threshold: usize, persister: Persister, raft: Arc<Raft>) -> Snapshotter<M> {
        let (encoder, machines) = channel::bounded::<M>(0);
        thread::spawn(move || {
            for machine in machines {
                // Both come from the same clone, so the index is exactly that of the data.
                let index = machine.applied();
                let data = machine.snapshot();
                // As long as the clone exists, the service's writes have to copy what they change.
                drop(machine);
                log::debug!("takes a snapshot at index {index}");
                raft.snapshot(index, data);
            }
        });
        Snapshotter { threshold, persister, applied_bytes: 0, encoder }
    }

    /// Notes that an entry has been applied whose command has `command_size` bytes.
    pub fn record_applied(&mut self, command_size: usize) {
        self.applied_bytes += ENTRY_OVERHEAD + command_size;
    }

    /// Begins a snapshot of `machine`, if one is due and the encoder is idle. If the encoder is busy,
    /// a later call tries again.
    pub fn take_snapshot_if_due(&mut self, machine: &M) {
        if !self.is_due() {
            return;
        }
        let handed_over = self.encoder.try_send(machine.clone());
        if handed_over.is_ok() {
            self.applied_bytes = 0;
        }
    }

    fn is_due(&self) -> bool {
        // A snapshot frees only entries that have been applied, and the others may be over the
        // threshold by themselves. Without this check, every entry would then cost a snapshot.
        let frees_enough = self.applied_bytes > self.threshold / 2;
        frees_enough && self.persister.state_size() >= self.threshold
    }
}
