//! Faults and operations as named choices, so that a failing run can be cut down.
//!
//! A seed decides what goes wrong in a run. A [`Script`] then says which of those choices are made.
//! Removing one leaves the others where they were, because none is drawn from a common stream:
//!
//! | What | Follows from the seed and |
//! |---|---|
//! | A test's own random numbers | The [round](rounds) |
//! | A node's random numbers, and the order of its threads | Its name, and the [`Period`] |
//! | A message's latency and fate | Its link, its type, the period, and its number there |
//! | A stall | The node, the place, the period, and the visit there |
//!
//! The faults of messages and threads need nothing of a test. It makes its own faults and operations
//! removable by asking [`keep`] first. It never asks before a repair.
//!
//! ```
//! use std::sync::Arc;
//!
//! use labrt::choice::{self, Id, Kind, Script, Steering};
//! use labrt::rand;
//! use labrt::run::{self, Options};
//!
//! let program = || {
//!     let mut put = Vec::new();
//!     for _ in choice::rounds(3) {
//!         let value = rand::range(0..1000);
//!         if choice::keep(Kind::Operation, &"C0", &format_args!("C0 puts {value}")) {
//!             put.push(value);
//!         }
//!     }
//!     put
//! };
//! let all = run::run(Options::simulated(1), program).result.unwrap();
//!
//! // With only the last round, that round still puts the same value.
//! let mut script = Script::everything();
//! script.spans.retain(|(kind, _)| *kind != Kind::Round);
//! script.listed.push((Id::of(Kind::Round, 3, &""), None));
//! let mut options = Options::simulated(1);
//! options.steering = Some(Steering { script, describes: false, listener: Arc::new(drop) });
//! assert_eq!(run::run(options, program).result.unwrap(), all[2..]);
//! ```

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use crate::chooser::Offer;
pub use crate::script::{Choice, Id, Kind, ListedHold, Period, Script, Steering, Timing, hash};
pub use crate::series::{Series, Turn};
use crate::shared::run::RunState;
use crate::{current, sim};

/// Whether to make a choice: always, unless a script has removed it.
///
/// `name` says what it acts on, such as "S1" or "the leader". With the round, the kind and the number
/// of earlier such questions in that round, it names the choice. `what` is its line in a story.
pub fn keep(kind: Kind, name: &dyn Display, what: &dyn Display) -> bool {
    let Some(run) = steered_run() else { return true };
    let period = run.period();
    let is_kept = match run.chooser.count(Id::of(kind, period.round, name)) {
        1 => keep_in(period, kind, name, what),
        number => keep_in(period, kind, &format_args!("{name} #{number}"), what),
    };
    if is_kept && kind.is_fault() {
        run.chooser.expect(kind, run.elapsed());
    }
    is_kept
}

/// Like [`keep`], for a choice whose `name` is the only such in the round of `period`.
pub fn keep_in(period: Period, kind: Kind, name: &dyn Display, what: &dyn Display) -> bool {
    let Some(run) = steered_run() else { return true };
    run.chooser.decide(&Offer { kind, period, at: run.elapsed(), name, what })
}

/// Counts a fault that cannot be removed, unless [`keep`] has allowed it in this very instant.
/// Crashes of nodes, holds, and labrpc's cuts and filters do this by themselves.
pub fn note(kind: Kind, what: &dyn Display) {
    if let Some(run) = steered_run() {
        run.chooser.note(&Offer { kind, period: run.period(), at: run.elapsed(), name: &"", what });
    }
}

/// The part of its run that the calling thread is in.
pub fn period() -> Period {
    current::with_node(|node| node.run().period())
}

fn steered_run() -> Option<Arc<RunState>> {
    current::with_node(|node| {
        let run = node.run();
        (run.chooser.is_steered() && !run.is_over()).then(|| run.clone())
    })
}

/// Counts from 0 up to `count`, and begins a new round at each number.
///
/// Each round has random numbers of its own, and so has what follows the loop. A script may remove a
/// whole round, so nothing after the loop may rely on one. Such loops cannot be nested.
pub fn rounds(count: u32) -> Rounds {
    let run = current::node().run().clone();
    Rounds { first: run.chooser.reserve_rounds(count + 1), left: 0..count, run }
}

/// What [`rounds`] returns.
pub struct Rounds {
    run: Arc<RunState>,
    /// The run's number for the first of these rounds.
    first: u32,
    left: Range<u32>,
}

impl Rounds {
    fn begin(&self, number: u32) {
        self.run.chooser.begin_round(self.first + number, sim::nanos(self.run.elapsed()));
    }
}

impl Iterator for Rounds {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        let first = self.first;
        let number = self.left.find(|number| {
            keep_in(Period { round: first + number, part: 0 }, Kind::Round, &"", &"")
        })?;
        self.begin(number);
        Some(number)
    }
}

impl Drop for Rounds {
    fn drop(&mut self) {
        self.begin(self.left.end);
    }
}
