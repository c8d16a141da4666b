//! The rules of Raft, with no thread, clock, disk or network. This file has a peer's state, and
//! each file beside it adds the methods for one part of the paper.
//!
//! The driver calls [`Core::set_time`], then a method for each event, then [`Core::tick`]. The core
//! only changes its own fields. The driver then saves what [`Core::take_unsaved`] names, and after
//! that sends the replies, [`Core::take_requests`] and [`Core::take_next_apply`].

mod commit;
mod election;
mod log;
mod membership;
mod progress;
mod replication;
mod role;
mod snapshot;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::time::Duration;

use contract::{AppendEntries, Index, InstallSnapshot, PeerId, PeerState, RequestVote, Term};
use labrt::rand::Generator;

pub use self::log::{Log, Snapshot};
use self::progress::Progress;
pub use self::replication::SentEntries;
use self::role::{Follower, Role};
pub use self::snapshot::SentPiece;

/// The longest that a leader leaves a follower without a request.
const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(100);
/// How long a peer waits for a leader before it starts an election. The shortest timeout is three
/// heartbeats, so that one late heartbeat starts none.
const ELECTION_TIMEOUT: Range<Duration> = Duration::from_millis(300)..Duration::from_millis(600);
/// The bytes of entries or of snapshot in one request. A larger entry is sent by itself.
const MAX_REQUEST_BYTES: usize = 64 * 1024;

/// Figure 2, "Persistent state on all servers": what a peer must still know after a crash.
pub struct Persistent {
    /// The latest term that this peer has seen. It never decreases.
    pub current_term: Term,
    /// Who has this peer's vote in `current_term`. It is cleared only when the term goes up.
    pub voted_for: Option<PeerId>,
    pub log: Log,
}

/// How [`Persistent`] has changed since it was last saved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unsaved {
    /// The term or the vote is new.
    pub term_or_vote: bool,
    /// Entries were appended, from this index on.
    pub entries_from: Option<Index>,
    /// Entries were removed from the end of the log.
    pub truncation: bool,
    /// The snapshot is new.
    pub snapshot: bool,
}

/// A request for the driver to send. A reply does not say what it answers, so the second field
/// stays with the driver, which hands it back along with the reply.
#[derive(Debug)]
pub enum Request {
    Vote(RequestVote),
    Append(AppendEntries, SentEntries),
    Install(InstallSnapshot, SentPiece),
}

/// One peer's whole state.
pub struct Core {
    me: PeerId,
    /// How many servers exist, whether they are members or not.
    server_count: usize,
    persistent: Persistent,
    unsaved: Unsaved,
    role: Role,
    /// The last index known to be committed. It never decreases, and is at least the snapshot's.
    commit_index: Index,
    /// The last index handed to the service. It is at most `commit_index`.
    last_applied: Index,
    /// The time since this peer started. All times in the core are counted from then.
    now: Duration,
    /// When a follower or a candidate starts the next election. A leader ignores it.
    election_deadline: Duration,
    /// Draws the election timeouts.
    random: Generator,
    /// The requests that the driver has yet to send, each with its receiver.
    outbox: Vec<(PeerId, Request)>,
}

impl Core {
    /// A follower at time zero, whose election timeouts follow from `seed`.
    pub fn new(me: PeerId, server_count: usize, persistent: Persistent, seed: u64) -> Core {
        // What a snapshot covers is committed, and the service loads the saved snapshot by itself.
        let snapshot_index = persistent.log.snapshot().index;
        let mut random = Generator::new(seed);
        let election_deadline = random.range(ELECTION_TIMEOUT);
        Core {
            me,
            server_count,
            persistent,
            unsaved: Unsaved::default(),
            role: Role::Follower(Follower::default()),
            commit_index: snapshot_index,
            last_applied: snapshot_index,
            now: Duration::ZERO,
            election_deadline,
            random,
            outbox: Vec::new(),
        }
    }

    /// Tells the core how long ago the peer started.
    pub fn set_time(&mut self, now: Duration) {
        self.now = now;
    }

    /// Figure 2, "Rules for Servers": does whatever the time and the latest events have made due.
    pub fn tick(&mut self) {
        if !self.is_leader() && self.now >= self.election_deadline {
            self.on_election_timeout();
        }
        // The rest is a leader's work, and does nothing in the other roles.
        self.advance_commit_index();
        self.advance_membership_change();
        self.replicate();
    }

    /// When [`Core::tick`] next has work to do, unless an event comes first.
    pub fn next_deadline(&self) -> Duration {
        let Role::Leader(leader) = &self.role else { return self.election_deadline };
        let next_heartbeat = leader.followers.values().map(Progress::heartbeat_deadline).min();
        // The leader of a cluster of one has no followers.
        next_heartbeat.unwrap_or(self.now + HEARTBEAT_INTERVAL)
    }

    /// The term, and whether this peer leads it.
    pub fn state(&self) -> PeerState {
        PeerState { term: self.term(), is_leader: self.is_leader() }
    }

    /// The state to save.
    pub fn persistent(&self) -> &Persistent {
        &self.persistent
    }

    /// What has changed since the last call. The caller must save it before it sends anything.
    pub fn take_unsaved(&mut self) -> Unsaved {
        std::mem::take(&mut self.unsaved)
    }

    /// Empties the outbox.
    pub fn take_requests(&mut self) -> impl Iterator<Item = (PeerId, Request)> {
        self.outbox.drain(..)
    }

    fn term(&self) -> Term {
        self.persistent.current_term
    }

    fn log(&self) -> &Log {
        &self.persistent.log
    }

    fn is_leader(&self) -> bool {
        matches!(self.role, Role::Leader(_))
    }

    /// The only place where the term or the vote changes, so that no change goes unsaved.
    fn set_term_and_vote(&mut self, term: Term, voted_for: Option<PeerId>) {
        if term != self.persistent.current_term || voted_for != self.persistent.voted_for {
            self.persistent.current_term = term;
            self.persistent.voted_for = voted_for;
            self.unsaved.term_or_vote = true;
        }
    }

    /// Draws a new timeout each time, so that two candidates who tie do not tie again (section 5.2).
    fn restart_election_timer(&mut self) {
        self.election_deadline = self.now + self.random.range(ELECTION_TIMEOUT);
    }
}
