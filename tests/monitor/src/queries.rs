//! What the monitor has learnt, for tests that decide their next step by it.

use std::time::Duration;

use contract::{Configuration, Entry, Index, PeerId, Term};

use crate::{EntryTree, Monitor, Position};

impl Monitor {
    /// Looks at every entry that has been seen.
    pub fn with_tree<T>(&self, look: impl FnOnce(&EntryTree) -> T) -> T {
        look(&self.facts.lock().tree)
    }

    /// The highest index that any server has shown to be committed.
    pub fn commit_index(&self) -> Index {
        self.facts.lock().tree.commit_index()
    }

    /// The entry at that index.
    pub fn last_committed(&self) -> Position {
        self.facts.lock().tree.last_committed()
    }

    /// Whether the leader of `term` has appended a joint configuration.
    pub fn has_begun_change(&self, term: Term) -> bool {
        self.facts.lock().tree.configurations().any(|(at, configuration)| {
            at.term == term && matches!(configuration, Configuration::Joint { .. })
        })
    }

    /// The configuration in force at a committed index.
    pub fn committed_configuration(&self, index: Index) -> Configuration {
        self.facts.lock().tree.committed_configuration(index).1.clone()
    }

    /// The configuration by which progress is due: the last committed one. `None` if some log may
    /// hold the start of a later change.
    pub fn settled_configuration(&self) -> Option<Configuration> {
        let tree = &self.facts.lock().tree;
        let (_, committed) = tree.committed_configuration(tree.commit_index());
        let is_unsettled = tree.configurations().any(|(at, configuration)| {
            at > tree.last_committed() && matches!(configuration, Configuration::Joint { .. })
        });
        (!is_unsettled).then(|| committed.clone())
    }

    /// The latest configuration in the log that ends at `end`, if the wire has shown that log.
    pub fn configuration_at(&self, end: Position) -> Option<Configuration> {
        self.facts.lock().tree.find_configuration(end).map(|(_, found)| found.clone())
    }

    /// The whole log that ends at `end`. `None` if the wire has not shown all of it.
    pub fn log_ending_at(&self, end: Position) -> Option<Vec<Entry>> {
        self.facts.lock().tree.log_ending_at(end)
    }

    /// The last term in which `id` has campaigned, and where its log ended then.
    pub fn last_campaign(&self, id: PeerId) -> Option<(Term, Position)> {
        let facts = self.facts.lock();
        let mut latest_first = facts.elections.iter().rev();
        latest_first.find_map(|(&term, election)| Some((term, election.campaign_of(id)?.what)))
    }

    /// When `id` last asked for a pre-vote, and where its log ended then.
    pub fn last_pre_vote(&self, id: PeerId) -> Option<(Duration, Position)> {
        self.facts.lock().peers[id.0].pre_vote.map(|seen| (seen.at, seen.what))
    }

    /// The highest term that `id` has put in any message.
    pub fn term_shown_by(&self, id: PeerId) -> Term {
        self.facts.lock().peers[id.0].term.what
    }

    /// Whether servers have called each other with requests that are not the contract's.
    pub fn saw_own_messages(&self) -> bool {
        self.facts.lock().uses_own_messages
    }

    /// The last index that `id` has acknowledged to the latest leader that it has heard. 0 if none.
    pub fn acknowledged_by(&self, id: PeerId) -> Index {
        self.facts.lock().peers[id.0].holds.map_or(Index(0), |holds| holds.last.index)
    }

    /// How far the server has applied since it last started.
    pub fn applied_by(&self, id: PeerId) -> Index {
        self.facts.lock().peers[id.0].applied.unwrap_or_default()
    }

    /// The entry that has been applied at `index`, and how many servers have come that far.
    pub fn applied_at(&self, index: Index) -> Option<(Entry, usize)> {
        let facts = self.facts.lock();
        let first = facts.applied.get(index.0 as usize)?.as_ref()?;
        Some((
            first.entry.clone(),
            facts.peers.iter().filter(|peer| peer.applied >= Some(index)).count(),
        ))
    }

    /// Every entry that any server has applied, in order.
    pub fn applied_entries(&self) -> Vec<(Index, Entry)> {
        let facts = self.facts.lock();
        let entries = (0..).map(Index).zip(&facts.applied);
        entries.filter_map(|(index, first)| Some((index, first.as_ref()?.entry.clone()))).collect()
    }

    /// The last configuration that any server has applied, and its index.
    pub fn applied_configuration(&self) -> Option<(Index, Configuration)> {
        self.facts.lock().applied_configuration.clone()
    }

    /// The highest index that any server has applied an entry at.
    pub fn highest_applied(&self) -> Index {
        Index(self.facts.lock().applied.len().saturating_sub(1) as u64)
    }

    /// What the wire shows of a server, for the report of a run that made no progress.
    pub fn describe(&self, id: PeerId) -> String {
        let facts = self.facts.lock();
        let peer = &facts.peers[id.0];
        let holds = peer.holds.map_or(String::new(), |holds| {
            format!("acknowledged {} to the leader of term {}, ", holds.last, holds.leader_term)
        });
        let mut words = format!("{holds}applied up to index {}", peer.applied.unwrap_or_default());
        for (request, count) in peer.refusals.iter().filter(|(_, count)| *count > 1) {
            words += &format!(", refused the last {count} {request} requests");
        }
        if let Some(campaign) = facts.unfinished_campaign(id) {
            words += &format!("; {campaign}");
        }
        words
    }
}
