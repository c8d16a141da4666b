//! A server: a replica of the store, which takes the clerks' commands.

use contract::PeerState;
use contract::kv::{KvServer, ServerSetup};

use crate::messages::Command;
use crate::replica::Replica;
use crate::store::Store;

/// One server of the service.
pub struct Server {
    replica: Replica<Store>,
}

impl KvServer for Server {
    /// # Panics
    ///
    /// If the stored snapshot is corrupt.
    fn new(setup: ServerSetup) -> Server {
        let replica = Replica::start(setup, Store::default());
        replica.serve(|command: Command| command);
        Server { replica }
    }

    fn state(&self) -> PeerState {
        self.replica.state()
    }

    fn kill(&self) {
        self.replica.kill();
    }
}
