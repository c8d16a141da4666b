//! Lets the lecture demos read a peer's private state, and set its election timer.

use std::sync::Arc;

use contract::{Configuration, PeerId};
use labrt::time::{Duration, Instant};

use super::{Peer, Raft, Role};

/// A handle to one peer. Do not use it after that peer has crashed, as its lock may still be held.
#[derive(Clone)]
pub(crate) struct PeerControl(Arc<Peer>);

/// A peer's state at one moment, in plain numbers.
pub(crate) struct PeerView {
    pub term: u64,
    pub voted_for: Option<PeerId>,
    pub leads: bool,
    pub campaigns: bool,
    /// The last index that its snapshot covers.
    pub snapshot: u64,
    pub has_snapshot_data: bool,
    /// The term of each entry after the snapshot.
    pub log: Vec<u64>,
    pub committed: u64,
    pub applied: u64,
    pub configuration: Configuration,
}

impl Raft {
    pub(crate) fn control(&self) -> PeerControl {
        PeerControl(self.0.clone())
    }
}

impl PeerControl {
    /// Makes the election timer run out after `delay`, unless something restarts it.
    pub fn time_out_in(&self, delay: Duration) {
        self.0.state.lock().election_deadline = Instant::now() + delay;
        self.0.role_changed.notify_all();
    }

    pub fn view(&self) -> PeerView {
        let state = self.0.state.lock();
        PeerView {
            term: state.term.0,
            voted_for: state.voted_for,
            leads: state.role == Role::Leader,
            campaigns: state.role == Role::Candidate,
            snapshot: state.log.base.index.0,
            has_snapshot_data: !state.log.snapshot.is_empty(),
            log: state.log.entries.iter().map(|entry| entry.term.0).collect(),
            committed: state.commit_index.0,
            applied: state.last_applied.0,
            configuration: self.0.configuration(&state).clone(),
        }
    }
}
