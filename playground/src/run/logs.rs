//! The servers' logs as far as the trace shows them, and the entries that have been committed.

use std::collections::BTreeSet;

use labtest::trace::Slots;

use crate::frame::Log;

/// A frame holds the slots of this many indexes, up to the end of the longest log.
const INDEXES_SHOWN: u64 = 60;

/// An entry's term and contents, if they are known.
type Slot = Option<(u64, String)>;

pub struct Logs {
    /// By server. Each keeps nothing, so `added` is the whole log.
    logs: Vec<Slots>,
    /// From index 1 on, the first entry that any server showed to be committed there.
    committed: Vec<Slot>,
    lost: BTreeSet<u64>,
}

impl Logs {
    pub fn new(servers: usize) -> Logs {
        let mut empty = Slots::default();
        empty.complete = true;
        Logs { logs: vec![empty; servers], committed: Vec::new(), lost: BTreeSet::new() }
    }

    pub fn change(&mut self, server: usize, change: &Slots) {
        let log = &mut self.logs[server];
        let mut slots = std::mem::take(&mut log.added);
        slots.resize(change.kept as usize, None);
        slots.extend_from_slice(&change.added);
        *log = change.clone();
        log.kept = 0;
        log.added = slots;
        if let Some(new) = committed_in(log).get(self.committed.len()..) {
            self.committed.extend_from_slice(new);
        }
    }

    /// Looks for committed entries in whose place `server` has committed others. Returns the first
    /// that is news, with its index.
    pub fn find_lost(&mut self, server: usize) -> Option<(u64, String)> {
        let mut first = None;
        let pairs = self.committed.iter().zip(committed_in(&self.logs[server]));
        for (index, pair) in (1..).zip(pairs) {
            if let (Some((term, text)), Some((own_term, _))) = pair
                && term != own_term
                && self.lost.insert(index)
            {
                first.get_or_insert((index, text.clone()));
            }
        }
        first
    }

    pub fn first_shown(&self) -> u64 {
        let lengths = self.logs.iter().map(|log| log.added.len()).chain([self.committed.len()]);
        (lengths.max().unwrap_or(0) as u64).saturating_sub(INDEXES_SHOWN) + 1
    }

    pub fn of(&self, server: usize) -> Log {
        let Slots { added, confirmed, committed, compacted, complete, .. } = &self.logs[server];
        let log = self.end_of(added);
        let (confirmed, committed, compacted) = (*confirmed, *committed, *compacted);
        Log { confirmed, committed, compacted, complete: *complete, ..log }
    }

    pub fn committed(&self) -> Log {
        let log = self.end_of(&self.committed);
        Log { confirmed: log.length, committed: log.length, complete: true, ..log }
    }

    pub fn lost(&self) -> Vec<u64> {
        self.lost.range(self.first_shown()..).copied().collect()
    }

    fn end_of(&self, slots: &[Slot]) -> Log {
        let shown = slots.get(self.first_shown() as usize - 1..).unwrap_or_default();
        Log { slots: shown.to_vec(), length: slots.len() as u64, ..Log::default() }
    }
}

/// The slots that a server is known to hold, and takes for committed.
fn committed_in(log: &Slots) -> &[Slot] {
    let count = log.committed.min(log.confirmed) as usize;
    &log.added[..count.min(log.added.len())]
}
