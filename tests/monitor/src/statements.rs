//! Checks what a request says about its sender's own log.
//!
//! A wrong statement misleads other servers, and they would then be blamed for what they do.

use std::time::Duration;

use contract::{AppendEntries, Index, PeerId, Term};

use crate::facts::{Checked, Facts};
use crate::rules;
use crate::tree::{Position, Seen};

impl Facts {
    /// Whether `at` can have been in `id`'s log or snapshot at any time so far.
    fn may_have_held(&self, id: PeerId, at: Position) -> bool {
        if at.index == Index(0) {
            return at.term == Term(0);
        }
        self.was_sent(id, at) || self.knows_otherwise(id, at)
    }

    fn reads_statements_of(&self, id: PeerId) -> bool {
        self.checks.logs && !self.peers[id.0].scripted
    }

    /// `id` asks for votes in `term`, and says that its log ends at `last`.
    pub(crate) fn states_log_end(&self, id: PeerId, term: Term, last: Position) -> Checked {
        if !self.reads_statements_of(id) {
            return Ok(());
        }
        let peer = &self.peers[id.0];
        // Without word of a later leader, it had applied all this before it built the request.
        let is_latest = peer.leader_term < term && peer.led.iter().all(|&led| led < term);
        let applied = peer.applied.unwrap_or_default();
        let truth = if !self.may_have_held(id, last) {
            "it has never had such an entry".to_string()
        } else if is_latest && peer.has_snapshot && applied > last.index {
            format!("it has applied up to index {applied}")
        } else {
            return Ok(());
        };
        let what = format!("{id}'s RequestVote says that its log ends at {last}, but {truth}.");
        let mut failure = match peer.last_snapshot.filter(|snapshot| snapshot.what == last) {
            // The request is true, then, and the log has been cut back to that snapshot.
            Some(Seen { at, .. }) if applied > last.index && self.may_have_held(id, last) => {
                let what = format!("{what} It has gone back to an old snapshot.");
                let failure = self.broken(&rules::SNAPSHOT_MOVES_FORWARD, id, Duration::ZERO, what);
                failure.event(at, id, format!("gets a snapshot that ends at {last}"))
            }
            _ => rules::REQUEST_DESCRIBES_LOG.broken(what),
        };
        if let Some(holds) = peer.holds {
            failure = failure.event(holds.at, id, format!("acknowledges {}", holds.last));
        }
        Err(failure.now(id, format!("campaigns in term {term}")).into())
    }

    /// A follower applies the request's entries up to its `leader_commit`, so those must be the
    /// committed ones.
    pub(crate) fn states_commit_index(&self, id: PeerId, request: &AppendEntries) -> Checked {
        let prev = request.prev_log_index;
        if request.leader_commit < prev || !self.reads_statements_of(id) {
            return Ok(());
        }
        let count = request.entries.len().min((request.leader_commit - prev) as usize);
        let term = request.entries[..count].last().map_or(request.prev_log_term, |last| last.term);
        let last = Position { term, index: prev + count as u64 };
        match self.tree.committed_term(last.index) {
            // A heartbeat may name an entry that no log has, which is only refused.
            Some(committed) if committed != term && self.tree.get(last).is_some() => {
                let what = format!(
                    "{id}'s AppendEntries of term {} has {last} and a leader_commit of {}. But the \
                     entry that is committed there is of term {committed}.",
                    request.term, request.leader_commit
                );
                Err(rules::REQUEST_DESCRIBES_LOG.broken(what).now(id, "sends that request").into())
            }
            _ => Ok(()),
        }
    }

    /// A leader's entries follow an entry that it has, and those of its own term follow the end of
    /// the log with which it was elected.
    pub(crate) fn states_previous_entry(&self, id: PeerId, request: &AppendEntries) -> Checked {
        if request.entries.is_empty() || !self.reads_statements_of(id) {
            return Ok(());
        }
        let (term, entries) = (request.term, &request.entries);
        let prev = Position { term: request.prev_log_term, index: request.prev_log_index };
        if !self.may_have_held(id, prev) {
            let what = format!(
                "{id}'s AppendEntries says that its entries follow {prev}, but it has never had such an entry."
            );
            return Err(rules::REQUEST_DESCRIBES_LOG.broken(what).into());
        }

        let Some(elected) = self.elections[&term].campaign_of(id) else { return Ok(()) };
        if prev.term >= term || elected.what.term >= term {
            return Ok(());
        }
        let inherited = entries.partition_point(|entry| entry.term < term);
        let (end, last) = (prev.index + inherited as u64, elected.what);
        let what = if end > last.index {
            format!(
                "{id} sent an entry of an earlier term at index {end}, past the log that it was elected with."
            )
        } else if end < last.index && inherited < entries.len() {
            format!(
                "{id} sent an entry of its own at index {}, inside the log that it was elected with.",
                end + 1
            )
        } else {
            return Ok(());
        };
        let failure = rules::LEADER_APPEND_ONLY.broken(what);
        let failure =
            failure.event(elected.at, id, format!("campaigns with a log that ends at {last}"));
        Err(failure.now(id, format!("sends that entry, as leader of term {term}")).into())
    }
}
