//! The rules of voting and of becoming leader.

use std::time::Duration;

use contract::{Configuration, Index, Members, PeerId, RequestVote, Term};
use labtest::Rule;

use crate::facts::{Asked, Checked, Election, Facts, Question, Vote};
use crate::rules;
use crate::tree::{Position, Seen};

/// Whether those that `agree` are a majority of each of the configuration's sets.
pub fn is_quorum(configuration: &Configuration, agrees: impl Fn(PeerId) -> bool) -> bool {
    configuration.sets().all(|set| set.iter().filter(|&&peer| agrees(peer)).count() > set.len() / 2)
}

/// A configuration in words.
pub fn in_words(configuration: &Configuration) -> String {
    let sets: Vec<String> = configuration.sets().map(|set| format!("{set:?}")).collect();
    sets.join(" and ")
}

impl Facts {
    pub(crate) fn election(&mut self, term: Term) -> &mut Election {
        self.elections.entry(term).or_default()
    }

    pub(crate) fn leader_of(&self, term: Term) -> Option<PeerId> {
        Some(self.elections.get(&term)?.leader?.what)
    }

    /// How far the latest campaign of `id` has got, unless it has won or has heard a leader since.
    pub(crate) fn unfinished_campaign(&self, id: PeerId) -> Option<String> {
        let peer = &self.peers[id.0];
        let mut latest_first = self.elections.iter().rev();
        let campaign = latest_first
            .find_map(|(&term, election)| Some((term, election, election.campaign_of(id)?)));
        let last_event = campaign.map_or(Duration::ZERO, |(.., last)| last.at);
        let last_event = last_event.max(peer.holds.map_or(Duration::ZERO, |holds| holds.at));
        if let Some(Seen { what: last, at }) = peer.pre_vote.filter(|seen| seen.at > last_event) {
            let at = at.as_secs_f64();
            return Some(format!(
                "asked for pre-votes at {at:.3} s with a log that ends at {last}, and has not campaigned since"
            ));
        }
        let (term, election, last) = campaign?;
        if peer.leader_term >= term || peer.led.contains(&term) {
            return None;
        }
        let voters: Members = election.votes_received_by(id).map(|vote| vote.what.voter).collect();
        Some(format!(
            "campaigned in term {term} with a log that ends at {}, and was sent the votes of {voters:?}",
            last.what
        ))
    }

