//! Every entry that has been seen, and which of them are committed.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use contract::{Configuration, Entry, Index, Members, Payload, PeerId, Term};

use crate::elections::in_words;
use crate::facts::Checked;
use crate::rules;

/// An index this far past all known ones is garbage, and would only use up memory.
const MAX_UNSEEN: u64 = 1 << 20;

/// Names an entry. A later position is the end of a more up-to-date log (section 5.4.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// The term in which a leader made the entry.
    pub term: Term,
    /// Its place in the log.
    pub index: Index,
}

impl Position {
    /// The position of `index` in a log that starts at index 1.
    pub fn in_log(log: &[Entry], index: Index) -> Position {
        Position { term: index.0.checked_sub(1).map_or(Term(0), |at| log[at as usize].term), index }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "entry {} of term {}", self.index, self.term)
    }
}

/// A fact, and when it was seen.
#[derive(Clone, Copy, Default)]
pub(crate) struct Seen<T> {
    pub what: T,
    pub at: Duration,
}

impl<T> Seen<T> {
    pub fn now(what: T) -> Seen<T> {
        Seen { what, at: labrt::run::elapsed() }
    }
}

/// An entry of the tree.
pub(crate) struct Known {
    term: Term,
    /// The term of the entry before. Unknown if this one has only been seen in `start`.
    after: Option<Term>,
    pub payload: Payload,
    first: Seen<PeerId>,
    /// A bit for each server that a request has brought it to.
    pub delivered: u64,
}

/// Every entry that has been seen, each linked to the one before it. The committed ones are its trunk.
pub struct EntryTree {
    first_configuration: Configuration,
    /// By index, the entries of different terms.
    by_index: Vec<Vec<Known>>,
    /// Every configuration entry of the tree.
    configurations: Vec<(Position, Configuration)>,
    /// The highest index among those.
    last_configuration: Option<Index>,
    /// By index, from 0: the committed entry's term, unless the wire has not shown it.
    trunk: Vec<Option<Term>>,
    /// How many entries of the trunk the wire has not shown. Only a cluster of one leaves any.
    unseen: usize,
    trunk_configurations: Vec<(Index, Configuration)>,
    /// For each leader's term, the leader and the last entry that it was the first to commit.
    commits: BTreeMap<Term, Seen<(PeerId, Position)>>,
}

impl EntryTree {
    pub(crate) fn new(members: Members) -> EntryTree {
        EntryTree {
            first_configuration: Configuration::Stable(members),
            by_index: Vec::new(),
            last_configuration: None,
            configurations: Vec::new(),
            unseen: 0,
            trunk: vec![Some(Term(0))],
            trunk_configurations: Vec::new(),
            commits: BTreeMap::new(),
        }
    }

    pub(crate) fn get(&self, at: Position) -> Option<&Known> {
        self.by_index.get(at.index.0 as usize)?.iter().find(|known| known.term == at.term)
    }

    pub(crate) fn get_mut(&mut self, at: Position) -> Option<&mut Known> {
        self.by_index.get_mut(at.index.0 as usize)?.iter_mut().find(|known| known.term == at.term)
    }

    /// The term of another entry at the index of `at` that `id` has made or been sent.
    pub(crate) fn rival_known_to(&self, id: PeerId, at: Position) -> Option<Term> {
        let has_had = |known: &&Known| known.first.what == id || known.delivered & 1 << id.0 != 0;
        let terms = self.by_index.get(at.index.0 as usize)?.iter().filter(has_had);
        terms.map(|known| known.term).filter(|&term| term != at.term).max()
    }

    /// What the entry at `at` holds, if it has been seen.
    pub fn payload(&self, at: Position) -> Option<&Payload> {
        self.get(at).map(|known| &known.payload)
    }

    /// The entry before `at`, if a request has shown it.
    pub fn before(&self, at: Position) -> Option<Position> {
        Some(Position { term: self.get(at)?.after?, index: at.index - 1 })
    }

    /// Refuses an index that no log can have reached.
    pub(crate) fn is_plausible(&self, by: PeerId, index: Index) -> Checked {
        if index.0 > self.by_index.len().max(self.trunk.len()) as u64 + MAX_UNSEEN {
            return Err(rules::WELL_FORMED
                .broken(format!("{by} speaks of index {index}, far past any log."))
                .into());
        }
        Ok(())
    }

    /// `by` has `entries` right after `prev`.
    pub(crate) fn learn_all(
        &mut self,
        by: PeerId,
        mut prev: Position,
        entries: &[Entry],
    ) -> Checked {
        self.is_plausible(by, prev.index)?;
        for entry in entries {
            self.learn(by, prev.index + 1, entry, Some(prev.term))?;
            prev = Position { term: entry.term, index: prev.index + 1 };
        }
        Ok(())
    }

