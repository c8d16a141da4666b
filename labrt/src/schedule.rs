//! Steering the simulator: which thread runs next, and which is held.
//!
//! An operation costs 100 ns and a message a millisecond or more. Left alone, nothing ever arrives
//! between one line of a thread and the next, and a race there goes unseen. A [`Policy`] opens such
//! gaps. It is asked whenever a thread is about to take a lock or to do something that others can
//! see, and it may *hold* the thread there while the rest of the run goes on.
//!
//! [`Stalls`] holds threads by chance, and [`Plan`] where it is told to. Real threads are never held.
//!
//! ```
//! use std::sync::Arc;
//!
//! use labrt::run::{self, Options};
//! use labrt::schedule::{self, Stalls};
//! use labrt::time::Duration;
//! use labrt::{sync::Mutex, thread};
//!
//! // Two threads add one to a counter, 5 ms apart. Each lets go of the lock halfway.
//! let count = |seed| {
//!     let outcome = run::run(Options::simulated(seed), move || {
//!         schedule::set_policy(Stalls::new(seed, Duration::from_millis(900), |_node| true));
//!         let counter = Arc::new(Mutex::new(0));
//!         let adders = [0, 5].map(|delay| {
//!             let counter = counter.clone();
//!             thread::spawn(move || {
//!                 thread::sleep(Duration::from_millis(delay));
//!                 let old = *counter.lock();
//!                 *counter.lock() = old + 1;
//!             })
//!         });
//!         for adder in adders {
//!             adder.join().unwrap();
//!         }
//!         *counter.lock()
//!     });
//!     outcome.result.unwrap()
//! };
//! assert!((0..100).any(|seed| count(seed) == 1));
//! ```

use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::generator::Generator;
pub use crate::policy::{Held, Hold, Place, Policy, Ready, Step};
use crate::sim;

/// Lets `policy` steer the run from now on. The holds of any earlier policy end, and are forgotten.
pub fn set_policy(policy: impl Policy + 'static) {
    sim::holds::set_policy(Some(Box::new(policy)));
}

/// Removes the policy, and lets every held thread go on. A failure still tells of its holds.
pub fn clear_policy() {
    sim::holds::set_policy(None);
}

/// How many threads are being held.
pub fn held_threads() -> usize {
    sim::holds::count()
}

/// The latest holds of the present or last policy, oldest first.
pub fn history() -> Vec<Held> {
    sim::holds::history()
}

/// If threads of the node named `node` are being held, adds `what` to what happened meanwhile.
/// The words follow the node's name.
pub fn note_meanwhile(node: &str, what: impl FnOnce() -> String) {
    if sim::holds::is_holding(node) {
        sim::holds::note_meanwhile(node, &what());
    }
}

/// Counts how often the threads of each node have come to each place.
#[derive(Debug, Default)]
pub struct Visits(Vec<(String, FxHashMap<Place, u32>)>);

impl Visits {
    /// Counts `step`, and returns its number among its node's visits to that place, from 0.
    pub fn count(&mut self, step: &Step<'_>) -> u32 {
        let known = self.0.iter().position(|(node, _)| node == step.node);
        let position = known.unwrap_or_else(|| {
            self.0.push((step.node.to_owned(), FxHashMap::default()));
            self.0.len() - 1
        });
        let visits = self.0[position].1.entry(step.place).or_default();
        *visits += 1;
        *visits - 1
    }
}

/// Makes exactly the holds that it is given. Each is named by its place and visit, so leaving one
/// out does not move the others.
#[derive(Debug)]
pub struct Plan {
    holds: Vec<Hold>,
    visits: Visits,
}

impl Plan {
    /// A policy that makes these holds, as far as the run comes to them.
    pub fn new(holds: Vec<Hold>) -> Plan {
        Plan { holds, visits: Visits::default() }
    }
}

impl Policy for Plan {
    fn hold(&mut self, step: &Step<'_>) -> Option<Hold> {
        let visit = self.visits.count(step);
        let is_this =
            |hold: &Hold| hold.place == step.place && hold.visit == visit && hold.node == step.node;
        let position = self.holds.iter().position(is_this)?;
        Some(self.holds.swap_remove(position))
    }
}

/// Holds threads by chance, as a busy machine would, and most often at places that are seldom visited.
///
/// A heartbeat's lines run thousands of times, and those that make a leader only a few. With one
/// chance for all, nearly every hold would be spent on the former.
pub struct Stalls {
    generator: Generator,
    longest: Duration,
    affects: Box<dyn Fn(&str) -> bool + Send>,
    /// The chance of a hold halves over a place's first so many visits, and keeps falling.
    halving: u64,
    /// The chance at a first visit is one in so many.
    odds: u64,
    visits: Visits,
}

impl Stalls {
    /// Holds threads on the nodes whose names `affects` accepts, for 1 ms up to `longest`. How often
    /// it does so is drawn from `seed` too, so that some runs are calmer than others.
    pub fn new(
        seed: u64,
        longest: Duration,
        affects: impl Fn(&str) -> bool + Send + 'static,
    ) -> Stalls {
        let mut generator = Generator::new(seed);
        let (odds, halving) = [(3, 3), (4, 10), (8, 40), (16, 100)][generator.range(0..4)];
        let affects = Box::new(affects);
        Stalls { generator, longest, affects, halving, odds, visits: Visits::default() }
    }

    /// Each doubling of the length is as likely as the next: 1 to 2 ms, 2 to 4 ms, and so on.
    fn draw_length(&mut self) -> Duration {
        let doublings = self.longest.as_millis().max(1).ilog2();
        let least = Duration::from_millis(1 << self.generator.range(0..=doublings));
        self.generator.range(least..least * 2).min(self.longest)
    }
}

impl Policy for Stalls {
    fn hold(&mut self, step: &Step<'_>) -> Option<Hold> {
        if !(self.affects)(step.node) {
            return None;
        }
        let visit = self.visits.count(step);
        let mut odds = self.odds + self.odds * u64::from(visit) / self.halving;
        // A thread that has a lock mostly stops its whole node, which shows less.
        if step.has_lock {
            odds *= 8;
        }
        if self.generator.below(odds) != 0 {
            return None;
        }
        Some(step.hold(visit, self.draw_length()))
    }
}
