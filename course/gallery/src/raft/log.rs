//! The log, as a vector that starts after the snapshot.

use contract::{Bytes, Configuration, Entry, Index, Payload, Term};
use serde::{Deserialize, Serialize};

/// The last entry that the snapshot covers.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Base {
    pub index: Index,
    pub term: Term,
    pub configuration: Configuration,
}

pub struct Log {
    pub base: Base,
    pub snapshot: Bytes,
    pub entries: Vec<Entry>,
    /// The configurations among the entries.
    pub configurations: Vec<(Index, Configuration)>,
    /// How many of the entries have stayed as they were since the last save.
    pub unchanged: usize,
}

impl Log {
    pub fn new(base: Base, snapshot: Bytes) -> Log {
        Log { base, snapshot, entries: Vec::new(), configurations: Vec::new(), unchanged: 0 }
    }

    pub fn last_index(&self) -> Index {
        self.base.index + self.entries.len() as u64
    }

    pub fn last_term(&self) -> Term {
        self.entries.last().map_or(self.base.term, |entry| entry.term)
    }

    pub fn term(&self, index: Index) -> Option<Term> {
        if index == self.base.index {
            return Some(self.base.term);
        }
        (index > self.base.index && index <= self.last_index())
            .then(|| self.after(index - 1)[0].term)
    }

    /// The entries after `index`.
    pub fn after(&self, index: Index) -> &[Entry] {
        &self.entries[(index - self.base.index) as usize..]
    }

    pub fn push(&mut self, entry: Entry) {
        self.entries.push(entry.clone());
        if let Payload::Configuration(configuration) = entry.payload {
            self.configurations.push((self.last_index(), configuration));
        }
    }

    /// Drops the entries after `index`. Their configurations are the caller's to drop.
    pub fn keep_up_to(&mut self, index: Index) {
        self.entries.truncate((index - self.base.index) as usize);
        self.unchanged = self.unchanged.min(self.entries.len());
    }

    /// Makes `base` the start of the log, and returns the entries up to it.
    pub fn rebase(&mut self, base: Base, snapshot: Bytes, keep_rest: bool) -> Vec<Entry> {
        let covered =
            (base.index.0.saturating_sub(self.base.index.0) as usize).min(self.entries.len());
        let dropped = self.entries.drain(..covered).collect();
        self.configurations.retain(|(at, _)| keep_rest && *at > base.index);
        if !keep_rest {
            self.entries.clear();
        }
        self.base = base;
        self.snapshot = snapshot;
        self.unchanged = 0;
        dropped
    }

    /// The last configuration at or before `index`, and its own index.
    pub fn configuration_at(&self, index: Index) -> (Index, &Configuration) {
        match self.configurations.iter().rfind(|(at, _)| *at <= index) {
            Some((at, configuration)) => (*at, configuration),
            None => (self.base.index, &self.base.configuration),
        }
    }

    pub fn latest_configuration(&self) -> (Index, &Configuration) {
        self.configuration_at(Index(u64::MAX))
    }
}
