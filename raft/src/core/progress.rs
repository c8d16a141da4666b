//! What a leader knows about one follower, and when it sends that follower a request.

use std::time::Duration;

use contract::Index;

use super::HEARTBEAT_INTERVAL;
use super::log::Snapshot;

/// After this many requests in a row without a reply, a follower counts as silent.
const SILENT_AFTER: u32 = 3;

/// How the follower is answering, which decides when it is sent a request, and with how much in it.
///
/// ```text
///          a request             a fourth request
///  Ready ------------> Waiting -------------------> Silent
///    ^                    |                           |
///    +------ a reply -----+---------------------------+
/// ```
///
/// A reply that is out of date, such as a refusal of an index that the leader has left behind,
/// does not change the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The last request has been answered. Whatever the follower lacks is sent at once.
    Ready,
    /// A request is under way. The next waits for its reply, or until a heartbeat is due, so the
    /// entries that are appended meanwhile travel together.
    Waiting { unanswered: u32 },
    /// The follower is probably down or cut off. It still gets heartbeats, but they carry no entries
    /// and no bytes of a snapshot, which would only be lost.
    Silent { unanswered: u32 },
}

/// A snapshot that is being sent to the follower, piece by piece.
pub struct OutgoingSnapshot {
    pub snapshot: Snapshot,
    /// How many bytes the follower has acknowledged. The next piece starts here.
    pub offset: usize,
}

/// One follower, as its leader sees it. The fields are private, so that only the methods below can
/// move the indexes, and only in the right direction.
pub struct Progress {
    /// The next entry to send. It is a guess, and is always above `match_index`.
    next_index: Index,
    /// The follower is known to hold the leader's log up to here. It never decreases.
    match_index: Index,
    state: State,
    /// When the follower gets a request even if there is nothing new for it.
    heartbeat_deadline: Duration,
    /// When it last replied to a request of this term. At first, when this value was made.
    last_heard: Duration,
    /// Set once the follower needs an entry that the leader has compacted away.
    outgoing_snapshot: Option<OutgoingSnapshot>,
}

impl Progress {
    /// Figure 2, "Volatile state on leaders": guesses that the follower has the leader's whole log,
    /// and knows of no entry that it has. A heartbeat is due at once.
    pub fn new(leader_last_index: Index, now: Duration) -> Progress {
        Progress {
            next_index: leader_last_index + 1,
            match_index: Index(0),
            state: State::Ready,
            heartbeat_deadline: Duration::ZERO,
            last_heard: now,
            outgoing_snapshot: None,
        }
    }

    pub fn next_index(&self) -> Index {
        self.next_index
    }

    pub fn match_index(&self) -> Index {
        self.match_index
    }

    pub fn heartbeat_deadline(&self) -> Duration {
        self.heartbeat_deadline
    }

    pub fn last_heard(&self) -> Duration {
        self.last_heard
    }

    pub fn is_silent(&self) -> bool {
        matches!(self.state, State::Silent { .. })
    }

    /// How many requests have been sent since the follower was last [`State::Ready`].
    pub fn unanswered(&self) -> u32 {
        match self.state {
            State::Ready => 0,
            State::Waiting { unanswered } | State::Silent { unanswered } => unanswered,
        }
    }

    /// Whether the follower should be sent a request now.
    pub fn is_request_due(&self, now: Duration, leader_last_index: Index) -> bool {
        let lacks_entries = self.next_index <= leader_last_index;
        now >= self.heartbeat_deadline || (self.state == State::Ready && lacks_entries)
    }

    /// Notes that a request is about to be sent. Any request serves as a heartbeat.
    pub fn record_request(&mut self, now: Duration) {
        let unanswered = self.unanswered() + 1;
        if unanswered > SILENT_AFTER {
            self.state = State::Silent { unanswered };
        } else {
            self.state = State::Waiting { unanswered };
        }
        self.heartbeat_deadline = now + HEARTBEAT_INTERVAL;
    }

    /// Notes that a reply has come, whatever it says.
    pub fn record_reply(&mut self, now: Duration) {
        self.last_heard = now;
    }

    /// The follower has said that it holds the leader's log up to `index`.
    pub fn acknowledge(&mut self, index: Index) {
        self.match_index = self.match_index.max(index);
        // A late reply about earlier entries says nothing about the request that is under way.
        if index + 1 < self.next_index {
            return;
        }
        self.next_index = index + 1;
        self.state = State::Ready;
        if let Some(outgoing) = &self.outgoing_snapshot
            && outgoing.snapshot.index <= index
        {
            self.outgoing_snapshot = None;
        }
    }

    /// The follower has refused a request whose `prev_log_index` was `prev`. `hint` is the next
    /// index that seems worth trying.
    pub fn back_up(&mut self, prev: Index, hint: Index) {
        // The refusal is out of date if `next_index` has moved since the request was sent, or if the
        // follower has acknowledged that entry since.
        if prev + 1 != self.next_index || prev <= self.match_index {
            return;
        }
        // Go back by at least one entry, but not into those that are known to match.
        self.next_index = hint.clamp(self.match_index + 1, prev);
        self.state = State::Ready;
    }

    /// Begins to send `latest`, unless the follower has part of an earlier snapshot. That one is
    /// finished first: a busy leader that always switched to its latest might never finish any.
    pub fn begin_or_resume_snapshot(&mut self, latest: &Snapshot) -> &OutgoingSnapshot {
        let outgoing = match self.outgoing_snapshot.take() {
            Some(outgoing) if outgoing.offset > 0 => outgoing,
            _ => OutgoingSnapshot { snapshot: latest.clone(), offset: 0 },
        };
        self.outgoing_snapshot.insert(outgoing)
    }

    /// The follower has answered the piece at `offset` of the snapshot up to `index`, and the next
    /// piece is to start at `next_offset`.
    pub fn continue_snapshot(&mut self, index: Index, offset: usize, next_offset: usize) {
        let Some(outgoing) = &mut self.outgoing_snapshot else { return };
        // A reply about another snapshot, or about another piece, is out of date.
        if outgoing.snapshot.index == index && outgoing.offset == offset {
            outgoing.offset = next_offset;
            self.state = State::Ready;
        }
    }
}
