//! Waiting for a cluster to elect, and to agree.
//!
//! A correct cluster may hold an election at any moment, so nothing here takes a leader's staying
//! for granted, and nothing assumes an absolute index.

use std::time::Duration;

use contract::{Bytes, Index, Payload, PeerId, Started, Term};
use labrt::rand;
use labtest::step;

use super::cluster::{Cluster, fresh};
use crate::rules;
use crate::time::{ms, pause, poll, wait_until};

/// A peer has taken a command.
struct Attempt {
    at: Duration,
    by: PeerId,
    started: Started,
}

impl Cluster {
    /// The reachable peer that claims to lead the highest term, if any does.
    pub fn current_leader(&self) -> Option<(PeerId, Term)> {
        self.leader_among(&self.reachable())
    }

    /// Waits for a leader among the reachable peers, looking ten times, half a second apart.
    pub fn expect_leader(&self) -> PeerId {
        for _ in 0..10 {
            pause(rand::range(450..550));
            if let Some((leader, term)) = self.current_leader() {
                step!("{leader} leads, in term {term}");
                return leader;
            }
        }
        let what = format!("No leader was elected among {:?} in 5 s.", self.reachable());
        self.fail(&rules::LEADER_ELECTED, what)
    }

    /// The term that all reachable peers are in. An election that is under way may finish first.
    pub fn expect_common_term(&self) -> Term {
        let agreed = poll(20, 5000, || {
            let terms: Vec<Term> =
                self.reachable().into_iter().map(|id| self.state(id).term).collect();
            terms.iter().all(|&term| term == terms[0]).then_some(terms[0])
        });
        match agreed {
            Some(term) => term,
            None => self.fail(&rules::LEADER_ELECTED, "The peers do not agree on the term."),
        }
    }

    /// Whether any peer, connected or not, is past `term`.
    pub fn has_left(&self, term: Term) -> bool {
        self.ids().into_iter().any(|id| self.state(id).term > term)
    }

    /// Whether `count` peers have applied `command` at `index`.
    pub fn has_applied(&self, index: Index, command: &Bytes, count: usize) -> bool {
        self.monitor.applied_at(index).is_some_and(|(entry, peers)| {
            peers >= count && matches!(&entry.payload, Payload::Command(found) if found == command)
        })
    }

    /// Waits about 30 s at most for `count` peers to apply `index`, and returns what it holds.
    /// Gives up with `None` if any peer leaves `term`.
    pub fn wait(&self, index: Index, count: usize, term: Term) -> Option<Payload> {
        for round in 0..=30 {
            if let Some((entry, peers)) = self.monitor.applied_at(index)
                && peers >= count
            {
                return Some(entry.payload);
            }
            pause(10 << round.min(7));
            if self.has_left(term) {
                return None;
            }
        }
        let what = format!("Index {index} was not applied by {count} peers in 30 s.");
        self.fail(&rules::COMMAND_COMMITS, what)
    }

    /// Gets `command` applied by `count` peers within about 10 s, and returns its index. It is
    /// submitted again every 2 s, so it may commit twice.
    pub fn agree(&self, command: Bytes, count: usize) -> Index {
        self.submit_until_applied(&command, count, |_| true)
    }

    /// The same for so many fresh `commands`, one after another.
    pub fn agree_on_many(&self, commands: usize, count: usize) {
        for _ in 0..commands {
            self.agree(fresh(), count);
        }
    }

    /// Like [`agree`](Cluster::agree), but the first leader to take the command must get it through
    /// within 2 s, unless an election gets in its way.
    pub fn agree_at_once(&self, command: Bytes, count: usize) -> Index {
        self.submit_until_applied(&command, count, |started| {
            self.reachable().into_iter().any(|id| self.state(id).term > started.term)
        })
    }

    /// Waits 10 s at most for all of `ids` to apply `index`, which some peer has applied.
    ///
    /// A later leader may not know that the entry is committed, and without a no-op it finds out
    /// only through a command of its own term. So such a leader is given one.
    pub fn catch_up(&self, ids: &[PeerId], index: Index) -> bool {
        let term = self.monitor.applied_at(index).map(|(entry, _)| entry.term);
        for _ in 0..5 {
            if wait_until(20, 2000, || ids.iter().all(|&id| self.monitor.applied_by(id) >= index)) {
                return true;
            }
            if let Some((leader, led)) = self.current_leader()
                && Some(led) > term
            {
                self.submit_many(leader, 1);
            }
        }
        false
    }

    /// Offers `command` to each connected peer after `last`, until one takes it.
    fn submit_to_any(&self, command: &Bytes, last: PeerId) -> Option<Attempt> {
        for steps in 1..=self.size() {
            let id = self.after(last, steps);
            if !self.is_isolated(id)
                && let Ok(started) = self.submit(id, command)
            {
                return Some(Attempt { at: labrt::run::elapsed(), by: id, started });
            }
        }
        None
    }

    fn submit_until_applied(
        &self,
        command: &Bytes,
        count: usize,
        may_retry: impl Fn(Started) -> bool,
    ) -> Index {
        let began = labrt::run::elapsed();
        let mut attempts: Vec<Attempt> = Vec::new();
        while labrt::run::elapsed() < began + ms(10_000) {
            let last = attempts.last().map_or(PeerId(0), |attempt| attempt.by);
            let Some(attempt) = self.submit_to_any(command, last) else {
                pause(50);
                continue;
            };
            let started = attempt.started;
            attempts.push(attempt);
            if wait_until(20, 2000, || self.has_applied(started.index, command, count)) {
                return started.index;
            }
            if !may_retry(started) {
                break;
            }
        }

        let waited = (labrt::run::elapsed() - began).as_secs();
        if attempts.is_empty() {
            self.fail(&rules::LEADER_ELECTED, format!("No peer took a command for {waited} s."));
        }
        let what = format!("A command was not applied by {count} peers in {waited} s.");
        let mut failure = self.failure(&rules::COMMAND_COMMITS, what);
        for Attempt { at, by, started: Started { index, term } } in attempts {
            failure = failure.event(at, by, format!("takes it, at index {index} in term {term}"));
        }
        failure.fail()
    }

    /// Fails if anybody has applied `command`, which no majority can have seen.
    pub fn expect_uncommitted(&self, command: &Bytes) {
        for (index, entry) in self.monitor.applied_entries() {
            if entry.payload == Payload::Command(command.clone()) {
                let what = format!("Index {index} was applied, though no majority could talk.");
                self.fail(&rules::COMMIT_NEEDS_MAJORITY, what);
            }
        }
    }

    /// Runs `attempt` until it returns something: five times at most, 3 s apart. An attempt gives
    /// up when an election spoils it.
    pub fn undisturbed<T>(&self, mut attempt: impl FnMut() -> Option<T>) -> T {
        for round in 0..5 {
            if round > 0 {
                pause(3000);
            }
            if let Some(result) = attempt() {
                return result;
            }
        }
        let what = "In five attempts on a reliable network, no leader stayed long enough to take and commit commands.";
        self.fail(&rules::LEADER_IS_FOLLOWED, what)
    }
}
