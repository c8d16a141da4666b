//! Waiting for a cluster to elect, and to agree.
//!
//! A correct cluster may hold an election at any moment, so nothing here takes a leader's staying
//! for granted, and nothing assumes an absolute index.

use contract::{Bytes, Index, Payload, PeerId, Started, Term};
use labrt::rand;
use labtest::step;

use super::cluster::{Cluster, fresh};
use super::{ms, pause, poll};
use crate::rules;

impl Cluster {
    /// The reachable peer that claims to lead the highest term, if any does.
    pub fn current_leader(&self) -> Option<(PeerId, Term)> {
        let states = self.reachable().into_iter().map(|id| (id, self.state(id)));
        states
            .filter(|(_, state)| state.is_leader)
            .map(|(id, state)| (id, state.term))
            .max_by_key(|&(_, term)| term)
    }

    /// Waits for a leader among the reachable peers, looking ten times, half a second apart.
    pub fn leader(&self) -> PeerId {
        for _ in 0..10 {
            pause(rand::range(450..550));
            if let Some((leader, term)) = self.current_leader() {
                step!("{leader} leads, in term {term}");
                return leader;
            }
        }
        let what = format!("No leader was elected among {:?} in 5 s.", self.reachable());
        self.stalled(&rules::LEADER_ELECTED, what).fail()
    }

    /// The term that all reachable peers are in. An election that is under way may finish first.
    pub fn common_term(&self) -> Term {
        let agreed = poll(20, 5000, || {
            let terms: Vec<Term> =
                self.reachable().into_iter().map(|id| self.state(id).term).collect();
            terms.iter().all(|&term| term == terms[0]).then_some(terms[0])
        });
        agreed.unwrap_or_else(|| {
            self.stalled(&rules::LEADER_ELECTED, "The peers do not agree on the term.".into())
                .fail()
        })
    }

    /// Whether any peer, connected or not, is past `term`.
    pub fn has_left(&self, term: Term) -> bool {
        self.ids().any(|id| self.state(id).term > term)
    }

    /// Whether `count` peers have applied `command` at `index`.
    pub fn has_applied(&self, index: Index, command: &Bytes, count: usize) -> bool {
        let applied = self.rig.monitor.applied_at(index);
        applied.is_some_and(|(entry, peers)| {
            peers >= count && matches!(&entry.payload, Payload::Command(found) if found == command)
        })
    }

    /// Waits about 30 s at most for `count` peers to apply `index`, and returns what it holds.
    /// Gives up with `None` if a `term` is given and any peer leaves it.
    pub fn wait(&self, index: Index, count: usize, term: Option<Term>) -> Option<Payload> {
        for round in 0..=30 {
            if let Some((entry, _)) =
                self.rig.monitor.applied_at(index).filter(|(_, peers)| *peers >= count)
            {
                return Some(entry.payload);
            }
            pause(10 << round.min(7));
            if term.is_some_and(|term| self.has_left(term)) {
                return None;
            }
        }
        self.stalled(
            &rules::COMMAND_COMMITS,
            format!("Index {index} was not applied by {count} peers in 30 s."),
        )
        .fail()
    }

    /// Gets `command` applied by `count` peers within about 10 s, and returns its index. It is
    /// submitted again every 2 s, so it may commit twice.
    pub fn agree(&self, command: Bytes, count: usize) -> Index {
        self.drive(&command, count, |_| true)
    }

    /// Like [`agree`](Cluster::agree), but the first leader to take the command must get it through
    /// within 2 s, unless an election gets in its way.
    pub fn once(&self, command: Bytes, count: usize) -> Index {
        self.drive(&command, count, |started| {
            self.reachable().into_iter().any(|id| self.state(id).term > started.term)
        })
    }

    /// Waits 10 s at most for all of `ids` to apply `index`, which some peer has applied.
    ///
    /// A later leader may not know that the entry is committed, and without a no-op it finds out
    /// only through a command of its own term. So such a leader is given one.
    pub fn catch_up(&self, ids: &[PeerId], index: Index) -> bool {
        let monitor = &self.rig.monitor;
        let term = monitor.applied_at(index).map(|(entry, _)| entry.term);
        let are_there = || ids.iter().all(|&id| monitor.applied_by(id) >= index).then_some(());
        (0..5).any(|_| {
            let done = poll(20, 2000, are_there).is_some();
            if !done
                && let Some((leader, _)) =
                    self.current_leader().filter(|&(_, led)| Some(led) > term)
            {
                _ = self.submit(leader, &fresh());
            }
            done
        })
    }

    fn drive(&self, command: &Bytes, count: usize, may_retry: impl Fn(Started) -> bool) -> Index {
        let began = labrt::run::elapsed();
        let (mut turn, mut attempts) = (PeerId(0), Vec::new());
        while labrt::run::elapsed() < began + ms(10_000) {
            let taken = (0..self.size()).find_map(|_| {
                turn = self.after(turn, 1);
                self.is_connected(turn).then(|| self.submit(turn, command).ok())?
            });
            let Some(started) = taken else {
                pause(50);
                continue;
            };
            attempts.push((labrt::run::elapsed(), turn, started));
            if poll(20, 2000, || self.has_applied(started.index, command, count).then_some(()))
                .is_some()
            {
                return started.index;
            }
            if !may_retry(started) {
                break;
            }
        }
        let waited = (labrt::run::elapsed() - began).as_secs();
        let failure = match attempts.is_empty() {
            true => self
                .stalled(&rules::LEADER_ELECTED, format!("No peer took a command for {waited} s.")),
            false => self.stalled(
                &rules::COMMAND_COMMITS,
                format!("A command was not applied by {count} peers in {waited} s."),
            ),
        };
        let taken = |started: Started| {
            format!("takes it, at index {} in term {}", started.index, started.term)
        };
        attempts
            .into_iter()
            .fold(failure, |failure, (at, id, started)| failure.event(at, id, taken(started)))
            .fail()
    }

    /// Fails if anybody has applied `command`, which no majority can have seen.
    pub fn expect_uncommitted(&self, command: &Bytes) {
        let wanted = Payload::Command(command.clone());
        if let Some((index, _)) = self
            .rig
            .monitor
            .applied_entries()
            .into_iter()
            .find(|(_, entry)| entry.payload == wanted)
        {
            let what = format!("Index {index} was applied, though no majority could talk.");
            self.stalled(&rules::COMMIT_NEEDS_MAJORITY, what).fail();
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
        self.stalled(&rules::LEADER_IS_FOLLOWED, what.into()).fail()
    }
}
