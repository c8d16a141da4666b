//! Electing a leader (sections 5.2 and 5.4.1).

use contract::{Members, Payload, PeerId, RequestVote, RequestVoteReply, Term};

use super::commit::is_quorum;
use super::{Core, ELECTION_TIMEOUT, Follower, Leader, Message, Role};

impl Core {
    pub(super) fn on_election_timeout(&mut self) {
        self.restart_election_timer();
        if !self.may_campaign() {
            return;
        }
        self.set_vote(self.stored.term + 1, Some(self.me));
        self.role = Role::Candidate { votes: Members::new() };
        log::debug!("campaigns in term {}", self.stored.term);
        let request = RequestVote {
            term: self.stored.term,
            candidate_id: self.me,
            last_log_index: self.stored.log.last_index(),
            last_log_term: self.stored.log.last_term(),
            pre_vote: false,
        };
        let voters =
            self.stored.log.configuration().members().into_iter().filter(|&peer| peer != self.me);
        self.outbox.extend(voters.map(|peer| (peer, Message::Vote(request.clone()))));
        self.count_vote(self.me);
    }

    pub fn on_request_vote(&mut self, request: &RequestVote) -> RequestVoteReply {
        let candidate = request.candidate_id;
        let log = &self.stored.log;
        let up_to_date =
            (request.last_log_term, request.last_log_index) >= (log.last_term(), log.last_index());
        let vote_granted = if request.pre_vote {
            up_to_date && request.term > self.stored.term && !self.hears_leader()
        } else if self.hears_leader() && !log.configuration().contains(candidate) {
            // A removed server gets no heartbeats, and must not depose a working leader (section 6).
            false
        } else {
            self.observe_term(request.term);
            let free = self.stored.voted_for.is_none_or(|chosen| chosen == candidate);
            let granted = request.term == self.stored.term && free && up_to_date;
            if granted {
                self.set_vote(request.term, Some(candidate));
                self.restart_election_timer();
            }
            granted
        };
        RequestVoteReply { term: self.stored.term, vote_granted }
    }

    pub fn on_vote_reply(&mut self, voter: PeerId, asked_in: Term, reply: &RequestVoteReply) {
        self.observe_term(reply.term);
        if reply.vote_granted && asked_in == self.stored.term {
            self.count_vote(voter);
        }
    }

    fn count_vote(&mut self, voter: PeerId) {
        let Role::Candidate { votes } = &mut self.role else { return };
        votes.insert(voter);
        if is_quorum(self.stored.log.configuration(), |peer| votes.contains(&peer)) {
            log::info!("leads term {}", self.stored.term);
            self.role = Role::Leader(Leader::default());
            self.choose_followers();
            // Entries of earlier terms commit only along with one of this term (section 5.4.2).
            self.propose(Payload::Noop);
        }
    }

    /// Whether there is a working leader, as far as this server can tell.
    fn hears_leader(&self) -> bool {
        match &self.role {
            // A leader that is cut off stays leader, while the others may change the members. Were
            // it to ignore the new ones for ever, it could keep them from a majority.
            Role::Leader(leader) => is_quorum(self.stored.log.configuration(), |peer| {
                let heard = leader.followers.get(&peer).map(|progress| progress.heard);
                peer == self.me || heard.is_some_and(|at| self.now < at + ELECTION_TIMEOUT.end)
            }),
            Role::Follower(Follower { leader: Some((_, heard)), .. }) => {
                self.now < *heard + ELECTION_TIMEOUT.start
            }
            _ => false,
        }
    }
}
