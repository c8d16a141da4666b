//! The controller's server and its clerk.

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::kv::ServerSetup;
use contract::shard::{Config, ControllerClerk, ControllerServer, GroupId, Groups, SHARDS};
use contract::{Bytes, PeerState, RaftPeer};
use labrpc::{End, Request, codec};
use labrt::time::Duration;
use labrt::{rand, thread};
use serde::{Deserialize, Serialize};

use super::rebalance::rebalance;
use super::replica::{Machine, Replica};
use crate::Mistake::*;
use crate::{Lab, Switches};

#[derive(Debug, Serialize, Deserialize)]
struct CtrlOp {
    client: u64,
    seq: u64,
    action: Action,
}

#[derive(Debug, Serialize, Deserialize)]
enum Action {
    Join(Groups),
    Leave(Vec<GroupId>),
    Move(usize, GroupId),
    Query(Option<u64>),
}

impl Request for CtrlOp {
    /// `None` means "try another server".
    type Reply = Option<Config>;

    fn is_routine(&self) -> bool {
        matches!(self.action, Action::Query(_))
    }
}

#[derive(Serialize, Deserialize)]
struct Configs {
    configs: Vec<Config>,
    last_of_client: BTreeMap<u64, u64>,
}

impl Machine for Configs {
    type Command = CtrlOp;
    type Output = Config;

    fn execute(&mut self, op: CtrlOp, switches: &Switches) -> Config {
        let is_query = matches!(op.action, Action::Query(_));
        let filters = if is_query {
            switches.has(DuplicateQueryEmpty)
        } else {
            !switches.has(ControllerNoDedup)
        };
        if filters {
            let last = self.last_of_client.entry(op.client).or_default();
            if op.seq <= *last {
                return Config::default();
            }
            *last = op.seq;
        }

        let latest = self.configs.len() - 1;
        if let Action::Query(number) = op.action {
            return self.configs[number.map_or(latest, |it| latest.min(it as usize))].clone();
        }
        let mut next = self.configs[latest].clone();
        next.number += 1;
        match op.action {
            Action::Join(groups) => {
                for (id, servers) in groups {
                    if next.groups.len() < SHARDS || !switches.has(SurplusGroupsHidden) {
                        next.groups.insert(id, servers);
                    }
                }
                rebalance(&mut next, switches);
            }
            Action::Leave(groups) => {
                next.groups.retain(|id, _| !groups.contains(id));
                rebalance(&mut next, switches);
            }
            Action::Move(shard, id)
                if next.owners[shard] != id || !switches.design.shards.skips_idle_moves =>
            {
                next.owners[shard] = id;
            }
            _ => return Config::default(),
        }
        self.configs.push(next);
        Config::default()
    }

    fn snapshot(&self, _: &Switches) -> Bytes {
        codec::encode(self).into()
    }

    fn restore(&mut self, snapshot: &[u8]) {
        *self = codec::decode(snapshot).expect("a snapshot is a list of configurations");
    }
}

/// A server of the gallery's controller.
pub struct CtrlServer(Arc<Replica<Configs>>);

impl CtrlServer {
    /// A server with these switches.
    pub fn with(switches: Switches, setup: ServerSetup) -> CtrlServer {
        assert!(switches.design.includes(Lab::Controller), "this solution stops before Lab 4A");
        let server = setup.raft.server.clone();
        let empty = Configs { configs: vec![Config::default()], last_of_client: BTreeMap::new() };
        let replica = Replica::start(switches, setup, empty);
        let shared = replica.clone();
        server.handle(move |op: CtrlOp| {
            if let Action::Query(Some(number)) = op.action
                && shared.switches.design.shards.old_configs_from_any
                && let Some(config) = shared.state.lock().machine.configs.get(number as usize)
            {
                return Some(config.clone());
            }
            shared.submit(&op)
        });
        CtrlServer(replica)
    }
}

impl ControllerServer for CtrlServer {
    fn new(setup: ServerSetup) -> CtrlServer {
        CtrlServer::with(Switches::default(), setup)
    }

    fn state(&self) -> PeerState {
        self.0.raft.state()
    }

    fn kill(&self) {
        self.0.kill();
    }
}

/// A clerk of the gallery's controller.
pub struct CtrlClerk {
    servers: Vec<End>,
    leader: usize,
    id: u64,
    seq: u64,
}

impl CtrlClerk {
    fn send(&mut self, action: Action) -> Config {
        self.seq += 1;
        let op = CtrlOp { client: self.id, seq: self.seq, action };
        loop {
            for _ in 0..self.servers.len() {
                if let Ok(Some(config)) = self.servers[self.leader].call(&op) {
                    return config;
                }
                self.leader = (self.leader + 1) % self.servers.len();
            }
            thread::sleep(Duration::from_millis(100));
        }
    }
}

impl ControllerClerk for CtrlClerk {
    fn new(servers: Vec<End>) -> CtrlClerk {
        CtrlClerk { servers, leader: 0, id: rand::u64(), seq: 0 }
    }

    fn join(&mut self, groups: Groups) {
        self.send(Action::Join(groups));
    }

    fn leave(&mut self, groups: &[GroupId]) {
        self.send(Action::Leave(groups.to_vec()));
    }

    fn move_shard(&mut self, shard: usize, group: GroupId) {
        self.send(Action::Move(shard, group));
    }

    fn query(&mut self, number: Option<u64>) -> Config {
        self.send(Action::Query(number))
    }
}
