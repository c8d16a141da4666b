//! A remote control for the lecture demos: it reads a peer's true state, and sets its timer.

use std::sync::Arc;

use contract::{Configuration, PeerId};
use labrt::time::{Duration, Instant};

use super::{Peer, Raft, Role};

/// Good for one life of a peer. A crash may leave that life's lock held.
#[derive(Clone)]
pub(crate) struct Remote(Arc<Peer>);

/// A peer's state at one moment, in plain numbers.
pub(crate) struct Sight {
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
    pub(crate) fn remote(&self) -> Remote {
        Remote(self.0.clone())
    }
}

impl Remote {
    /// Has the election timer run out after `delay`, unless something restarts it.
    pub fn time_out_in(&self, delay: Duration) {
        self.0.state.lock().election_deadline = Instant::now() + delay;
        self.0.role_changed.notify_all();
    }

    pub fn look(&self) -> Sight {
        let state = self.0.state.lock();
        Sight {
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
