//! A group's server, and its handlers.

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::shard::{ShardServer, ShardSetup, shard_of};
use contract::{PeerState, RaftPeer};
use labrt::thread;
use labrt::time::Duration;

use super::group::Group;
use super::handover;
use super::messages::{Action, Answer, Command, Delete, Op, Pull, Push};
use super::replica::Replica;
use crate::Mistake::*;
use crate::{Lab, Switches};

/// A server of the gallery's sharded store.
#[derive(Clone)]
pub struct Server(Arc<Replica<Group>>);

/// What a server has of a key's shard, with the key's value.
#[derive(Debug, PartialEq)]
pub(crate) enum ShardView {
    Absent,
    Arriving,
    Serving(String),
    Frozen(String),
}

impl Server {
    /// A server with these switches.
    pub fn with(switches: Switches, setup: ShardSetup) -> Server {
        assert!(switches.design.includes(Lab::Shards), "this solution stops before Lab 4B");
        let server = setup.server.raft.server.clone();
        let replica = Replica::start(switches, setup.server, Group::new(setup.group));
        let [for_ops, for_pushes, for_pulls, for_deletes] = [(); 4].map(|()| replica.clone());
        server.handle(move |op| for_ops.on_op(op));
        server.handle(move |push| for_pushes.on_push(push));
        server.handle(move |pull| for_pulls.on_pull(&pull));
        server.handle(move |delete| for_deletes.answer(&Command::Delete(delete)));
        handover::spawn_threads(&replica, setup.controller.clerk(), setup.dialler);
        Server(replica)
    }

    /// For a demo, which checks its captions.
    pub(crate) fn view(&self, key: &str) -> ShardView {
        let (group, shard) = (&self.0.state.lock().machine, shard_of(key));
        if group.serving.contains_key(&shard) {
            ShardView::Serving(group.read(key))
        } else if group.arriving.contains_key(&shard) {
            ShardView::Arriving
        } else if let Some((_, frozen)) = group.leaving.get(&(group.config.number, shard)) {
            ShardView::Frozen(frozen.values.get(key).cloned().unwrap_or_default())
        } else {
            ShardView::Absent
        }
    }
}

impl ShardServer for Server {
    fn new(setup: ShardSetup) -> Server {
        Server::with(Switches::default(), setup)
    }

    fn state(&self) -> PeerState {
        self.0.raft.state()
    }

    fn kill(&self) {
        self.0.kill();
    }
}

impl Replica<Group> {
    fn answer(&self, command: &Command) -> Answer {
        self.submit(command).unwrap_or(Answer::WrongLeader)
    }

    fn on_op(&self, op: Op) -> Answer {
        if !self.raft.state().is_leader {
            return Answer::WrongLeader;
        }
        if self.switches.design.shards.holds_requests {
            for _ in 0..100 {
                if !self.state.lock().machine.arriving.contains_key(&shard_of(&op.key)) {
                    break;
                }
                thread::sleep(Duration::from_millis(20));
            }
        }
        if !self.state.lock().machine.serves(&op, &self.switches) {
            return Answer::WrongGroup;
        }
        let rereads = op.action == Action::Get && self.switches.has(GetReadAfterHandover);
        let key = op.key.clone();
        match self.answer(&Command::Op(op)) {
            Answer::Value(_) if rereads => Answer::Value(self.state.lock().machine.read(&key)),
            answer => answer,
        }
    }

    fn on_push(&self, push: Push) -> Answer {
        if !self.raft.state().is_leader {
            return Answer::WrongLeader;
        }
        if push.number > self.state.lock().machine.config.number {
            return Answer::NotReady;
        }
        let command = Command::Install(push);
        if self.switches.has(ShardAckedBeforeCommit) && self.propose(&command) {
            return Answer::Done;
        }
        self.answer(&command)
    }

    /// A frozen shard never changes, so there is no need for the log.
    fn on_pull(&self, pull: &Pull) -> Answer {
        if !self.raft.state().is_leader {
            return Answer::WrongLeader;
        }
        let state = self.state.lock();
        let group = &state.machine;
        let mut shards = BTreeMap::new();
        for &shard in &pull.shards {
            let live =
                group.serving.get(&shard).filter(|_| self.switches.has(ShardSentBeforeFreeze));
            let data = match (group.leaving.get(&(pull.number, shard)), live) {
                (Some((_, frozen)), _) => frozen.clone(),
                (None, Some(live)) => group.pack(live.clone(), &self.switches),
                (None, None) => return Answer::NotReady,
            };
            shards.insert(shard, data);
        }
        drop(state);
        if self.switches.has(ShardDeletedWhenFetched) {
            self.propose(&Command::Delete(Delete {
                number: pull.number,
                shards: pull.shards.clone(),
            }));
        }
        Answer::Shards(Push { number: pull.number, shards })
    }
}
