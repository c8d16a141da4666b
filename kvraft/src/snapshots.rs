//! Takes snapshots without holding up requests (section 7).
//!
//! The service hands over a clone of its store, which is copy-on-write, and goes on. A thread of
//! its own turns the clone into bytes.

use std::sync::Arc;

use contract::{Persister, RaftPeer};
use labrt::channel::{self, Sender};
use labrt::thread;
use raft::Raft;

use crate::store::Store;

/// About what Raft stores for an entry besides its command.
const ENTRY_OVERHEAD: usize = 20;

/// Decides when a snapshot is due. Its thread ends when this is dropped.
pub struct Snapshots {
    threshold: usize,
    persister: Persister,
    /// About how many bytes of log a snapshot would free now.
    reclaimable: usize,
    /// Has no capacity, so a send succeeds only while the thread is idle.
    encoder: Sender<Store>,
}

impl Snapshots {
    pub fn start(threshold: usize, persister: Persister, raft: Arc<Raft>) -> Snapshots {
        let (encoder, stores) = channel::bounded::<Store>(0);
        thread::spawn(move || {
            for store in stores {
                let (index, data) = (store.applied(), store.snapshot());
                // While the clone lives, the service's writes have to copy what they change.
                drop(store);
                log::debug!("takes a snapshot at index {index}");
                raft.snapshot(index, data);
            }
        });
        Snapshots { threshold, persister, reclaimable: 0, encoder }
    }

    /// Notes that an entry has been applied whose command has `size` bytes.
    pub fn note_entry(&mut self, size: usize) {
        self.reclaimable += ENTRY_OVERHEAD + size;
    }

    /// Starts a snapshot of `store`, if one is due and none is being taken.
    pub fn take_if_due(&mut self, store: &Store) {
        // Entries that are not applied yet can keep the log over the threshold by themselves.
        // Without the first condition, each entry would then cost a whole snapshot.
        let due =
            self.reclaimable > self.threshold / 2 && self.persister.state_size() >= self.threshold;
        if due && self.encoder.try_send(store.clone()).is_ok() {
            self.reclaimable = 0;
        }
    }
}
