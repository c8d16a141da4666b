//! The log: a snapshot, and the entries after it.

use contract::{Bytes, Configuration, Entry, Index, Payload, Term};

/// The service's state at one entry, with what Raft has to remember about that entry. Before the
/// first real one, it is an empty snapshot at index 0.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub index: Index,
    pub term: Term,
    pub configuration: Configuration,
    pub data: Bytes,
}

pub struct Log {
    snapshot: Snapshot,
    /// The first is at `snapshot.index + 1`. Their terms never decrease.
    entries: Vec<Entry>,
    /// The configurations among `entries`, in order.
    configurations: Vec<(Index, Configuration)>,
}

impl Log {
    pub fn new(snapshot: Snapshot) -> Log {
        Log { snapshot, entries: Vec::new(), configurations: Vec::new() }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    pub fn last_index(&self) -> Index {
        self.snapshot.index + self.entries.len() as u64
    }

    pub fn last_term(&self) -> Term {
        self.entries.last().map_or(self.snapshot.term, |entry| entry.term)
    }

    /// The term at `index`; `None` past the end, and before the snapshot's own index.
    pub fn term_at(&self, index: Index) -> Option<Term> {
        match index.0.checked_sub(self.snapshot.index.0)? {
            0 => Some(self.snapshot.term),
            count => self.entries.get(count as usize - 1).map(|entry| entry.term),
        }
    }

    /// The entries from `first` on, which is after the snapshot and at most one past the end.
    pub fn entries_from(&self, first: Index) -> &[Entry] {
        &self.entries[self.position(first)..]
    }

    fn position(&self, index: Index) -> usize {
        (index - self.snapshot.index - 1) as usize
    }

    /// The first index after the snapshot whose term is `term` or later; one past the end if none.
    pub fn start_of(&self, term: Term) -> Index {
        self.snapshot.index + 1 + self.entries.partition_point(|entry| entry.term < term) as u64
    }

    /// The last index whose term is `term`, if there is one.
    pub fn end_of(&self, term: Term) -> Option<Index> {
        Some(self.start_of(term + 1) - 1).filter(|&index| self.term_at(index) == Some(term))
    }

    /// The configuration in force at `index`, and the index that it came with.
    pub fn configuration_at(&self, index: Index) -> (Index, &Configuration) {
        let logged = self.configurations.iter().rfind(|(at, _)| *at <= index);
        logged
            .map_or((self.snapshot.index, &self.snapshot.configuration), |(at, found)| (*at, found))
    }

    /// The latest configuration, which is in force whether committed or not (section 6).
    pub fn configuration(&self) -> &Configuration {
        self.configuration_at(self.last_index()).1
    }

    pub fn push(&mut self, entry: Entry) {
        if let Payload::Configuration(configuration) = &entry.payload {
            self.configurations.push((self.last_index() + 1, configuration.clone()));
        }
        self.entries.push(entry);
    }

    /// Removes the entry at `first` and all that follow.
    pub fn truncate(&mut self, first: Index) {
        self.entries.truncate(self.position(first));
        self.configurations.retain(|(at, _)| *at < first);
    }

    /// Moves on to a later snapshot. The entries after it stay only if the log agrees with it
    /// (Figure 13, steps 6 and 7).
    pub fn install(&mut self, snapshot: Snapshot) {
        if self.term_at(snapshot.index) == Some(snapshot.term) {
            self.entries.drain(..self.position(snapshot.index + 1));
            self.configurations.retain(|(at, _)| *at > snapshot.index);
            self.snapshot = snapshot;
        } else {
            *self = Log::new(snapshot);
        }
    }
}