    /// `by` has `entry` at `index`, after one of the term `after` if that is given.
    pub(crate) fn learn(
        &mut self,
        by: PeerId,
        index: Index,
        entry: &Entry,
        after: Option<Term>,
    ) -> Checked {
        let at = Position { term: entry.term, index };
        let Some(known) = self.get_mut(at) else { return self.add(by, at, entry, after) };
        if known.payload != entry.payload {
            let rule = if known.first.what == by {
                &rules::LEADER_APPEND_ONLY
            } else {
                &rules::LOG_MATCHING
            };
            let failure = rule.broken(format!("There are two different versions of {at}."));
            let failure = failure.event(
                known.first.at,
                known.first.what,
                format!("has {:?} there", known.payload),
            );
            return Err(failure.now(by, format!("has {:?} there", entry.payload)).into());
        }
        match (known.after, after) {
            (Some(first), Some(second)) if first != second => {
                let failure = rules::LOG_MATCHING
                    .broken(format!("Two logs hold {at}, but differ just before it."));
                let failure = failure.event(
                    known.first.at,
                    known.first.what,
                    format!("has it after one of term {first}"),
                );
                Err(failure.now(by, format!("has it after one of term {second}")).into())
            }
            _ => {
                known.after = known.after.or(after);
                Ok(())
            }
        }
    }

    fn add(&mut self, by: PeerId, at: Position, entry: &Entry, after: Option<Term>) -> Checked {
        self.is_plausible(by, at.index)?;
        if at.index == Index(0) || after > Some(at.term) {
            let what = format!(
                "{by} has {at} where it cannot be: indexes start at 1, and terms never decrease."
            );
            return Err(rules::WELL_FORMED.broken(what).into());
        }
        if let Payload::Configuration(next) = &entry.payload {
            if let Some(term) = after {
                self.follows_last_configuration(by, Position { term, index: at.index - 1 }, next)?;
            }
            self.configurations.push((at, next.clone()));
            self.last_configuration = self.last_configuration.max(Some(at.index));
        }
        let slot = at.index.0 as usize;
        self.by_index.resize_with(self.by_index.len().max(slot + 1), Vec::new);
        self.by_index[slot].reserve_exact(1);
        self.by_index[slot].push(Known {
            term: at.term,
            after,
            payload: entry.payload.clone(),
            first: Seen::now(by),
            delivered: 0,
        });
        Ok(())
    }

    fn follows_last_configuration(
        &self,
        by: PeerId,
        prev: Position,
        next: &Configuration,
    ) -> Checked {
        let Some((_, last)) = self.find_configuration(prev) else { return Ok(()) };
        let follows = match (last, next) {
            (Configuration::Stable(members), Configuration::Joint { old, .. }) => members == old,
            (Configuration::Joint { new, .. }, Configuration::Stable(members)) => members == new,
            _ => last == next,
        };
        let what = || format!("{by} went from {} straight to {}.", in_words(last), in_words(next));
        if follows { Ok(()) } else { Err(rules::JOINT_PHASE.broken(what()).into()) }
    }

    /// The first configuration, and every one that any log has held.
    pub fn configurations(&self) -> impl Iterator<Item = (Position, &Configuration)> {
        let later = self.configurations.iter().map(|(at, configuration)| (*at, configuration));
        std::iter::once((Position::default(), &self.first_configuration)).chain(later)
    }

    pub(crate) fn first_seen(&self, at: Position) -> Option<Duration> {
        Some(self.get(at)?.first.at)
    }

    /// The path from the root to `end`, if all of it has been seen.
    pub(crate) fn log_ending_at(&self, mut end: Position) -> Option<Vec<Entry>> {
        let mut log = Vec::new();
        while end.index > Index(0) {
            log.push(Entry { term: end.term, payload: self.get(end)?.payload.clone() });
            let committed_before = || {
                let index = end.index - 1;
                Some(Position { term: self.committed_term(index)?, index })
            };
            end = self
                .before(end)
                .or_else(|| committed_before().filter(|_| self.is_committed(end)))?;
        }
        log.reverse();
        Some(log)
    }

    /// Whether any log has held a configuration at `index` or later.
    pub(crate) fn has_configuration_from(&self, index: Index) -> bool {
        self.last_configuration >= Some(index)
    }

