//! A group's state machine.

use std::collections::BTreeMap;

use contract::Bytes;
use contract::shard::{Config, GroupId, SHARDS, shard_of};
use labrpc::codec;
use serde::{Deserialize, Serialize};

use super::Transfer;
use super::messages::{Action, Answer, Command, Delete, Op, Push, Shard, Table};
use super::replica::Machine;
use crate::Mistake::*;
use crate::Switches;

/// The number of a configuration, and a shard that changes hands in it.
pub type Handover = (u64, usize);

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Group {
    pub id: GroupId,
    pub config: Config,
    pub serving: BTreeMap<usize, Shard>,
    /// The shards that have yet to come, each with its last owner's servers.
    pub arriving: BTreeMap<usize, Vec<String>>,
    /// Frozen shards, each with its new owner's servers.
    pub leaving: BTreeMap<Handover, (Vec<String>, Shard)>,
    /// Shards that have been fetched, each with the servers that are to delete it.
    pub fetched: BTreeMap<Handover, Vec<String>>,
    /// Shards that have been pushed, if they are never deleted.
    kept: Vec<Shard>,
    /// If there is one for the whole group.
    table: Table,
    /// Only a mistake has this flag, which is no part of the replicated state.
    #[serde(skip)]
    pub is_changing: bool,
}

impl Group {
    pub fn new(id: GroupId) -> Group {
        Group { id, ..Group::default() }
    }

    pub fn serves(&self, op: &Op, switches: &Switches) -> bool {
        let (design, shard) = (&switches.design.shards, shard_of(&op.key));
        let is_paused = design.pauses_group && !self.arriving.is_empty();
        let is_other_number = design.demands_number && op.config != self.config.number;
        self.config.owners[shard] == self.id
            && self.serving.contains_key(&shard)
            && !is_paused
            && !is_other_number
    }

    /// Whether the next configuration may be taken.
    pub fn is_settled(&self, switches: &Switches) -> bool {
        let design = &switches.design.shards;
        let is_never_told = design.keeps_old_shards && design.transfer == Transfer::Pull;
        let awaits = design.awaits_deletion && !is_never_told;
        let is_deleted = self.leaving.is_empty() && self.fetched.is_empty();
        self.arriving.is_empty() && (is_deleted || !awaits)
            || switches.has(ConfigBeforeHandoverEnds)
    }

    pub fn read(&self, key: &str) -> String {
        let shard = self.serving.get(&shard_of(key));
        shard.and_then(|shard| shard.values.get(key)).cloned().unwrap_or_default()
    }

    /// What is sent of a shard.
    pub fn pack(&self, mut shard: Shard, switches: &Switches) -> Shard {
        if switches.has(DedupNotMigrated) {
            shard.table.clear();
        } else if switches.design.shards.one_table {
            shard.table = self.table.clone();
        }
        shard
    }

    fn operate(&mut self, op: Op, switches: &Switches) -> Answer {
        let design = &switches.design.shards;
        if switches.has(WrongGroupRecorded) {
            if self.table.get(&op.client) == Some(&(op.seq, Answer::WrongGroup)) {
                return Answer::WrongGroup;
            }
            if !self.serves(&op, switches) {
                self.table.insert(op.client, (op.seq, Answer::WrongGroup));
            }
        }
        if !self.serves(&op, switches) && !switches.has(OwnerCheckedOnlyOnArrival) {
            return Answer::WrongGroup;
        }
        if op.action == Action::Get && !design.caches_gets {
            return Answer::Value(self.read(&op.key));
        }

        let shard = self.serving.entry(shard_of(&op.key)).or_default();
        let table = if design.one_table { &mut self.table } else { &mut shard.table };
        if let Some((_, answer)) = table.get(&op.client).filter(|(last, _)| op.seq <= *last) {
            // If it is the answer to a later request, nobody waits for this one.
            return answer.clone();
        }
        let mut answer = Answer::Done;
        match op.action {
            Action::Get => {
                answer = Answer::Value(shard.values.get(&op.key).cloned().unwrap_or_default())
            }
            Action::Put(value) => _ = shard.values.insert(op.key, value),
            Action::Append(value) => *shard.values.entry(op.key).or_default() += &value,
        }
        table.insert(op.client, (op.seq, answer.clone()));
        answer
    }

    fn adopt(&mut self, next: Config, switches: &Switches) {
        let is_next = if switches.has(ConfigSkipped) {
            next.number > self.config.number
        } else {
            next.number == self.config.number + 1
        };
        if !is_next || !self.is_settled(switches) {
            return;
        }
        for shard in 0..SHARDS {
            let (old, new) = (self.config.owners[shard], next.owners[shard]);
            if old == self.id && new != self.id {
                self.arriving.remove(&shard);
                let data = self.serving.remove(&shard).unwrap_or_default();
                if let Some(servers) = next.groups.get(&new) {
                    self.leaving
                        .insert((next.number, shard), (servers.clone(), self.pack(data, switches)));
                }
            } else if old != self.id && new == self.id {
                match self.config.groups.get(&old) {
                    Some(servers) => _ = self.arriving.insert(shard, servers.clone()),
                    None => _ = self.serving.entry(shard).or_default(),
                }
            }
        }
        self.config = next;
        self.is_changing = false;
    }

    fn install(&mut self, push: Push, switches: &Switches) -> Answer {
        let design = &switches.design.shards;
        if push.number != self.config.number {
            let is_done = push.number < self.config.number && !switches.has(OldTransferRefused);
            return if is_done { Answer::Done } else { Answer::NotReady };
        }
        for (number, mut shard) in push.shards {
            let old_owner = self.arriving.remove(&number);
            if old_owner.is_none() && !switches.has(ShardInstalledTwice) {
                continue;
            }
            if design.one_table {
                for (client, last) in std::mem::take(&mut shard.table) {
                    let is_newer = self.table.get(&client).is_none_or(|known| known.0 < last.0);
                    if is_newer || switches.has(DedupTableOverwritten) {
                        self.table.insert(client, last);
                    }
                }
            }
            self.serving.insert(number, shard);
            if design.transfer == Transfer::Pull && !design.keeps_old_shards {
                self.fetched.extend(old_owner.map(|servers| ((push.number, number), servers)));
            }
        }
        Answer::Done
    }

    fn delete(&mut self, delete: &Delete, switches: &Switches) {
        for &shard in &delete.shards {
            let deleted = self.leaving.remove(&(delete.number, shard));
            if switches.design.shards.keeps_old_shards {
                self.kept.extend(deleted.map(|(_, shard)| shard));
            }
        }
    }
}

impl Machine for Group {
    type Command = Command;
    type Output = Answer;

    fn execute(&mut self, command: Command, switches: &Switches) -> Answer {
        match command {
            Command::Op(op) => return self.operate(op, switches),
            Command::Install(push) => return self.install(push, switches),
            Command::Adopt(config) => self.adopt(config, switches),
            Command::Delete(delete) => self.delete(&delete, switches),
            Command::Deleted(Delete { number, shards }) => {
                self.fetched.retain(|(when, shard), _| *when != number || !shards.contains(shard));
            }
            Command::Noop => {}
        }
        Answer::Done
    }

    fn snapshot(&self, switches: &Switches) -> Bytes {
        if switches.has(ConfigNotInSnapshot) {
            return codec::encode(&Group { config: Config::default(), ..self.clone() }).into();
        }
        codec::encode(self).into()
    }

    fn restore(&mut self, snapshot: &[u8]) {
        *self = codec::decode(snapshot).expect("a snapshot is a group");
    }
}
