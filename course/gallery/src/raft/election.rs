//! Campaigning and voting.

use std::sync::Arc;

use contract::{PeerId, RequestVote, RequestVoteReply, Term};
use labrt::sync::MutexGuard;
use labrt::time::Instant;

use super::{Locked, Peer, Role, State};
use crate::Lab;
use crate::Mistake::*;

impl Peer {
    pub(super) fn on_election_timeout(self: &Arc<Peer>, state: &mut State) {
        self.reset_timer(state);
        if !self.may_campaign(state)
            || (self.has(CandidateNeverRetries) && state.role != Role::Follower)
        {
            return;
        }
        if self.design().pre_vote {
            state.role = Role::PreCandidate;
            if self.has(PreVoteClearsVote) {
                state.voted_for = None;
            }
            state.votes = vec![self.me];
            state.pre_vote_round += 1;
            self.ask_for_votes(state);
        } else {
            self.become_candidate(state);
        }
    }

    fn become_candidate(self: &Arc<Peer>, state: &mut State) {
        state.term += 1;
        state.role = Role::Candidate;
        state.voted_for = Some(self.me);
        state.votes = vec![self.me];
        state.leader = None;
        state.campaign_term = state.term;
        log::debug!("campaigns in term {}", state.term);
        self.persist(state);
        self.ask_for_votes(state);
    }

    pub(super) fn ask_for_votes(self: &Arc<Peer>, state: &mut State) {
        let (pre_vote, round) = (state.role == Role::PreCandidate, state.pre_vote_round);
        let request = RequestVote {
            term: state.term + u64::from(pre_vote),
            candidate_id: self.me,
            last_log_index: state.log.last_index(),
            last_log_term: if self.has(EmptyLogHasTermZero) && state.log.entries.is_empty() {
                Term(0)
            } else {
                state.log.last_term()
            },
            pre_vote,
        };
        state.heartbeat_deadline = Instant::now() + self.design().heartbeat;
        for voter in
            self.configuration(state).members().into_iter().filter(|&voter| voter != self.me)
        {
            let request = request.clone();
            self.spawn(move |peer| peer.request_vote(voter, request, round));
        }
        self.advance_if_majority(state);
    }

    fn request_vote(self: &Arc<Peer>, voter: PeerId, request: RequestVote, round: u64) {
        let held = if self.has(LockHeldAcrossRpc) { Some(self.state.lock()) } else { None };
        let Ok(reply) = self.call(voter, request.clone(), None) else { return };
        let state = &mut match held {
            Some(state) => state,
            None => self.state.lock(),
        };
        if self.has(TermTakenAfterUnlock) && reply.term > state.term {
            MutexGuard::unlocked(state, || {});
            self.enter_term(state, reply.term);
            self.persist(state);
        }
        if self.has(LateRefusalClearsVote) && reply.term > request.term && reply.term == state.term
        {
            self.enter_term(state, reply.term);
        }
        if self.has(LateRefusalKeepsLeader) && state.role == Role::Leader {
            state.term = state.term.max(reply.term);
        }
        self.observe_reply_term(state, reply.term);
        let is_current = match state.role {
            Role::PreCandidate => request.pre_vote && round == state.pre_vote_round,
            Role::Candidate => {
                let is_this_election = request.term == state.term
                    || self.has(StaleVoteCounted)
                    || (self.has(CandidateStaysOnNewTerm) && request.term == state.campaign_term);
                !request.pre_vote && is_this_election
            }
            _ => false,
        };
        if reply.vote_granted && is_current {
            state.votes.push(voter);
            self.lead_if_elected(state);
        }
    }

    fn lead_if_elected(self: &Arc<Peer>, state: &mut Locked<'_>) {
        if state.role != Role::Candidate || !self.has_majority(state) {
            self.advance_if_majority(state);
            return;
        }
        let term = state.term;
        if self.has(ProgressResetAfterUnlock) {
            state.role = Role::Leader;
            MutexGuard::unlocked(state, || {});
            if state.leads(term) {
                self.become_leader(state);
            }
            return;
        }
        let rechecks = self.unlock_briefly(state, BecomeLeaderAfterUnlock);
        let is_late = rechecks && (state.term != term || state.role != Role::Candidate);
        if !is_late && state.role != Role::Leader {
            self.become_leader(state);
        }
    }

