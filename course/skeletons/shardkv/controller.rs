//! The controller, which keeps a numbered list of configurations.

use contract::PeerState;
use contract::kv::ServerSetup;
use contract::shard::{Config, ControllerClerk, ControllerServer, GroupId, Groups};
use labrpc::End;

/// One server of the controller, with a Raft peer of its own.
pub struct CtrlServer {
    // Lab 4A: your fields.
}

impl ControllerServer for CtrlServer {
    /// Lab 4A: starts a server as in Lab 3A, and returns at once. Its state is a list that begins
    /// with `Config::default()`. It needs no snapshots.
    fn new(setup: ServerSetup) -> CtrlServer {
        todo!("Lab 4A: write `CtrlServer::new`, to start {}", setup.raft.me)
    }

    /// Lab 4A: the state of this server's Raft peer.
    fn state(&self) -> PeerState {
        todo!("Lab 4A: write `CtrlServer::state`")
    }

    /// Lab 4A: kills the Raft peer, and asks every thread of this server to end soon.
    fn kill(&self) {
        todo!("Lab 4A: write `CtrlServer::kill`")
    }
}

/// One client of the controller. It does one operation at a time, and tries until that has succeeded.
pub struct CtrlClerk {
    // Lab 4A: your fields.
}

impl ControllerClerk for CtrlClerk {
    /// Lab 4A: a clerk that reaches the controller through `servers`, whose order is shuffled.
    fn new(servers: Vec<End>) -> CtrlClerk {
        todo!("Lab 4A: write `CtrlClerk::new`, for {} servers", servers.len())
    }

    /// Lab 4A: adds one configuration, with `groups` in it and the shards rebalanced.
    fn join(&mut self, groups: Groups) {
        todo!("Lab 4A: write `CtrlClerk::join`, to add {groups:?}")
    }

    /// Lab 4A: adds one configuration, without `groups` and with the shards rebalanced.
    fn leave(&mut self, groups: &[GroupId]) {
        todo!("Lab 4A: write `CtrlClerk::leave`, to remove {groups:?}")
    }

    /// Lab 4A: adds one configuration, in which `group` has `shard` and nothing else is new.
    fn move_shard(&mut self, shard: usize, group: GroupId) {
        todo!("Lab 4A: write `CtrlClerk::move_shard`, to give shard {shard} to {group}")
    }

    /// Lab 4A: the configuration with this number, or the latest if there is none such.
    fn query(&mut self, number: Option<u64>) -> Config {
        todo!("Lab 4A: write `CtrlClerk::query`, to fetch {number:?}")
    }
}
