//! Builds a server: a Raft peer, and the service's thread beside it.

use std::sync::Arc;

use contract::kv::{KvServer, ServerSetup};
use contract::{PeerState, RaftPeer};
use labrt::channel::{self, Sender};
use labrt::thread;
use raft::Raft;

use crate::service::{self, Event, Service};
use crate::snapshots::Snapshotter;
use crate::store::Store;

/// One server of the service. The work is done by its threads, and this is the handle to them.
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
        // Raft applies only the entries after the saved snapshot, so the store has to start from it.
        let snapshot = persister.snapshot();
        let store =
            if snapshot.is_empty() { Store::default() } else { service::restore(&snapshot) };

        let (inbox, events) = channel::unbounded();
        setup.raft.server.forward(&inbox, Event::Request);
        let raft = Arc::new(Raft::new(setup.raft));
        let mut snapshotter = None;
        if let Some(threshold) = setup.snapshot_threshold {
            snapshotter = Some(Snapshotter::spawn(threshold, persister, raft.clone()));
        }
        let service = Service::new(raft.clone(), store, snapshotter);
        thread::spawn(move || service.run(&events, &setup.applies));
        Server { raft, inbox }
    }

    fn state(&self) -> PeerState {
        self.raft.state()
    }

    fn kill(&self) {
        // The send fails if the service has stopped already, which does no harm.
        let _ = self.inbox.send(Event::Kill);
        self.raft.kill();
    }
}
