//! Watches every message of every test, and stops the run at the first broken rule.
//!
//! A sentinel may send a message long after it built it. So the monitor reasons about sets of
//! messages and about what had arrived before a send, never about the order of two sends.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use labrpc::Host;
use labrpc::tap::{Message, Stage, Tap};
use labrt::run::elapsed;
use labtest::Failure;
use parking_lot::Mutex;

use crate::contract::{IsMasterDownByAddr, OPINION_ONLY, Opinion, Promote};
use crate::rules;

/// The run id of the sentinel at `host`, which is also its name in reports.
pub fn run_id(host: Host) -> String {
    format!("S{}", host.number())
}

pub struct Monitor {
    /// The sentinels are the network's first hosts, and there are this many.
    sentinels: usize,
    quorum: usize,
    // Not labrt's lock: a tap runs inside the network, where threads must not switch.
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    /// By epoch and voter: whom the vote went to, and when.
    votes: BTreeMap<u64, BTreeMap<Host, (String, Duration)>>,
    /// By epoch: who promoted a replica, and when.
    leaders: BTreeMap<u64, (Host, Duration)>,
    /// For each sentinel, the others that have told it that a master is down.
    agreeing: BTreeMap<Host, BTreeSet<Host>>,
}

impl Monitor {
    pub fn new(sentinels: usize, quorum: usize) -> Monitor {
        Monitor { sentinels, quorum, seen: Mutex::default() }
    }

    /// How many sentinels have voted in `epoch`.
    pub fn voter_count(&self, epoch: u64) -> usize {
        self.seen.lock().votes.get(&epoch).map_or(0, BTreeMap::len)
    }

    fn check_sent(&self, message: &Message<'_>) -> Result<(), Failure> {
        let from = message.from();
        let mut seen = self.seen.lock();
        if let Some(Opinion { leader_runid: Some(leader), leader_epoch, .. }) = message.get() {
            seen.check_vote(from, *leader_epoch, leader)
        } else if let Some(IsMasterDownByAddr { epoch, run_id, .. }) = message.get()
            && run_id != OPINION_ONLY
        {
            seen.check_candidate(from, self.quorum)?;
            // To ask for votes is to vote for oneself.
            seen.check_vote(from, *epoch, run_id)
        } else if let Some(Promote { epoch }) = message.get() {
            seen.check_leader(from, *epoch, self.quorum.max(self.sentinels / 2 + 1))
        } else {
            Ok(())
        }
    }
}

impl Tap for Monitor {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        if message.from().number() >= self.sentinels {
            return;
        }
        match stage {
            Stage::Sent => {
                if let Err(failure) = self.check_sent(message) {
                    failure.report();
                }
            }
            Stage::Delivered if matches!(message.get(), Some(Opinion { down: true, .. })) => {
                self.seen.lock().agreeing.entry(message.to()).or_default().insert(message.from());
            }
            _ => {}
        }
    }
}

impl Seen {
    fn check_vote(&mut self, voter: Host, epoch: u64, leader: &str) -> Result<(), Failure> {
        let votes = self.votes.entry(epoch).or_default();
        let (first, at) = votes.entry(voter).or_insert_with(|| (leader.to_string(), elapsed()));
        if first == leader {
            return Ok(());
        }
        let voter = run_id(voter);
        Err(rules::ONE_VOTE
            .broken(format!("{voter} voted twice in epoch {epoch}."))
            .event(*at, &voter, format!("votes for {first} in epoch {epoch}"))
            .now(&voter, format!("votes for {leader} in epoch {epoch}")))
    }

    fn check_candidate(&self, asker: Host, quorum: usize) -> Result<(), Failure> {
        let agreeing = 1 + self.agreeing.get(&asker).map_or(0, BTreeSet::len);
        if agreeing >= quorum {
            return Ok(());
        }
        let asker = run_id(asker);
        Err(rules::OBJECTIVELY_DOWN
            .broken(format!("{asker} stood on {agreeing} opinions, and the quorum is {quorum}."))
            .now(&asker, "asks for votes"))
    }

    fn check_leader(&mut self, host: Host, epoch: u64, needed: usize) -> Result<(), Failure> {
        let (leader, promotes) = (run_id(host), format!("promotes a replica in epoch {epoch}"));
        let (first, at) = *self.leaders.entry(epoch).or_insert((host, elapsed()));
        if first != host {
            return Err(rules::ONE_LEADER
                .broken(format!("{} and {leader} both led epoch {epoch}.", run_id(first)))
                .event(at, run_id(first), &promotes)
                .now(&leader, promotes));
        }
        let votes = self.votes.entry(epoch).or_default();
        let its_own: Vec<_> = votes.iter().filter(|(_, (given, _))| *given == leader).collect();
        if its_own.len() >= needed {
            return Ok(());
        }
        let what = format!("{leader} led on {} votes, and needs {needed}.", its_own.len());
        let mut failure = rules::ENOUGH_VOTES.broken(what).now(&leader, promotes);
        for (&voter, &(_, at)) in its_own {
            failure =
                failure.event(at, run_id(voter), format!("votes for {leader} in epoch {epoch}"));
        }
        Err(failure)
    }
}
