//! Events that prove no failure, but often explain one: a crash, say, after which a server forgot
//! something.
//!
//! A harness [notes](note) them as they happen. If a rule of safety or liveness is broken, and the
//! failure's first word is a lane's name, its evidence gains that lane's last recent event of each kind.
//!
//! ```
//! use labtest_runner::{Setup, Test, background};
//!
//! labtest_runner::rules! {
//!     ALL;
//!     KEEPS: Safety "keeps" from "the text" says "a server keeps its data" look_at "is it saved?";
//! }
//! let test = Test::new("keeps_1A", "Data survives.", || {
//!     background::note("S0", "crash", "crashes");
//!     background::note("S1", "crash", "crashes");
//!     labrt::thread::sleep(std::time::Duration::from_secs(1));
//!     KEEPS.broken("S0's data is gone.").fail();
//! });
//! let evidence = test.run(Setup::simulated(1)).failure.unwrap().evidence;
//! assert_eq!(evidence.len(), 1);
//! assert_eq!((&*evidence[0].lane, &*evidence[0].what), ("S0", "crashes"));
//! ```

use std::ops::Range;
use std::time::Duration;

use crate::context::Context;
use crate::{Class, Evidence, Failure};

/// An event that came longer than this before a failure is left out.
const RECENT: Duration = Duration::from_secs(10);

/// The events of one run with their kinds, oldest first.
#[derive(Default)]
pub(crate) struct Background(Vec<(&'static str, Evidence)>);

/// Notes that `lane` does `what` now.
pub fn note(lane: impl ToString, kind: &'static str, what: impl Into<String>) {
    let Some(context) = Context::current() else { return };
    let event = Evidence { at: labrt::run::elapsed(), lane: lane.to_string(), what: what.into() };
    context.background.lock().0.push((kind, event));
}

/// Forgets the events so far. A test calls this when new servers take over the names of old ones.
pub fn forget() {
    if let Some(context) = Context::current() {
        context.background.lock().0.clear();
    }
}

/// Adds to `failure` the last event of each kind that `lane` had in `period`.
pub fn add_to(failure: Failure, lane: &str, period: Range<Duration>) -> Failure {
    match Context::current() {
        Some(context) => context.background.lock().add_to(failure, lane, period),
        None => failure,
    }
}

impl Background {
    /// Adds the recent events of the lane that `failure` is about.
    pub(crate) fn explain(&self, failure: Failure) -> Failure {
        if !matches!(failure.rule.class, Class::Safety | Class::Liveness) {
            return failure;
        }
        let lane = failure.subject().to_owned();
        let period = failure.at.saturating_sub(RECENT)..failure.at;
        self.add_to(failure, &lane, period)
    }

    fn add_to(&self, mut failure: Failure, lane: &str, period: Range<Duration>) -> Failure {
        let mut kinds = Vec::new();
        for (kind, event) in self.0.iter().rev() {
            if event.lane != lane || !period.contains(&event.at) || kinds.contains(kind) {
                continue;
            }
            kinds.push(*kind);
            if !failure.evidence.iter().any(|it| it.lane == lane && it.what == event.what) {
                failure = failure.event(event.at, lane, &event.what);
            }
        }
        failure
    }
}