    fn has_majority(&self, state: &State) -> bool {
        self.configuration(state).sets().all(|set| {
            let votes = if self.has(DuplicateVoteCounted) {
                state.votes.iter().filter(|voter| set.contains(voter)).count()
            } else {
                set.iter().filter(|voter| state.votes.contains(voter)).count()
            };
            if self.has(ElectionQuorumOffByOne) {
                votes * 2 >= set.len()
            } else {
                votes * 2 > set.len()
            }
        })
    }

    /// With a majority, a pre-candidate becomes a candidate, and a candidate becomes leader.
    fn advance_if_majority(self: &Arc<Peer>, state: &mut State) {
        let won = self.has_majority(state);
        if won && state.role == Role::PreCandidate {
            self.reset_timer(state);
            self.become_candidate(state);
        } else if won {
            self.become_leader(state);
        }
    }

    pub(super) fn on_request_vote(self: &Arc<Peer>, request: RequestVote) -> RequestVoteReply {
        let state = &mut self.state.lock();
        if self.has(TimerResetOnAnyRpc) {
            self.reset_timer(state);
        }
        let hears_leader = self.hears_leader(state);
        let outsider = self.design().includes(Lab::Membership)
            && !self.configuration(state).contains(request.candidate_id);
        if request.pre_vote || (hears_leader && (self.design().sticky || outsider)) {
            let refuses =
                hears_leader || (self.has(LeaderRefusesPreVotes) && state.role == Role::Leader);
            let vote_granted =
                !refuses && request.term > state.term && self.is_up_to_date(state, &request);
            let hides_term = !vote_granted && self.has(PreVoteRefusalHasNoTerm);
            let term = if hides_term { Term(0) } else { state.term };
            return RequestVoteReply { term, vote_granted };
        }

        let (old_vote, old_role) = (state.voted_for, state.role);
        self.observe_term(state, request.term);
        if self.has(CandidateStaysOnNewTerm) && old_role == Role::Candidate {
            state.role = old_role;
        }
        let may_grant = |state: &State, vote: Option<PeerId>| {
            request.term == state.term
                && vote.is_none_or(|chosen| chosen == request.candidate_id)
                && self.is_up_to_date(state, &request)
        };
        let vote = if self.has(VoteKeptAcrossTerms) { old_vote } else { state.voted_for };
        let mut vote_granted = may_grant(state, vote);
        if vote_granted && self.unlock_briefly(state, VoteCheckThenAct) {
            vote_granted = may_grant(state, state.voted_for);
        }
        let reply = RequestVoteReply { term: state.term, vote_granted };
        if vote_granted {
            let is_repeat = state.voted_for.is_some();
            state.voted_for = Some(request.candidate_id);
            self.reset_timer(state);
            if self.has(RepeatedGrantUnsaved) {
                if is_repeat {
                    return reply;
                }
                MutexGuard::unlocked(state, || {});
            }
            if self.has(PersistVoteAfterUnlock) {
                self.persist_unlocked(state)
            } else {
                self.persist(state)
            }
        }
        reply
    }

    /// Whether there is a working leader, as far as this server can tell (section 6).
    fn hears_leader(&self, state: &State) -> bool {
        if state.role == Role::Leader {
            return self.has(LostLeaderIgnoresStrangers)
                || self.hears_majority(state, Instant::now());
        }
        state.leader.is_some_and(|(_, heard)| {
            heard.elapsed() < self.design().election_timeout.start || self.has(LeaderHeardForEver)
        })
    }

    fn is_up_to_date(&self, state: &State, request: &RequestVote) -> bool {
        let (term, index) = (state.log.last_term(), state.log.last_index());
        match self.switches.mistake {
            Some(VoteWithoutLogCheck) => true,
            Some(UpToDateByLength) => request.last_log_index >= index,
            Some(UpToDateNeedsBoth) => {
                request.last_log_term >= term && request.last_log_index >= index
            }
            _ => {
                request.last_log_term > term
                    || (request.last_log_term == term && request.last_log_index >= index)
            }
        }
    }
}
