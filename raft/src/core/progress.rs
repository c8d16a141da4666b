//! What a leader knows about one follower.

use std::time::Duration;

use contract::Index;

use super::HEARTBEAT;
use super::log::Snapshot;

/// After so many requests without a reply, a follower gets empty ones until it answers.
const SILENT_AFTER: u32 = 3;

pub struct Progress {
    /// The next entry to send. Always above `matched`.
    next: Index,
    /// The follower is known to hold the leader's log up to here. It never goes back.
    matched: Index,
    /// Requests since the last reply. Nothing but heartbeats goes out while there are any, so
    /// that the entries which gather meanwhile travel together.
    unanswered: u32,
    heartbeat_due: Duration,
    /// When it last answered a request of this term, or else when the leader took it on.
    pub heard: Duration,
    /// The snapshot on its way, and how many of its bytes have arrived. It is kept even if the
    /// leader takes a newer one, or a busy leader would never get to the end of any.
    pub transfer: Option<(Snapshot, usize)>,
}

impl Progress {
    pub fn new(next: Index, now: Duration) -> Progress {
        Progress {
            next,
            matched: Index(0),
            unanswered: 0,
            heartbeat_due: Duration::ZERO,
            heard: now,
            transfer: None,
        }
    }

    pub fn next(&self) -> Index {
        self.next
    }

    pub fn matched(&self) -> Index {
        self.matched
    }

    pub fn unanswered(&self) -> u32 {
        self.unanswered
    }

    pub fn is_silent(&self) -> bool {
        self.unanswered > SILENT_AFTER
    }

    pub fn heartbeat_due(&self) -> Duration {
        self.heartbeat_due
    }

    /// Whether a request should go out now, given the leader's last index. If so, notes that it has.
    pub fn take_turn(&mut self, now: Duration, last_index: Index) -> bool {
        let due = now >= self.heartbeat_due || (self.unanswered == 0 && self.next <= last_index);
        if due {
            self.unanswered += 1;
            self.heartbeat_due = now + HEARTBEAT;
        }
        due
    }

    /// The follower holds everything up to `index`.
    pub fn acknowledge(&mut self, index: Index) {
        // An older acknowledgement says nothing about the request that is out now.
        if index + 1 >= self.next {
            self.answered();
            (self.matched, self.next) = (index, index + 1);
            self.transfer.take_if(|(snapshot, _)| snapshot.index <= index);
        } else {
            self.matched = self.matched.max(index);
        }
    }

    /// The follower lacks the entry at `prev`, and may match before `hint`.
    pub fn back_up(&mut self, prev: Index, hint: Index) {
        if prev + 1 == self.next && prev > self.matched {
            self.answered();
            self.next = hint.clamp(self.matched + 1, prev);
        }
    }

    /// The request that was out has had its reply.
    pub fn answered(&mut self) {
        self.unanswered = 0;
    }
}
