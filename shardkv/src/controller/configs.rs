//! The controller's state machine: every configuration that there has been.

use std::collections::BTreeMap;

use contract::Index;
use contract::shard::{Config, GroupId, Groups};
use kvraft::replica::{Machine, Reply};
use kvraft::{ClerkId, WriteId};
use serde::{Deserialize, Serialize};

use super::rebalance::rebalance;

/// A clerk's request, which goes into the log as it is.
#[derive(Debug, Serialize, Deserialize)]
pub enum ControllerCommand {
    /// The id is the same in every retry.
    Change(WriteId, Change),
    /// Doing this twice does no harm, so it needs no id.
    Query(Option<u64>),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Change {
    Join(Groups),
    Leave(Vec<GroupId>),
    Move { shard: usize, group: GroupId },
}

impl labrpc::Request for ControllerCommand {
    /// A change is answered with the latest configuration, which its clerk ignores.
    type Reply = Reply<Config>;

    /// Every group polls all the time.
    fn is_routine(&self) -> bool {
        matches!(self, ControllerCommand::Query(_))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Configs {
    applied: Index,
    /// By number. There is always one.
    configs: Vec<Config>,
    /// The serial number of each clerk's last executed change.
    serials: BTreeMap<ClerkId, u64>,
}

impl Configs {
    pub fn new() -> Configs {
        Configs { applied: Index(0), configs: vec![Config::default()], serials: BTreeMap::new() }
    }

    fn latest(&self) -> &Config {
        self.configs.last().expect("there is always configuration 0")
    }

    fn query(&self, number: Option<u64>) -> &Config {
        match number {
            Some(number) if number < self.latest().number => &self.configs[number as usize],
            _ => self.latest(),
        }
    }

    fn change(&mut self, id: WriteId, change: Change) {
        let last = self.serials.entry(id.clerk).or_default();
        if id.serial <= *last {
            return;
        }
        *last = id.serial;

        let mut next = self.latest().clone();
        next.number += 1;
        match change {
            Change::Join(groups) => {
                next.groups.extend(groups);
                rebalance(&mut next);
            }
            Change::Leave(groups) => {
                for group in groups {
                    next.groups.remove(&group);
                }
                rebalance(&mut next);
            }
            Change::Move { shard, group } => next.owners[shard] = group,
        }
        self.configs.push(next);
    }
}

impl Machine for Configs {
    type Command = ControllerCommand;
    type Output = Config;

    fn execute(&mut self, command: ControllerCommand) -> Config {
        match command {
            ControllerCommand::Change(id, change) => {
                self.change(id, change);
                self.latest().clone()
            }
            ControllerCommand::Query(number) => self.query(number).clone(),
        }
    }

    fn size_of(_: &ControllerCommand) -> usize {
        size_of::<ControllerCommand>()
    }

    fn applied(&self) -> Index {
        self.applied
    }

    fn advance_to(&mut self, index: Index) {
        self.applied = index;
    }
}
