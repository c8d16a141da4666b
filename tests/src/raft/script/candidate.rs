//! A candidate that the test plays.

use contract::{Index, PeerId, RequestVote, RequestVoteReply, Term};
use labtest::{Rule, step};

use super::{S0, Script};
use crate::rules;
use crate::time::pause;

impl Script {
    /// `id` campaigns in `term` with a log of these terms. Says whether S0 votes for it.
    pub fn ask_vote(&self, id: PeerId, term: Term, terms: &[u64]) -> bool {
        step!("{id} asks for a vote in term {term}, with the log {terms:?}");
        let last = self.neighbour(id).campaign(term, terms);
        let request = RequestVote {
            term,
            candidate_id: id,
            last_log_index: last.index,
            last_log_term: last.term,
            pre_vote: false,
        };
        self.send(id, S0, &request).is_some_and(|reply| reply.vote_granted)
    }

    /// Like [`ask_vote`](Script::ask_vote), for a vote that S0 has no reason to refuse.
    pub fn expect_vote(&self, id: PeerId, term: Term, terms: &[u64]) {
        if !self.ask_vote(id, term, terms) {
            let what = format!(
                "S0 refused {id} its vote in term {term}. {id}'s log has the terms {terms:?}."
            );
            self.fail(&rules::VOTE_GRANTED, what);
        }
    }

    /// Like [`ask_vote`](Script::ask_vote), for a vote that would break `rule`.
    pub fn expect_no_vote(&self, id: PeerId, term: Term, terms: &[u64], rule: &'static Rule) {
        if self.ask_vote(id, term, terms) {
            let what =
                format!("S0 voted for {id} in term {term}. {id}'s log has the terms {terms:?}.");
            self.fail(rule, what);
        }
    }

    /// `id`, with a log of these terms, asks whether it would get S0's vote in `term`. Only a peer that
    /// [uses pre-votes](Script::uses_pre_votes) may be asked.
    pub fn ask_pre_vote(&self, id: PeerId, term: Term, terms: &[u64]) -> Option<RequestVoteReply> {
        step!("{id} asks for a pre-vote for term {term}");
        let request = RequestVote {
            term,
            candidate_id: id,
            last_log_index: Index(terms.len() as u64),
            last_log_term: Term(terms.last().copied().unwrap_or(0)),
            pre_vote: true,
        };
        self.send(id, S0, &request)
    }

    /// Whether S0 has asked for a pre-vote so far.
    pub fn uses_pre_votes(&self) -> bool {
        self.cluster.monitor.last_pre_vote(S0).is_some()
    }

    /// Whether S0 would grant `id` a pre-vote within 3 s, if it uses them. `meanwhile` is done every 50 ms.
    pub fn gets_past_pre_vote(&self, id: PeerId, terms: &[u64], meanwhile: impl Fn()) -> bool {
        if !self.uses_pre_votes() {
            return true;
        }
        for _ in 0..60 {
            meanwhile();
            let reply = self.ask_pre_vote(id, self.next_term(), terms);
            if reply.is_some_and(|reply| reply.vote_granted) {
                return true;
            }
            pause(50);
        }
        false
    }
}