    pub(crate) fn campaigns(&mut self, id: PeerId, request: &RequestVote) -> Checked {
        let (term, last) =
            (request.term, Position { term: request.last_log_term, index: request.last_log_index });
        self.uses_given_votes |= !self.peers[id.0].scripted;
        if self.election(term).campaign_of(id).is_some() {
            return Ok(());
        }
        self.election(term).campaigns.push(Seen::now((id, last)));
        self.votes(id, id, term)?;
        self.states_log_end(id, term, last)?;
        // It left the earlier term, and so had acknowledged, before it built this request.
        match self.peers[id.0].holds {
            Some(holds) if holds.leader_term < term && last < holds.last => {
                let failure = if holds.by_snapshot && last.index > holds.last.index {
                    let what = format!("{id} has kept entries that conflict with its snapshot.");
                    self.broken(&rules::SNAPSHOT_REPLACES_LOG, id, holds.at, what)
                } else {
                    let what = format!("{id} has lost {}, which it had acknowledged.", holds.last);
                    self.broken(&rules::ACKED_ENTRIES_KEPT, id, holds.at, what)
                };
                let failure = failure.event(holds.at, id, format!("acknowledges {}", holds.last));
                Err(failure.now(id, format!("campaigns with a log that ends at {last}")).into())
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn vote_asked(&mut self, voter: PeerId, request: &RequestVote) -> Question {
        let (candidate, saves) = (request.candidate_id, self.peers[voter.0].saves);
        let asked = &mut self.election(request.term).asked;
        if !asked.iter().any(|&(by, of, _)| (by, of) == (candidate, voter)) {
            asked.push((candidate, voter, saves));
        }
        Question::Vote {
            last: Position { term: request.last_log_term, index: request.last_log_index },
        }
    }

    pub(crate) fn grants(&mut self, asked: &Asked, last: Position) -> Checked {
        let Asked { from: candidate, to: voter, term, .. } = *asked;
        self.votes(voter, candidate, term)?;
        let peer = &self.peers[voter.0];
        let grant = || format!("grants its vote to {candidate} in term {term}");

        // It accepts nothing of an earlier term after this vote, so it had acknowledged before.
        if let Some(holds) = peer.holds
            && holds.leader_term < term
            && last < holds.last
        {
            let what = format!("{voter} voted for {candidate}, whose log is behind its own.");
            let failure = self.broken(&rules::ELECTION_RESTRICTION, voter, holds.at, what);
            let failure = failure.event(holds.at, voter, format!("acknowledges {}", holds.last));
            let failure = failure.event(
                asked.at,
                voter,
                format!("is asked by {candidate}, whose log ends at {last}"),
            );
            return Err(failure.now(voter, grant()).into());
        }
        if self.checks.saves
            && !peer.scripted
            && self.elections[&term].asked.contains(&(candidate, voter, peer.saves))
        {
            let failure = rules::SAVE_BEFORE_REPLY
                .broken(format!("{voter} granted a vote that it had not saved."));
            let failure =
                failure.event(asked.at, voter, format!("is asked for its vote by {candidate}"));
            return Err(failure.now(voter, format!("{}, with no save in between", grant())).into());
        }
        Ok(())
    }

    fn votes(&mut self, voter: PeerId, candidate: PeerId, term: Term) -> Checked {
        let votes = &mut self.election(term).votes;
        let in_words = |chosen| match chosen == voter {
            true => format!("campaigns in term {term}, and so votes for itself"),
            false => format!("grants its vote to {chosen} in term {term}"),
        };
        match votes.iter().find(|vote| vote.what.voter == voter).copied() {
            None => votes.push(Seen::now(Vote { candidate, voter })),
            Some(Seen { what: Vote { candidate: first, .. }, at }) if first != candidate => {
                let what = format!("{voter} voted twice in term {term}.");
                let failure = self.broken(&rules::ONE_VOTE_PER_TERM, voter, at, what);
                return Err(failure
                    .event(at, voter, in_words(first))
                    .now(voter, in_words(candidate))
                    .into());
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// `id` acts as the leader of `term`.
    pub(crate) fn leads(&mut self, id: PeerId, term: Term) -> Checked {
        if self.peers[id.0].led.last() == Some(&term) {
            return Ok(());
        }
        let acts = || format!("acts as leader of term {term}");
        match self.election(term).leader {
            Some(first) if first.what == id => return Ok(()),
            Some(first) => {
                let what = format!("{} and {id} both led term {term}.", first.what);
                let failure = rules::ONE_LEADER_PER_TERM.broken(what);
                return Err(failure.event(first.at, first.what, acts()).now(id, acts()).into());
            }
            None => self.election(term).leader = Some(Seen::now(id)),
        }
        self.peers[id.0].led.push(term);
        if self.peers[id.0].scripted || !self.can_read(self.uses_given_votes) {
            return Ok(());
        }
        let last = self.elections[&term].campaign_of(id);
        if last.is_none() && self.may_have_been_alone(id) {
            return Ok(());
        }
        self.was_elected(id, term, last)?;
        last.map_or(Ok(()), |last| self.is_complete(id, term, last))
    }

    fn was_elected(&self, id: PeerId, term: Term, last: Option<Seen<Position>>) -> Checked {
        let end = last.map_or(self.tree.last_committed(), |last| last.what);
        let Some((since, configuration)) = self.tree.configuration_at(end) else { return Ok(()) };
        let grants = || self.elections[&term].votes_received_by(id);
        if is_quorum(configuration, |voter| {
            voter == id || grants().any(|grant| grant.what.voter == voter)
        }) {
            return Ok(());
        }
        let voters: Members = grants().map(|grant| grant.what.voter).chain([id]).collect();
        let mut failure = match last {
            Some(last) => {
                let what = format!(
                    "{id} led term {term} with the votes of {voters:?}, no majority of {}.",
                    in_words(configuration)
                );
                let has_majority_of = |set: &Members| 2 * (set & &voters).len() > set.len();
                let rule = if since > Index(0) && !configuration.sets().any(has_majority_of) {
                    // It has not just left one set out. It goes by other members altogether.
                    &rules::LATEST_CONFIGURATION
                } else {
                    self.quorum_rule(since, configuration, &rules::LEADER_NEEDS_MAJORITY)
                };
                // A crash may have cost it a configuration, but not the first one.
                let matters_from = if since > Index(0) { Duration::ZERO } else { last.at };
                let failure = self.broken(rule, id, matters_from, what);
                failure.event(last.at, id, format!("campaigns in term {term}"))
            }
            None => rules::LEADS_ONLY_TERM_WON.broken(format!(
                "{id} acted as leader of term {term}, in which it never asked for a vote."
            )),
        };
        let election = &self.elections[&term];
        if last.is_none()
            && let Some(&(rival, ..)) = election.asked.iter().find(|(_, voter, _)| *voter == id)
            && let Some(campaign) = election.campaign_of(rival)
        {
            failure =
                failure.event(campaign.at, rival, format!("asks {id} for its vote in term {term}"));
        } else if let Some(pre_vote) = self.peers[id.0].pre_vote {
            failure = failure.event(pre_vote.at, id, "asks for pre-votes, which are not votes");
        }
        for grant in grants().take(6) {
            failure = failure.event(
                grant.at,
                id,
                format!("gets {}'s vote for term {term}", grant.what.voter),
            );
        }
        let earlier = self.elections.range(..term).rev().take(3);
        let stale = earlier
            .flat_map(|(term, election)| election.received.iter().map(move |grant| (term, grant)));
        for (term, grant) in stale.filter(|(_, grant)| {
            grant.what.candidate == id && last.is_none_or(|last| grant.at >= last.at)
        }) {
            failure = failure.event(
                grant.at,
                id,
                format!("gets {}'s vote for the earlier term {term}", grant.what.voter),
            );
        }
        Err(failure.now(id, format!("acts as leader of term {term}")).into())
    }

    /// The rule to name for a missing majority of `configuration`, which came with index `since`.
    pub(crate) fn quorum_rule(
        &self,
        since: Index,
        configuration: &Configuration,
        plain: &'static Rule,
    ) -> &'static Rule {
        match configuration {
            Configuration::Joint { .. } => &rules::JOINT_MAJORITIES,
            Configuration::Stable(_) if self.tree.has_configuration_from(since) => {
                &rules::LATEST_CONFIGURATION
            }
            Configuration::Stable(_) => plain,
        }
    }

    fn is_complete(&self, id: PeerId, term: Term, last: Seen<Position>) -> Checked {
        match self.tree.committed_before(term) {
            Some(Seen { what: (by, committed), at }) if last.what < committed => {
                let what = format!("{id} leads term {term} without the committed {committed}.");
                let failure = rules::LEADER_COMPLETENESS.broken(what).event(
                    at,
                    by,
                    format!("commits {committed}"),
                );
                let failure = failure.event(
                    last.at,
                    id,
                    format!("campaigns with a log that ends at {}", last.what),
                );
                Err(failure.now(id, format!("acts as leader of term {term}")).into())
            }
            _ => Ok(()),
        }
    }
}
