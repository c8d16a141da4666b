//! The requests that S0 has sent, and waiting for the next.

use std::time::Duration;

use contract::{AppendEntries, Index, InstallSnapshot, PeerId, RequestVote};
use labrpc::Host;
use labrpc::tap::{Message, Stage, Tap};
use parking_lot::Mutex;

use super::{S0, Script};
use crate::raft::cluster::Cluster;
use crate::time::poll;

/// A request of S0's that has reached another server.
#[derive(Clone)]
pub struct Heard {
    pub at: Duration,
    pub by: PeerId,
    pub said: Said,
}

#[derive(Clone)]
pub enum Said {
    Vote(RequestVote),
    Append(AppendEntries),
    Snapshot,
}

impl Heard {
    /// Whether this asks for a vote or a pre-vote.
    pub fn is_vote_request(&self) -> bool {
        matches!(self.said, Said::Vote(_))
    }

    pub fn is_append(&self) -> bool {
        matches!(self.said, Said::Append(_))
    }

    pub fn is_snapshot(&self) -> bool {
        matches!(self.said, Said::Snapshot)
    }

    /// Whether this is an AppendEntries that brings the entry at `index`.
    pub fn brings(&self, index: Index) -> bool {
        let Said::Append(request) = &self.said else { return false };
        let prev = request.prev_log_index;
        prev < index && index <= prev + request.entries.len() as u64
    }
}

pub(super) struct Recorder {
    /// By peer id.
    hosts: Vec<Host>,
    heard: Mutex<Vec<Heard>>,
}

impl Recorder {
    pub fn of(cluster: &Cluster) -> Recorder {
        Recorder { hosts: cluster.hosts().to_vec(), heard: Mutex::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.heard.lock().is_empty()
    }
}

impl Tap for Recorder {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        if stage != Stage::Delivered || message.from() != self.hosts[S0.0] {
            return;
        }
        let said = if let Some(request) = message.get::<RequestVote>() {
            Said::Vote(request.clone())
        } else if let Some(request) = message.get::<AppendEntries>() {
            Said::Append(request.clone())
        } else if message.get::<InstallSnapshot>().is_some() {
            Said::Snapshot
        } else {
            return;
        };
        if let Some(by) = self.hosts.iter().position(|&host| host == message.to()) {
            self.heard.lock().push(Heard { at: labrt::run::elapsed(), by: PeerId(by), said });
        }
    }
}

impl Script {
    /// What S0 has been heard to say from `since` on.
    pub fn heard_since(&self, since: Duration) -> Vec<Heard> {
        let heard = self.recorder.heard.lock();
        heard[heard.partition_point(|heard| heard.at < since)..].to_vec()
    }

    /// Whether S0 has been heard to say something that `fits`, from `since` on.
    pub fn has_heard(&self, since: Duration, fits: impl Fn(&Heard) -> bool) -> bool {
        let heard = self.recorder.heard.lock();
        heard.iter().rev().take_while(|heard| heard.at >= since).any(fits)
    }

    /// Waits `patience` ms at most for a request that `fits`, and says whether one came.
    pub fn listen(&self, patience: u64, fits: impl Fn(&Heard) -> bool) -> bool {
        self.listen_every(1, patience, |heard| fits(heard).then_some(())).is_some()
    }

    /// Waits for a request from which `pick` makes something, looking every `period` ms.
    pub fn listen_every<T>(
        &self,
        period: u64,
        patience: u64,
        pick: impl Fn(&Heard) -> Option<T>,
    ) -> Option<T> {
        let mut next = self.recorder.heard.lock().len();
        poll(period, patience, || {
            let heard = self.recorder.heard.lock();
            let found = heard[next..].iter().find_map(&pick);
            next = heard.len();
            found
        })
    }
}