    /// The latest configuration in the log that ends at `end`, and its index. `None` if part of
    /// that log has not been seen.
    pub(crate) fn configuration_at(&self, end: Position) -> Option<(Index, &Configuration)> {
        match self.last_configuration {
            // An unseen entry could only be a joint configuration, which asks for more, not less.
            None => Some((Index(0), &self.first_configuration)),
            Some(_) => self.find_configuration(end),
        }
    }

    /// Like [`configuration_at`](EntryTree::configuration_at), but takes nothing unseen on trust.
    pub(crate) fn find_configuration(&self, mut at: Position) -> Option<(Index, &Configuration)> {
        while !self.is_committed(at) {
            if let Payload::Configuration(configuration) = &self.get(at)?.payload {
                return Some((at.index, configuration));
            }
            at = self.before(at)?;
        }
        (self.unseen == 0).then(|| self.committed_configuration(at.index))
    }

    /// The configuration in force at a committed index, and the index that it came with.
    pub(crate) fn committed_configuration(&self, index: Index) -> (Index, &Configuration) {
        let found = self.trunk_configurations.iter().rfind(|(at, _)| *at <= index);
        found.map_or((Index(0), &self.first_configuration), |(at, configuration)| {
            (*at, configuration)
        })
    }

    /// The highest index that any server has shown to be committed.
    pub fn commit_index(&self) -> Index {
        Index(self.trunk.len() as u64 - 1)
    }

    pub(crate) fn last_committed(&self) -> Position {
        Position {
            term: self.committed_term(self.commit_index()).unwrap_or_default(),
            index: self.commit_index(),
        }
    }

    pub(crate) fn committed_term(&self, index: Index) -> Option<Term> {
        *self.trunk.get(index.0 as usize)?
    }

    pub(crate) fn is_committed(&self, at: Position) -> bool {
        self.committed_term(at.index) == Some(at.term)
    }

    /// The committed `entry` has been applied at `index`. This adds to the trunk only what the only
    /// member of a cluster committed without sending it.
    pub(crate) fn confirm(&mut self, index: Index, entry: &Entry) {
        let is_next = index == self.commit_index() + 1;
        match self.trunk.get_mut(index.0 as usize) {
            Some(Some(_)) => return,
            Some(unseen) => {
                *unseen = Some(entry.term);
                self.unseen -= 1;
            }
            None if is_next => self.trunk.push(Some(entry.term)),
            None => return,
        }
        if let Payload::Configuration(configuration) = &entry.payload {
            let position = self.trunk_configurations.partition_point(|(at, _)| *at < index);
            self.trunk_configurations.insert(position, (index, configuration.clone()));
        }
    }

    /// The last entry that a leader before `term` has committed, and that leader.
    pub(crate) fn committed_before(&self, term: Term) -> Option<Seen<(PeerId, Position)>> {
        self.commits.range(..term).next_back().map(|(_, commit)| *commit)
    }

    /// When `index` was known to be committed at the latest, and by whom.
    pub fn committer(&self, index: Index) -> Option<(Duration, PeerId)> {
        self.commits
            .values()
            .find(|commit| commit.what.1.index >= index)
            .map(|commit| (commit.at, commit.what.0))
    }

    /// `by`, as leader of `term`, commits up to `index` in its log, which holds `end`.
    pub(crate) fn commit(
        &mut self,
        by: PeerId,
        term: Term,
        end: Position,
        index: Index,
    ) -> Checked {
        let old = self.commit_index();
        if index <= old {
            return Ok(());
        }
        self.trunk.resize(index.0 as usize + 1, None);
        // An entry of the same term as `end` lies on the path to it.
        let mut at =
            Some(Position { index, ..end }).filter(|&at| self.get(at).is_some()).or(Some(end));
        let mut configurations = Vec::new();
        while let Some(here) = at.filter(|here| here.index > old) {
            if here.index <= index {
                self.trunk[here.index.0 as usize] = Some(here.term);
                if let Some(Payload::Configuration(configuration)) =
                    self.get(here).map(|known| &known.payload)
                {
                    configurations.push((here.index, configuration.clone()));
                }
            }
            at = self.before(here);
        }
        self.unseen +=
            self.trunk[old.0 as usize + 1..].iter().filter(|term| term.is_none()).count();
        self.trunk_configurations.extend(configurations.into_iter().rev());
        if let (Some(here), Some(committed)) = (at, self.committed_term(old))
            && here.term != committed
        {
            let what = format!(
                "{by} committed a log with {here}, where one of term {committed} was committed before."
            );
            return Err(rules::LEADER_COMPLETENESS.broken(what).into());
        }
        self.commits.insert(term, Seen::now((by, self.last_committed())));
        Ok(())
    }
}
