//! Lab 4B: the sharded store.

mod clerk;
mod group;
mod messages;
mod mover;

use std::sync::Arc;

use contract::PeerState;
use contract::shard::{ShardServer, ShardSetup};
use kvraft::replica::Replica;
use labrt::thread;

pub use self::clerk::Clerk;
use self::group::Group;
use self::messages::GroupCommand;
use self::mover::Mover;

/// One server of a group: a replica of the group's shards, and a thread that moves them.
pub struct Server {
    replica: Arc<Replica<Group>>,
}

impl ShardServer for Server {
    /// # Panics
    ///
    /// If the stored snapshot is corrupt.
    fn new(setup: ShardSetup) -> Server {
        let replica = Arc::new(Replica::start(setup.server, Group::new(setup.group)));
        replica.serve(GroupCommand::Operate);
        replica.serve(GroupCommand::Install);
        let mover = Mover::new(replica.clone(), setup.controller.clerk(), setup.dialler);
        thread::spawn(move || mover.run());
        Server { replica }
    }

    fn state(&self) -> PeerState {
        self.replica.state()
    }

    fn kill(&self) {
        self.replica.kill();
    }
}
