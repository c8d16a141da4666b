//! The keys and values, and the table that filters duplicates.

use std::collections::{BTreeMap, BTreeSet};

use contract::Bytes;
use labrpc::codec;
use labrt::time::{Duration, Instant};
use serde::{Deserialize, Serialize};

use super::{Action, Op};
use crate::Mistake::*;
use crate::Switches;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Machine {
    values: BTreeMap<String, String>,
    table: Table,
    /// When each clerk last wrote. Only a mistake looks at it.
    #[serde(skip)]
    last_write: BTreeMap<u64, Instant>,
}

/// The executed writes, in one of two forms.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Table {
    last_of_client: BTreeMap<u64, u64>,
    every_request: BTreeSet<(u64, u64)>,
}

impl Machine {
    pub fn get(&self, key: &str) -> String {
        self.values.get(key).cloned().unwrap_or_default()
    }

    pub fn has_executed(&self, op: &Op) -> bool {
        self.table.last_of_client.get(&op.client).is_some_and(|&last| op.seq <= last)
            || self.table.every_request.contains(&(op.client, op.seq))
    }

    pub fn execute(&mut self, op: Op, switches: &Switches) -> String {
        if switches.has(DedupExpires) && op.action != Action::Get {
            let last_write = self.last_write.insert(op.client, Instant::now());
            if last_write.is_some_and(|at| at.elapsed() > Duration::from_secs(10)) {
                self.table.last_of_client.remove(&op.client);
            }
        }
        let filters = !switches.has(NoDedup) && !switches.has(DedupOutsideStateMachine);
        match op.action {
            Action::Get => return self.get(&op.key),
            _ if filters && self.has_executed(&op) => return String::new(),
            Action::Put(value)
                if switches.has(EqualPutNotRecorded) && value == self.get(&op.key) =>
            {
                return String::new();
            }
            Action::Put(value) => {
                self.values.insert(op.key, value);
            }
            Action::Append(value) => *self.values.entry(op.key).or_default() += &value,
        }
        if switches.has(DedupTableUnbounded) {
            self.table.every_request.insert((op.client, op.seq));
        } else {
            self.table.last_of_client.insert(op.client, op.seq);
        }
        String::new()
    }

    pub fn snapshot(&self, switches: &Switches) -> Bytes {
        let table =
            if switches.has(DedupTableNotInSnapshot) { &Table::default() } else { &self.table };
        codec::encode(&(&self.values, table)).into()
    }

    pub fn restore(snapshot: &[u8]) -> Machine {
        if snapshot.is_empty() {
            return Machine::default();
        }
        codec::decode(snapshot).expect("a snapshot is a machine")
    }
}
