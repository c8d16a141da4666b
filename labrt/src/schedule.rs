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

use rustc_hash::FxHashMap;

pub use crate::policy::{Held, Hold, Place, Policy, Ready, Step};
use crate::sim;
pub use crate::stalls::Stalls;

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
