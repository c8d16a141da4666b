//! The commit rule: nobody may treat an entry as committed before the acknowledgements allow it.

use contract::{Configuration, Index, PeerId, Term};

use crate::elections::{in_words, is_quorum};
use crate::facts::{Checked, Facts};
use crate::rules;
use crate::tree::Position;

impl Facts {
    /// `id` shows, in a request or an apply, that it takes `index` for committed.
    ///
    /// It may have learnt that from any earlier leader, whose claim was then checked here.
    /// Otherwise it has worked it out itself, in one of the terms that it has led.
    pub(crate) fn claims_commit(&mut self, id: PeerId, index: Index) -> Checked {
        let known = self.tree.commit_index().max(self.committed_alone);
        if index <= known || !self.can_read(self.uses_given_entries) {
            return Ok(());
        }
        if self.may_have_been_alone(id) && self.may_commit_alone(id, index) {
            // The wire may not have shown these entries, so they join the trunk as they are applied.
            self.committed_alone = index;
            return Ok(());
        }
        let proof = self.peers[id.0]
            .led
            .iter()
            .rev()
            .find_map(|&term| Some((term, self.proof(id, term, index)?)));
        let Some((term, end)) = proof else { return self.commits_too_early(id, index) };
        self.tree.commit(id, term, end, index)
    }

    /// An entry at `index` or later that `leader` may commit in `term`.
    fn proof(&self, leader: PeerId, term: Term, index: Index) -> Option<Position> {
        let acknowledged = &self.elections[&term].acknowledged;
        // The leader may have counted copies of just this entry, under the configuration there.
        let own = Some(Position { term, index }).filter(|&at| self.tree.before(at).is_some());
        let ends = acknowledged.iter().map(|end| end.what).filter(|end| end.index >= index);
        own.into_iter().chain(ends).find(|&end| self.may_commit(leader, term, end))
    }

    fn holds(&self, peer: PeerId, leader: PeerId, term: Term, index: Index) -> bool {
        peer == leader
            || self.elections[&term]
                .acknowledged
                .get(peer.0)
                .is_some_and(|end| end.what.index >= index)
    }

    fn may_commit(&self, leader: PeerId, term: Term, end: Position) -> bool {
        let holds = |peer| self.holds(peer, leader, term, end.index);
        let Some((since, configuration)) = self.tree.configuration_at(end) else { return true };
        if end.term != term {
            // The paper allows this one exception (section 5.4.2).
            return configuration.sets().flatten().all(|&peer| holds(peer));
        }
        is_quorum(configuration, holds)
            || match configuration {
                // With the joint entry committed, the leader may have appended the new set unseen.
                Configuration::Joint { new, .. } if since < end.index => {
                    is_quorum(&Configuration::Stable(new.clone()), holds)
                        && (since <= self.tree.commit_index()
                            || self.joint_is_safe(leader, term, since, configuration))
                }
                _ => false,
            }
    }

    /// Whether both majorities hold the joint entry at `since`, and an entry of `term` with it.
    fn joint_is_safe(
        &self,
        leader: PeerId,
        term: Term,
        since: Index,
        joint: &Configuration,
    ) -> bool {
        let acknowledged = &self.elections[&term].acknowledged;
        let mut ends = acknowledged
            .iter()
            .map(|end| end.what)
            .filter(|end| end.index >= since && end.term == term);
        ends.any(|end| is_quorum(joint, |peer| self.holds(peer, leader, term, end.index)))
    }

    fn commits_too_early(&self, id: PeerId, index: Index) -> Checked {
        let peer = &self.peers[id.0];
        let Some(&term) = peer.led.last().filter(|&&term| term >= peer.leader_term) else {
            let what =
                format!("{id} applied index {index}, which no leader has said to be committed.");
            let known = format!(
                "applies it; leaders have committed up to index {}",
                self.tree.commit_index()
            );
            return Err(rules::APPLY_ONLY_COMMITTED.broken(what).now(id, known).into());
        };
        let election = &self.elections[&term];
        let holders: contract::Members = (0..self.peers.len())
            .map(PeerId)
            .filter(|&peer| self.holds(peer, id, term, index))
            .collect();
        let own = Some(Position { term, index }).filter(|&at| self.tree.get(at).is_some());
        let ends =
            election.acknowledged.iter().map(|end| end.what).filter(|end| end.index >= index);
        let end = own.or(ends.min()).unwrap_or(self.tree.last_committed());
        let (since, configuration) =
            self.tree.configuration_at(end).unwrap_or(self.tree.committed_configuration(index));

        let mut failure = if is_quorum(configuration, |peer| holders.contains(&peer)) {
            rules::COMMIT_OWN_TERM.broken(format!(
                "{id} committed index {index} in term {term}, when a majority held only entries of earlier terms."
            ))
        } else {
            self.quorum_rule(since, configuration, &rules::COMMIT_NEEDS_MAJORITY).broken(format!(
                "{id} committed index {index} in term {term}, when it was known to be on {holders:?}: no majority of {}.",
                in_words(configuration)
            ))
        };
        if let Some(leader) = election.leader {
            failure = failure.event(leader.at, id, format!("becomes leader of term {term}"));
        }
        for (follower, end) in
            election.acknowledged.iter().enumerate().filter(|(_, end)| end.what.index > Index(0))
        {
            failure = failure.event(
                end.at,
                PeerId(follower),
                format!("acknowledges up to {}, to the leader of term {term}", end.what),
            );
        }
        Err(failure.now(id, format!("treats index {index} as committed")).into())
    }
}
