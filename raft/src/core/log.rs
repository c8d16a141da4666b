//! The log: a snapshot, and the entries after it.
//!
//! An entry's index counts from the beginning of time, and its position from the start of the
//! vector. Only this file knows about positions. With a snapshot up to index 3:
//!
//! ```text
//! index       1   2   3 | 4   5   6
//! term                2 | 2   3   3      `term_at` still knows the snapshot's own term
//! position              | 0   1   2
//!              snapshot | entries
//! ```

use contract::{Bytes, Configuration, Entry, Index, Payload, Term};

/// The service's state after one entry, with what Raft has to remember about that entry. A log that
/// has never been compacted has an empty snapshot at index 0.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// The last index that it covers.
    pub index: Index,
    /// The term of the entry there.
    pub term: Term,
    /// The configuration that was in force there.
    pub configuration: Configuration,
    /// The service's bytes.
    pub data: Bytes,
}

pub struct Log {
    snapshot: Snapshot,
    /// The first is at `snapshot.index + 1`. Their terms never decrease.
    entries: Vec<Entry>,
    /// The configurations among `entries`, in order and with their indexes. This saves searching
    /// the whole log each time that a majority is counted.
    configurations: Vec<(Index, Configuration)>,
}

impl Log {
    /// A log with no entries after `snapshot`.
    pub fn new(snapshot: Snapshot) -> Log {
        Log { snapshot, entries: Vec::new(), configurations: Vec::new() }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// The index of the last entry, or the snapshot's if no entry follows it.
    pub fn last_index(&self) -> Index {
        self.snapshot.index + self.entries.len() as u64
    }

    /// The term at [`Log::last_index`].
    pub fn last_term(&self) -> Term {
        match self.entries.last() {
            Some(entry) => entry.term,
            None => self.snapshot.term,
        }
    }

    /// The term at `index`. `None` past the end of the log, and before the snapshot's own index.
    pub fn term_at(&self, index: Index) -> Option<Term> {
        if index < self.snapshot.index || index > self.last_index() {
            None
        } else if index == self.snapshot.index {
            Some(self.snapshot.term)
        } else {
            Some(self.entry_at(index).term)
        }
    }

    /// The entry at `index`, which must be after the snapshot and in the log.
    pub fn entry_at(&self, index: Index) -> &Entry {
        &self.entries[self.position(index)]
    }

    /// The entries from `first` on, which must be after the snapshot and at most one past the end.
    pub fn entries_from(&self, first: Index) -> &[Entry] {
        &self.entries[self.position(first)..]
    }

    /// Where in `entries` the entry with this index is.
    fn position(&self, index: Index) -> usize {
        (index - self.snapshot.index - 1) as usize
    }

    /// The first index after the snapshot whose term is `term` or later; one past the end if none.
    pub fn first_index_of(&self, term: Term) -> Index {
        // A binary search, which works because terms never decrease.
        let earlier_entries = self.entries.partition_point(|entry| entry.term < term);
        self.snapshot.index + 1 + earlier_entries as u64
    }

    /// The last index whose term is `term`, if there is one.
    pub fn last_index_of(&self, term: Term) -> Option<Index> {
        let index = self.first_index_of(term + 1) - 1;
        if self.term_at(index) == Some(term) { Some(index) } else { None }
    }

    /// The latest configuration, which is in force whether it is committed or not (section 6).
    pub fn configuration(&self) -> &Configuration {
        self.configuration_at(self.last_index())
    }

    /// The index of the latest configuration's entry, or the snapshot's if that covers the entry.
    pub fn configuration_index(&self) -> Index {
        match self.configurations.last() {
            Some((index, _)) => *index,
            None => self.snapshot.index,
        }
    }

    /// The configuration that was in force when the log ended at `index`.
    pub fn configuration_at(&self, index: Index) -> &Configuration {
        for (logged_at, configuration) in self.configurations.iter().rev() {
            if *logged_at <= index {
                return configuration;
            }
        }
        &self.snapshot.configuration
    }

    /// Adds an entry at the end.
    pub fn push(&mut self, entry: Entry) {
        if let Payload::Configuration(configuration) = &entry.payload {
            self.configurations.push((self.last_index() + 1, configuration.clone()));
        }
        self.entries.push(entry);
    }

    /// Removes the entry at `first` and all that follow.
    pub fn truncate(&mut self, first: Index) {
        self.entries.truncate(self.position(first));
        self.configurations.retain(|(logged_at, _)| *logged_at < first);
    }

    /// Figure 13, steps 6 and 7: replaces the snapshot with a later one.
    pub fn set_snapshot(&mut self, snapshot: Snapshot) {
        if self.term_at(snapshot.index) == Some(snapshot.term) {
            // Step 6: the log has the snapshot's last entry, so the entries after that stay.
            self.entries.drain(..self.position(snapshot.index + 1));
            self.configurations.retain(|(logged_at, _)| *logged_at > snapshot.index);
            self.snapshot = snapshot;
        } else {
            // Step 7: the log is shorter than the snapshot or conflicts with it, so all of it goes.
            *self = Log::new(snapshot);
        }
    }
}
