//! Builds a server: a Raft peer, and the service's thread beside it.

use std::sync::Arc;

use contract::kv::{KvServer, ServerSetup};
use contract::{PeerState, RaftPeer};
use labrt::channel::{self, Sender};
use labrt::thread;
use raft::Raft;

use crate::service::{self, Event, Service};
use crate::snapshots::Snapshots;
use crate::store::Store;

/// One server of the service.
pub struct Server {
    raft: Arc<Raft>,
    inbox: Sender<Event>,
}

impl KvServer for Server {
    /// # Panics
    ///
    /// If the stored snapshot is corrupt.
    fn new(setup: ServerSetup) -> Server {
        let persister = setup.raft.persister.clone();
        let stored = persister.snapshot();
        let store = if stored.is_empty() { Store::default() } else { service::restore(&stored) };

        let (inbox, events) = channel::unbounded();
        setup.raft.server.forward(&inbox, Event::Request);
        let raft = Arc::new(Raft::new(setup.raft));
        let snapshots = setup
            .snapshot_threshold
            .map(|threshold| Snapshots::start(threshold, persister, raft.clone()));
        let service = Service::new(raft.clone(), store, snapshots);
        thread::spawn(move || service.run(&events, &setup.applies));
        Server { raft, inbox }
    }

    fn state(&self) -> PeerState {
        self.raft.state()
    }

    fn kill(&self) {
        // The service may have stopped already.
        let _ = self.inbox.send(Event::Kill);
        self.raft.kill();
    }
}
