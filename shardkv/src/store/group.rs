//! A group's state machine: its configuration, and what it has of each shard.

use std::mem;
use std::sync::Arc;

use contract::Index;
use contract::shard::{Config, GroupId, SHARDS, shard_of};
use kvraft::replica::Machine;
use kvraft::{Command, Store};
use serde::{Deserialize, Serialize};

use super::messages::{GroupCommand, Operation, Outcome, Transfer};

/// What a group has of one shard. A shard's data is a whole store of Lab 3, so its record of
/// executed writes goes wherever its keys go.
#[derive(Clone, Default, Serialize, Deserialize)]
enum Shard {
    #[default]
    Absent,
    /// It is ours in this configuration, and its last owner has yet to send it.
    Arriving,
    Serving(Store),
    /// It is another group's in this configuration. It no longer changes, and is being sent.
    Leaving(Store),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Group {
    id: GroupId,
    applied: Index,
    config: Arc<Config>,
    shards: [Shard; SHARDS],
}

impl Group {
    pub fn new(id: GroupId) -> Group {
        Group { id, applied: Index(0), config: Arc::default(), shards: Default::default() }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether every handover of this configuration is over, as far as this group takes part.
    pub fn is_settled(&self) -> bool {
        self.shards.iter().all(|shard| matches!(shard, Shard::Absent | Shard::Serving(_)))
    }

    /// The shards that are to be sent.
    pub fn leaving(&self) -> Vec<Transfer> {
        let mut transfers = Vec::new();
        for (shard, state) in self.shards.iter().enumerate() {
            if let Shard::Leaving(data) = state {
                transfers.push(Transfer { number: self.config.number, shard, data: data.clone() });
            }
        }
        transfers
    }

    /// The shard may have left since the request arrived, so only now can we tell if it is ours.
    /// A refusal is not recorded: the same write may come again when the shard is here.
    fn operate(&mut self, command: Command) -> Outcome {
        let Shard::Serving(store) = &mut self.shards[shard_of(command.key())] else {
            return Outcome::WrongGroup;
        };
        let is_get = matches!(command, Command::Get { .. });
        let value = store.execute(command);
        if is_get { Outcome::Value(value.to_owned()) } else { Outcome::Done }
    }

    /// Two leaders may both have proposed `next`, so the log can hold it twice.
    fn adopt(&mut self, next: Config) {
        if next.number != self.config.number + 1 || !self.is_settled() {
            return;
        }
        for (shard, state) in self.shards.iter_mut().enumerate() {
            let (old, new) = (self.config.owners[shard], next.owners[shard]);
            *state = match mem::take(state) {
                Shard::Serving(data) if new == self.id => Shard::Serving(data),
                Shard::Serving(data) if new != GroupId::NOBODY => Shard::Leaving(data),
                _ if new != self.id => Shard::Absent,
                _ if old == GroupId::NOBODY => Shard::Serving(Store::default()),
                _ => Shard::Arriving,
            };
        }
        log::debug!("adopts configuration {}", next.number);
        self.config = Arc::new(next);
    }

    /// A transfer that has been installed before is answered as if it were new, since its sender
    /// waits for that. Its data is older than ours, though, and must not be used.
    fn install(&mut self, Transfer { number, shard, data }: Transfer) -> Outcome {
        if number > self.config.number {
            return Outcome::WrongGroup;
        }
        if number == self.config.number && matches!(self.shards[shard], Shard::Arriving) {
            log::debug!("installs shard {shard} of configuration {number}");
            self.shards[shard] = Shard::Serving(data);
        }
        Outcome::Done
    }

    fn delete(&mut self, number: u64, shard: usize) {
        if number == self.config.number && matches!(self.shards[shard], Shard::Leaving(_)) {
            log::debug!("deletes shard {shard} of configuration {number}");
            self.shards[shard] = Shard::Absent;
        }
    }
}

impl Machine for Group {
    type Command = GroupCommand;
    type Output = Outcome;

    fn execute(&mut self, command: GroupCommand) -> Outcome {
        match command {
            GroupCommand::Operate(Operation(command)) => return self.operate(command),
            GroupCommand::Install(transfer) => return self.install(transfer),
            GroupCommand::Adopt(config) => self.adopt(config),
            GroupCommand::Delete { number, shard } => self.delete(number, shard),
            GroupCommand::Noop => {}
        }
        Outcome::Done
    }

    fn size_of(command: &GroupCommand) -> usize {
        match command {
            GroupCommand::Operate(Operation(command)) => command.size(),
            // A shard can be of any size, so it ends its entry.
            GroupCommand::Install(_) => usize::MAX / 2,
            _ => size_of::<GroupCommand>(),
        }
    }

    fn applied(&self) -> Index {
        self.applied
    }

    fn advance_to(&mut self, index: Index) {
        self.applied = index;
    }
}
