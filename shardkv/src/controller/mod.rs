//! Lab 4A: the controller's server and its clerk.

mod configs;
mod rebalance;

use contract::PeerState;
use contract::kv::ServerSetup;
use contract::shard::{Config, ControllerClerk, ControllerServer, GroupId, Groups};
use kvraft::replica::{Replica, Servers};
use kvraft::{ClerkId, WriteId};
use labrpc::End;

use self::configs::{Change, Configs, ControllerCommand};

/// One server of the controller.
pub struct CtrlServer {
    replica: Replica<Configs>,
}

impl ControllerServer for CtrlServer {
    fn new(setup: ServerSetup) -> CtrlServer {
        let replica = Replica::start(setup, Configs::new());
        replica.serve(|command: ControllerCommand| command);
        CtrlServer { replica }
    }

    fn state(&self) -> PeerState {
        self.replica.state()
    }

    fn kill(&self) {
        self.replica.kill();
    }
}

/// A clerk of the controller. It does one operation at a time.
#[derive(Debug)]
pub struct CtrlClerk {
    servers: Servers,
    /// The id of this clerk's latest change. Its serial number is 0 before the first.
    last_change: WriteId,
}

impl CtrlClerk {
    fn change(&mut self, change: Change) {
        let id = self.last_change.advance();
        self.servers.call(&ControllerCommand::Change(id, change));
    }
}

impl ControllerClerk for CtrlClerk {
    fn new(servers: Vec<End>) -> CtrlClerk {
        let last_change = WriteId { clerk: ClerkId(labrt::rand::u64()), serial: 0 };
        CtrlClerk { servers: Servers::new(servers), last_change }
    }

    fn join(&mut self, groups: Groups) {
        self.change(Change::Join(groups));
    }

    fn leave(&mut self, groups: &[GroupId]) {
        self.change(Change::Leave(groups.to_vec()));
    }

    fn move_shard(&mut self, shard: usize, group: GroupId) {
        self.change(Change::Move { shard, group });
    }

    fn query(&mut self, number: Option<u64>) -> Config {
        self.servers.call(&ControllerCommand::Query(number))
    }
}
