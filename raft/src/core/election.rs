//! Electing a leader (sections 5.2 and 5.4.1).

use contract::{PeerId, RequestVote, RequestVoteReply, Term};

use super::membership::is_quorum;
use super::role::{Leader, Role};
use super::{Core, ELECTION_TIMEOUT, Request};

impl Core {
    /// Figure 2, "Followers" and "Candidates": a peer that has waited for a whole election timeout
    /// without hearing a leader or granting a vote starts an election.
    pub(super) fn on_election_timeout(&mut self) {
        self.restart_election_timer();
        if self.may_campaign() {
            self.become_candidate();
        }
    }

    /// Sends `RequestVote` to every other member, once. If too few answer, the timer runs out again
    /// and starts another election.
    pub(super) fn request_votes(&mut self) {
        let request = RequestVote {
            term: self.term(),
            candidate_id: self.me,
            last_log_index: self.log().last_index(),
            last_log_term: self.log().last_term(),
            pre_vote: false,
        };
        for voter in self.log().configuration().members() {
            if voter != self.me {
                self.outbox.push((voter, Request::Vote(request.clone())));
            }
        }
    }

    /// Figure 2, RequestVote, receiver steps 1 and 2: grants at most one vote in a term, and only to
    /// a candidate whose log is at least as up to date as this peer's.
    pub fn on_request_vote(&mut self, request: &RequestVote) -> RequestVoteReply {
        if request.pre_vote {
            return self.answer_pre_vote(request);
        }
        // Section 6: a removed server gets no heartbeats, so it starts elections for ever. While
        // there is a working leader, its term is not even taken, as that would depose the leader.
        let is_member = self.log().configuration().contains(request.candidate_id);
        if !is_member && self.has_working_leader() {
            return RequestVoteReply { term: self.term(), vote_granted: false };
        }
        self.observe_term(request.term);

        // Step 1: refuse a candidate of an earlier term.
        let current = request.term == self.term();
        // Step 2: the vote must still be free, and the candidate's log good enough.
        let free = self.may_vote_for(request.candidate_id);
        let up_to_date = self.is_up_to_date(request);
        let vote_granted = current && free && up_to_date;
        if vote_granted {
            self.set_term_and_vote(request.term, Some(request.candidate_id));
            // Only a grant restarts the timer. Otherwise a candidate that cannot win would keep
            // those that can from ever starting an election.
            self.restart_election_timer();
        }
        RequestVoteReply { term: self.term(), vote_granted }
    }

    /// Figure 2, "Candidates": counts a vote, if it answers a request of the current term. A reply
    /// can be seconds late, and a vote in an earlier election is no vote in this one.
    pub fn on_vote_reply(&mut self, voter: PeerId, request_term: Term, reply: &RequestVoteReply) {
        self.observe_term(reply.term);
        if reply.vote_granted && request_term == self.term() {
            self.count_vote(voter);
        }
    }

    /// Figure 2, "Candidates": with the votes of a majority, a candidate becomes leader.
    pub(super) fn count_vote(&mut self, voter: PeerId) {
        // A vote may arrive after the election has been won or lost.
        let Role::Candidate(candidate) = &mut self.role else { return };
        candidate.votes.insert(voter);
        let has_voted = |peer| candidate.votes.contains(&peer);
        if is_quorum(self.persistent.log.configuration(), has_voted) {
            self.become_leader();
        }
    }

    /// A pre-vote asks "would you vote for me in this term?", and changes nothing here. It is not in
    /// the paper, but in section 9.6 of Ongaro's dissertation.
    fn answer_pre_vote(&self, request: &RequestVote) -> RequestVoteReply {
        let vote_granted =
            request.term > self.term() && self.is_up_to_date(request) && !self.has_working_leader();
        RequestVoteReply { term: self.term(), vote_granted }
    }

    /// Whether this term's vote has not gone to somebody else. A candidate that asks twice gets the
    /// same answer twice.
    fn may_vote_for(&self, candidate: PeerId) -> bool {
        match self.persistent.voted_for {
            None => true,
            Some(chosen) => chosen == candidate,
        }
    }

    /// Section 5.4.1: whether the candidate's log is at least as up to date as this peer's. The term
    /// of the last entry decides, and the length only breaks a tie.
    fn is_up_to_date(&self, request: &RequestVote) -> bool {
        if request.last_log_term == self.log().last_term() {
            request.last_log_index >= self.log().last_index()
        } else {
            request.last_log_term > self.log().last_term()
        }
    }

    /// Whether the cluster has a leader that can commit, as far as this peer can tell.
    fn has_working_leader(&self) -> bool {
        match &self.role {
            Role::Follower(follower) => match follower.leader {
                Some(leader) => self.now < leader.last_heard + ELECTION_TIMEOUT.start,
                None => false,
            },
            Role::Candidate(_) => false,
            // Being leader is not enough. While a leader is cut off, the others may add members
            // that it has never heard of, and one of those may later need its vote.
            Role::Leader(leader) => self.hears_majority(leader),
        }
    }

    /// Whether a majority has answered this leader within the longest election timeout.
    fn hears_majority(&self, leader: &Leader) -> bool {
        let is_heard = |peer| match leader.followers.get(&peer) {
            Some(progress) => self.now < progress.last_heard() + ELECTION_TIMEOUT.end,
            None => peer == self.me,
        };
        is_quorum(self.log().configuration(), is_heard)
    }
}
