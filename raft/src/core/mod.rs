//! Raft as a pure state machine.
//!
//! Its driver sets the time, calls a method for each event, and then [`Core::tick`]. After that it
//! saves [`Core::take_unsaved`], and only then lets out the replies, [`Core::take_messages`] and
//! [`Core::next_apply`].

mod commit;
mod election;
mod log;
mod membership;
mod progress;
mod replication;
mod snapshot;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use contract::{
    AppendEntries, Index, InstallSnapshot, Members, PeerId, PeerState, RequestVote, Term,
};
use labrt::rand::Generator;

pub use self::log::{Log, Snapshot};
use self::membership::CatchUp;
use self::progress::Progress;
pub use self::replication::AppendSent;
pub use self::snapshot::PieceSent;

/// The longest that a leader leaves a follower without a message.
const HEARTBEAT: Duration = Duration::from_millis(100);
/// How long a peer waits for a leader before it campaigns: at least three heartbeats.
const ELECTION_TIMEOUT: Range<Duration> = Duration::from_millis(300)..Duration::from_millis(600);
/// Bytes of commands or of snapshot in one message. A single larger command still goes, alone.
const MOST_BYTES_A_MESSAGE: usize = 64 * 1024;

/// Figure 2's persistent state.
pub struct Stored {
    /// The latest term seen. It never goes back.
    pub term: Term,
    /// Who has this peer's vote in `term`. It is cleared only when the term moves on.
    pub voted_for: Option<PeerId>,
    pub log: Log,
}

/// How [`Stored`] has changed since it was last saved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unsaved {
    /// The term or the vote.
    pub vote: bool,
    /// The first of the entries that were appended.
    pub entries_from: Option<Index>,
    pub truncation: bool,
    pub snapshot: bool,
}

/// A request to send, with what the core will need to know about it when the reply comes.
#[derive(Debug)]
pub enum Message {
    Vote(RequestVote),
    Append(AppendEntries, AppendSent),
    Piece(InstallSnapshot, PieceSent),
}

enum Role {
    Follower(Follower),
    Candidate { votes: Members },
    Leader(Leader),
}

#[derive(Default)]
struct Follower {
    /// This term's leader, and when it was last heard.
    leader: Option<(PeerId, Duration)>,
    /// The index of the snapshot that this leader is sending, and its pieces so far.
    incoming: Option<(Index, Vec<u8>)>,
}

#[derive(Default)]
struct Leader {
    /// Everybody else who is sent entries, with a vote or without.
    followers: BTreeMap<PeerId, Progress>,
    catch_up: Option<CatchUp>,
}

/// One peer's whole state.
pub struct Core {
    me: PeerId,
    /// How many servers exist, members or not.
    servers: usize,
    stored: Stored,
    unsaved: Unsaved,
    role: Role,
    /// The last index known to be committed. It never goes back, nor below the snapshot.
    commit_index: Index,
    /// The last index handed to the service. At most `commit_index`.
    last_applied: Index,
    now: Duration,
    election_deadline: Duration,
    generator: Generator,
    outbox: Vec<(PeerId, Message)>,
}

impl Core {
    /// A follower at time zero, whose timeouts follow from `seed`.
    pub fn new(me: PeerId, servers: usize, stored: Stored, seed: u64) -> Core {
        let covered = stored.log.snapshot().index;
        let mut generator = Generator::new(seed);
        Core {
            me,
            servers,
            stored,
            unsaved: Unsaved::default(),
            role: Role::Follower(Follower::default()),
            commit_index: covered,
            last_applied: covered,
            now: Duration::ZERO,
            election_deadline: generator.range(ELECTION_TIMEOUT),
            generator,
            outbox: Vec::new(),
        }
    }

    pub fn state(&self) -> PeerState {
        PeerState { term: self.stored.term, is_leader: matches!(self.role, Role::Leader(_)) }
    }

    pub fn set_time(&mut self, now: Duration) {
        self.now = now;
    }

    /// Does what is due: an election, or a leader's commits, changes of members and messages.
    pub fn tick(&mut self) {
        if !self.state().is_leader && self.now >= self.election_deadline {
            self.on_election_timeout();
        }
        self.advance_commit_index();
        while self.advance_change() {
            self.advance_commit_index();
        }
        self.replicate();
    }

    /// When [`Core::tick`] is next due, if nothing happens before.
    pub fn next_deadline(&self) -> Duration {
        match &self.role {
            Role::Leader(leader) => leader
                .followers
                .values()
                .map(Progress::heartbeat_due)
                .min()
                .unwrap_or(self.now + HEARTBEAT),
            _ => self.election_deadline,
        }
    }

    pub fn stored(&self) -> &Stored {
        &self.stored
    }

    pub fn take_unsaved(&mut self) -> Unsaved {
        std::mem::take(&mut self.unsaved)
    }

    pub fn take_messages(&mut self) -> impl Iterator<Item = (PeerId, Message)> {
        self.outbox.drain(..)
    }

    /// The rule for all servers: a higher term, in a request or a reply, makes a follower.
    fn observe_term(&mut self, term: Term) {
        if term > self.stored.term {
            self.set_vote(term, None);
            self.step_down();
        }
    }

    fn set_vote(&mut self, term: Term, voted_for: Option<PeerId>) {
        self.unsaved.vote |= (term, voted_for) != (self.stored.term, self.stored.voted_for);
        (self.stored.term, self.stored.voted_for) = (term, voted_for);
    }

    fn step_down(&mut self) {
        // A leader's timer has not been running. Everybody else's runs on: restarting it for a
        // candidate that cannot win would hold back the peers that can.
        if self.state().is_leader {
            ::log::info!("steps down in term {}", self.stored.term);
            self.restart_election_timer();
        }
        self.role = Role::Follower(Follower::default());
    }

    fn restart_election_timer(&mut self) {
        self.election_deadline = self.now + self.generator.range(ELECTION_TIMEOUT);
    }

    /// Takes note of a request from the leader of `term`. False if that term is over.
    fn follow(&mut self, leader: PeerId, term: Term) -> bool {
        self.observe_term(term);
        if term < self.stored.term {
            return false;
        }
        let leader = Some((leader, self.now));
        match &mut self.role {
            Role::Follower(follower) => follower.leader = leader,
            Role::Candidate { .. } => {
                self.role = Role::Follower(Follower { leader, incoming: None })
            }
            Role::Leader(_) => panic!("election safety is broken: term {term} has two leaders"),
        }
        self.restart_election_timer();
        true
    }
}
