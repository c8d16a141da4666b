//! The replicated state machine. It has no clock, thread or network.

use contract::{Bytes, Index};
use rpds::RedBlackTreeMapSync as Map;
use serde::{Deserialize, Serialize};

use crate::messages::{ClerkId, Command, WriteId};
use crate::replica::{CorruptSnapshot, Machine, decode_snapshot};

/// The keys and values, and what is needed to execute each write once.
///
/// A clone is cheap, however large the store is. The maps are trees from the crate `rpds`: a clone
/// shares their nodes with the original, and a later write copies only the few that it changes.
/// They are sorted, so equal stores give equal snapshots.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Store {
    /// Every entry up to this one has been applied, and no other.
    applied: Index,
    values: Map<String, String>,
    /// The serial number of each clerk's last executed write. A clerk finishes one write before it
    /// begins the next, so all its writes with lower numbers have been executed too.
    serials: Map<ClerkId, u64>,
}

impl Store {
    /// The index of the last entry applied.
    pub fn applied(&self) -> Index {
        self.applied
    }

    /// Applies an entry with at most one command: [`advance_to`](Store::advance_to), and then
    /// [`execute`](Store::execute).
    pub fn apply(&mut self, index: Index, command: Option<Command>) -> &str {
        self.advance_to(index);
        match command {
            Some(command) => self.execute(command),
            None => "",
        }
    }

    /// Begins to apply the entry at `index`. Its commands must follow before any snapshot is taken.
    ///
    /// # Panics
    ///
    /// If `index` is not the next one.
    pub fn advance_to(&mut self, index: Index) {
        assert!(
            index == self.applied + 1,
            "entry {index} cannot follow entry {}: is the stored snapshot missing?",
            self.applied
        );
        self.applied = index;
    }

    /// Executes a command of that entry. Returns what a get reads, and otherwise the empty string.
    pub fn execute(&mut self, command: Command) -> &str {
        match command {
            Command::Get { key } => return self.get(&key),
            Command::Put { id, key, value } => self.put(id, key, value),
            Command::Append { id, key, value } => self.append(id, key, value),
        }
        ""
    }

    fn get(&self, key: &str) -> &str {
        match self.values.get(key) {
            Some(value) => value,
            None => "",
        }
    }

    fn put(&mut self, id: WriteId, key: String, value: String) {
        if self.has_executed(id) {
            return;
        }
        self.record_executed(id);
        self.values.insert_mut(key, value);
    }

    fn append(&mut self, id: WriteId, key: String, value: String) {
        if self.has_executed(id) {
            return;
        }
        self.record_executed(id);
        match self.values.get_mut(&key) {
            Some(old) => old.push_str(&value),
            None => self.values.insert_mut(key, value),
        }
    }

    /// Section 8: whether this write is a copy of one that is earlier in the log. It is asked when
    /// the entry is applied, not when the request arrives, so that every server decides alike.
    fn has_executed(&self, id: WriteId) -> bool {
        match self.serials.get(&id.clerk) {
            Some(&last) => id.serial <= last,
            None => false,
        }
    }

    fn record_executed(&mut self, id: WriteId) {
        match self.serials.get_mut(&id.clerk) {
            Some(last) => *last = id.serial,
            None => self.serials.insert_mut(id.clerk, id.serial),
        }
    }

    /// The whole store as bytes, with a checksum. This takes time in proportion to its size.
    pub fn snapshot(&self) -> Bytes {
        Machine::snapshot(self)
    }

    /// The store that [`snapshot`](Store::snapshot) turned into these bytes.
    pub fn restore(snapshot: &[u8]) -> Result<Store, CorruptSnapshot> {
        decode_snapshot(snapshot)
    }
}

impl Machine for Store {
    type Command = Command;
    type Output = String;

    fn execute(&mut self, command: Command) -> String {
        Store::execute(self, command).to_owned()
    }

    fn execute_without_output(&mut self, command: Command) {
        Store::execute(self, command);
    }

    fn size_of(command: &Command) -> usize {
        command.size()
    }

    fn applied(&self) -> Index {
        self.applied
    }

    fn advance_to(&mut self, index: Index) {
        Store::advance_to(self, index);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(store: &mut Store, command: Command) -> String {
        store.apply(store.applied() + 1, Some(command)).to_owned()
    }

    fn get(store: &mut Store) -> String {
        run(store, Command::Get { key: "k".into() })
    }

    fn append(store: &mut Store, clerk: u64, serial: u64, value: &str) {
        let id = WriteId { clerk: ClerkId(clerk), serial };
        run(store, Command::Append { id, key: "k".into(), value: value.into() });
    }

    #[test]
    fn a_write_is_executed_once_however_late_its_copy_comes() {
        let mut store = Store::default();
        assert_eq!(get(&mut store), "");
        append(&mut store, 1, 1, "a");
        append(&mut store, 1, 1, "a");
        append(&mut store, 2, 1, "b");
        append(&mut store, 1, 2, "c");
        let id = WriteId { clerk: ClerkId(1), serial: 1 };
        run(&mut store, Command::Put { id, key: "k".into(), value: "late".into() });
        assert_eq!(get(&mut store), "abc");
    }

    #[test]
    fn a_snapshot_holds_the_table_of_clerks_and_no_later_write() {
        let mut store = Store::default();
        append(&mut store, 1, 1, "a");
        let frozen = store.clone();
        append(&mut store, 1, 2, "b");

        let mut restored = Store::restore(&frozen.snapshot()).unwrap();
        assert_eq!(restored.applied(), Index(1));
        append(&mut restored, 1, 1, "a");
        assert_eq!(get(&mut restored), "a");
    }

    #[test]
    fn any_damage_to_a_snapshot_is_an_error() {
        let mut store = Store::default();
        append(&mut store, 1, 1, "value");
        let snapshot = store.snapshot();
        for at in 0..snapshot.len() {
            let mut flipped = snapshot.to_vec();
            flipped[at] ^= 1;
            assert!(Store::restore(&flipped).is_err(), "a flipped bit in byte {at}");
            assert!(Store::restore(&snapshot[..at]).is_err(), "cut to {at} bytes");
        }
        assert!(Store::restore(&snapshot.repeat(2)).is_err());
    }

    #[test]
    #[should_panic(expected = "is the stored snapshot missing?")]
    fn a_gap_in_the_log_is_a_panic() {
        Store::default().apply(Index(10), None);
    }
}
