//! The three roles, and every change from one to another (Figure 4).
//!
//! | From | When | Function |
//! |---|---|---|
//! | Follower, candidate | The election timer runs out | [`Core::become_candidate`] |
//! | Candidate | A majority has voted for it | [`Core::become_leader`] |
//! | Candidate | It hears from the leader of its term | [`Core::become_follower`] |
//! | Any | A request or a reply has a higher term | [`Core::become_follower`] |
//! | Leader | Its own removal from the cluster has committed | [`Core::become_follower`] |

use std::collections::BTreeMap;
use std::time::Duration;

use contract::{Index, Members, NotLeader, Payload, PeerId, Term};

use super::Core;
use super::progress::Progress;

/// Each role owns the fields that only it needs. A change of role drops them, so a vote or a
/// `match_index` of an earlier term cannot be used by mistake.
pub enum Role {
    Follower(Follower),
    Candidate(Candidate),
    Leader(Leader),
}

#[derive(Default)]
pub struct Follower {
    /// The leader of the current term, once it has been heard.
    pub leader: Option<KnownLeader>,
    /// The snapshot that this leader is sending, as far as it has arrived.
    pub incoming_snapshot: Option<IncomingSnapshot>,
}

/// The part of a snapshot that a follower has received.
pub struct IncomingSnapshot {
    /// The last index that the snapshot covers, which tells it from the leader's other snapshots.
    pub index: Index,
    /// Its bytes from the start, with no gap.
    pub data: Vec<u8>,
}

/// What a follower knows of its leader.
#[derive(Clone, Copy)]
pub struct KnownLeader {
    pub id: PeerId,
    /// When its latest request arrived.
    pub last_heard: Duration,
}

#[derive(Default)]
pub struct Candidate {
    /// Who has voted for it in this term. It is a set, so a voter cannot count twice.
    pub votes: Members,
}

/// Figure 2, "Volatile state on leaders".
#[derive(Default)]
pub struct Leader {
    /// Every server that is sent entries: the other members, and those about to join or leave.
    pub followers: BTreeMap<PeerId, Progress>,
    /// The change of members whose new servers are catching up, if there is one.
    pub catch_up: Option<CatchUp>,
}

/// A change of members whose new servers are catching up. It is not in the log, so a leader that
/// steps down forgets it.
pub struct CatchUp {
    /// The members that were asked for.
    pub members: Members,
    /// The leader's last index at that time. The new servers have to get this far.
    pub target_index: Index,
}

impl Core {
    /// Becomes a follower that knows no leader yet. The term and the vote stay as they are.
    pub(super) fn become_follower(&mut self) {
        // A leader's timer has not been running, so it starts now. Anybody else's runs on: if every
        // higher term restarted it, a candidate that cannot win would hold back the peers that can.
        if self.is_leader() {
            log::info!("steps down in term {}", self.term());
            self.restart_election_timer();
        }
        self.role = Role::Follower(Follower::default());
    }

    /// Figure 2, "Candidates": moves to the next term, votes for itself, and asks the others.
    pub(super) fn become_candidate(&mut self) {
        self.set_term_and_vote(self.term() + 1, Some(self.me));
        self.role = Role::Candidate(Candidate::default());
        log::debug!("campaigns in term {}", self.term());
        self.request_votes();
        // In a cluster of one, this vote wins the election.
        self.count_vote(self.me);
    }

    /// Figure 2, "Leaders": starts every follower's progress afresh. Their first requests are due
    /// at once, so the next [`Core::tick`] announces the new leader.
    pub(super) fn become_leader(&mut self) {
        log::info!("leads term {}", self.term());
        self.role = Role::Leader(Leader::default());
        self.update_followers();
        // Entries of earlier terms commit only along with one of this term (section 5.4.2). With a
        // no-op they need not wait for the service's next command.
        self.propose(Payload::Noop);
    }

    /// Figure 2, "All Servers": a higher term, in a request or a reply, makes this peer a follower
    /// in that term.
    pub(super) fn observe_term(&mut self, term: Term) {
        if term > self.term() {
            self.set_term_and_vote(term, None);
            self.become_follower();
        }
    }

    /// Notes that a request has come from `leader`, who leads the current term.
    pub(super) fn follow(&mut self, leader: PeerId) {
        match self.role {
            Role::Follower(_) => {}
            // Figure 2, "Candidates": somebody else has won this election.
            Role::Candidate(_) => self.become_follower(),
            Role::Leader(_) => {
                panic!("election safety is broken: term {} has two leaders", self.term())
            }
        }
        if let Role::Follower(follower) = &mut self.role {
            follower.leader = Some(KnownLeader { id: leader, last_heard: self.now });
        }
        self.restart_election_timer();
    }

    /// An error unless this peer leads. The error names the current term's leader, if it is known.
    pub(super) fn require_leadership(&self) -> Result<(), NotLeader> {
        match &self.role {
            Role::Leader(_) => Ok(()),
            Role::Candidate(_) => Err(NotLeader { leader: None }),
            Role::Follower(follower) => {
                Err(NotLeader { leader: follower.leader.map(|leader| leader.id) })
            }
        }
    }
}
