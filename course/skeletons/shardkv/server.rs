//! A server of the sharded store.

use contract::PeerState;
use contract::shard::{ShardServer, ShardSetup};

/// One server of one group, with a Raft peer of its own.
pub struct Server {
    // Lab 4B: your fields.
}

impl ShardServer for Server {
    /// Lab 4B: starts a server as in Lab 3B, from `setup.server`, and returns at once. It also needs
    /// a thread that polls `setup.controller`, and a way to hand shards over through `setup.dialler`.
    fn new(setup: ShardSetup) -> Server {
        todo!("Lab 4B: write `Server::new`, to start {} of {}", setup.server.raft.me, setup.group)
    }

    /// Lab 4B: the state of this server's Raft peer.
    fn state(&self) -> PeerState {
        todo!("Lab 4B: write `Server::state`")
    }

    /// Lab 4B: kills the Raft peer, and asks every thread of this server to end soon.
    fn kill(&self) {
        todo!("Lab 4B: write `Server::kill`")
    }
}
