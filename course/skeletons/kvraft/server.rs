//! The server's side of the service.

use contract::PeerState;
use contract::kv::{KvServer, ServerSetup};

/// One server, with a Raft peer of its own. Servers talk to each other only through Raft.
pub struct Server {
    // Lab 3A: your fields. Handlers can share the table behind a lock, or pass their requests to
    // one thread that owns it; either is fine.
}

impl KvServer for Server {
    /// Starts a server, and returns at once.
    ///
    /// - Lab 3A: register handlers for your clerk's requests on `setup.raft.server`, build a
    ///   `raft::Raft` from `setup.raft`, and start applying what arrives on `setup.applies`.
    /// - Lab 3B: begin with the snapshot in `setup.raft.persister`, if there is one. Give Raft a
    ///   new one whenever its saved state reaches `setup.snapshot_threshold`.
    fn new(setup: ServerSetup) -> Server {
        todo!("Lab 3A: write `Server::new`, to start {}", setup.raft.me)
    }

    /// Lab 3A: the state of this server's Raft peer.
    fn state(&self) -> PeerState {
        todo!("Lab 3A: write `Server::state`")
    }

    /// Lab 3A: kills the Raft peer, and asks every thread of this server to end soon.
    fn kill(&self) {
        todo!("Lab 3A: write `Server::kill`")
    }
}
