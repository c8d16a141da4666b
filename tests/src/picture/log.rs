//! What is known of one server's log.
//!
//! By Log Matching, a server that shows one entry shows all that come before it in the tree.

use contract::{Configuration, Index, Payload, Term};
use labtest::trace::Slots;
use monitor::{EntryTree, Position, in_words};

/// A log that grows by more than this at once is garbage, and is not drawn.
const MAX_GROWTH: u64 = 100_000;

/// An entry's term, and the words for what it holds.
fn slot(tree: &EntryTree, at: Position) -> (u64, String) {
    let text = match tree.payload(at) {
        Some(Payload::Command(command)) => format!("{command:?}"),
        Some(Payload::Noop) => "no-op".into(),
        Some(Payload::Configuration(members)) => format!("members {}", in_words(members)),
        None => String::new(),
    };
    (at.term.0, text)
}

#[derive(Default)]
pub struct Log {
    /// From index 1 on.
    terms: Vec<Option<Term>>,
    /// The last index that it has acknowledged, and to the leader of which term.
    acknowledged: (Term, u64),
    /// How things stand; `kept` counts the slots that the trace has right.
    now: Slots,
    /// The same, when the trace was last told.
    told: Option<Slots>,
}

impl Log {
    fn length(&self) -> u64 {
        self.terms.len() as u64
    }

    fn term(&self, index: Index) -> Option<Term> {
        *self.terms.get(index.0.checked_sub(1)? as usize)?
    }

    fn is_plausible(&self, index: Index) -> bool {
        index.0 <= self.length() + MAX_GROWTH
    }

    fn resize(&mut self, length: u64) {
        self.terms.resize(length as usize, None);
        self.now.kept = self.now.kept.min(length);
        self.now.confirmed = self.now.confirmed.min(length);
    }

    /// The log holds `last`, and so all that leads to it.
    pub fn holds(&mut self, tree: &EntryTree, last: Position) {
        self.extend(tree, last, self.now.committed);
    }

    fn extend(&mut self, tree: &EntryTree, last: Position, trusted: u64) {
        if !self.is_plausible(last.index) {
            return;
        }
        self.resize(self.length().max(last.index.0));
        let mut at = last;
        while at.index > Index(0) && self.term(at.index) != Some(at.term) {
            if self.terms[at.index.0 as usize - 1].replace(at.term).is_some() {
                // What followed the old entry cannot follow this one.
                self.resize(last.index.0);
            }
            self.now.kept = self.now.kept.min(at.index.0 - 1);
            let Some(before) = tree.before(at) else {
                self.forget_between(trusted, at.index);
                break;
            };
            at = before;
        }
        self.now.confirmed = self.now.confirmed.max(last.index.0);
    }

    /// Nothing links `at` to the entries before it, so those past `trusted` may have been replaced.
    fn forget_between(&mut self, trusted: u64, at: Index) {
        let trusted = trusted.min(at.0 - 1);
        self.terms[trusted as usize..at.0 as usize - 1].fill(None);
        self.now.kept = self.now.kept.min(trusted);
    }

    /// The log is exactly the one that ends at `last`.
    pub fn ends_at(&mut self, tree: &EntryTree, last: Position) {
        if self.is_plausible(last.index) {
            self.holds(tree, last);
            self.resize(last.index.0);
            self.now.complete = true;
        }
    }

    /// A leader may append entries at any time, with nothing to show for it yet. It replaces none.
    pub fn leads_with(&mut self, tree: &EntryTree, last: Position) {
        self.extend(tree, last, self.now.confirmed);
        self.now.complete = false;
    }

    /// The log matches that of the leader of `term` up to `last`.
    pub fn acknowledges(&mut self, tree: &EntryTree, term: Term, last: Position) {
        if self.is_plausible(last.index) {
            self.acknowledged = self.acknowledged.max((term, last.index.0));
            self.holds(tree, last);
            self.now.confirmed = self.acknowledged.1.max(self.now.committed).min(self.length());
        }
    }

    /// A refusal to the leader of `term` gives the log's length. It may have been overtaken by an
    /// acknowledgement.
    pub fn has_length(&mut self, term: Term, length: Index) {
        if self.is_plausible(length) && (term, length.0) >= self.acknowledged {
            self.resize(length.0);
            self.now.complete = true;
        }
    }

    pub fn commits(&mut self, index: Index) {
        if self.is_plausible(index) {
            self.now.committed = self.now.committed.max(index.0);
        }
    }

    pub fn compacts(&mut self, index: Index) {
        if self.is_plausible(index) {
            self.now.compacted = self.now.compacted.max(index.0);
            self.commits(index);
        }
    }

    /// The server restarts, on a snapshot at `snapshot` if that is known. It may have been
    /// `interrupted` while it took entries.
    pub fn restarts(&mut self, snapshot: Option<Index>, interrupted: bool) {
        let start = snapshot.unwrap_or_default().0;
        self.now.confirmed = 0;
        self.now.committed = start;
        self.now.compacted = start;
        self.now.complete &= !interrupted;
        self.acknowledged = Default::default();
    }

    /// The latest configuration in the log as it is shown, unless an unknown entry may be one.
    pub fn configuration<'a>(
        &self,
        tree: &'a EntryTree,
        first: &'a Configuration,
    ) -> Option<&'a Configuration> {
        let mut indexes: Vec<Index> = tree.configurations().map(|(at, _)| at.index).collect();
        indexes.retain(|index| (1..=self.length()).contains(&index.0));
        indexes.sort();
        for index in indexes.into_iter().rev() {
            let at = Position { term: self.term(index)?, index };
            if let Payload::Configuration(configuration) = tree.payload(at)? {
                return Some(configuration);
            }
        }
        Some(first)
    }

    /// What the trace has not been told yet, if anything.
    pub fn take_change(&mut self, tree: &EntryTree) -> Option<Slots> {
        if self.told.as_ref() == Some(&self.now) && self.now.kept == self.length() {
            return None;
        }
        let mut change = self.now.clone();
        let slot_at = |index| Some(slot(tree, Position { term: self.term(index)?, index }));
        change.added = (change.kept + 1..=self.length()).map(Index).map(slot_at).collect();
        self.now.kept = self.length();
        self.told = Some(self.now.clone());
        Some(change)
    }
}
