//! Rules, and the failures that name them.

use std::fmt;
use std::time::Duration;

/// What kind of promise a rule makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// Something bad never happens.
    Safety,
    /// Something good happens in the end.
    Liveness,
    /// A budget. A solution over it may be correct all the same.
    Efficiency,
    /// The program runs as a program should: no panic, no deadlock.
    Program,
    /// The fault is the kit's, and says nothing about the solution.
    Kit,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Class::Safety => "safety",
            Class::Liveness => "liveness",
            Class::Efficiency => "efficiency",
            Class::Program => "program",
            Class::Kit => "kit",
        })
    }
}

/// Something that a solution must do, or must never do. Rules are statics.
#[derive(Debug, PartialEq, Eq)]
pub struct Rule {
    /// A short name in lower case with hyphens. Scripts may rely on it.
    pub id: &'static str,
    /// What kind of promise it is.
    pub class: Class,
    /// The rule as one sentence, with no capital and no full stop.
    pub statement: &'static str,
    /// Where it is written down, such as "Figure 2".
    pub source: &'static str,
    /// A question that leads to the usual cause.
    pub look_at: &'static str,
}

impl Rule {
    /// A failure of this rule, now. `what` says in a sentence what happened.
    pub fn broken(&'static self, what: impl Into<String>) -> Failure {
        Failure::new(self, labrt::run::elapsed(), what.into())
    }
}

/// An event that helps to prove a failure.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evidence {
    /// The time on the run's clock.
    pub at: Duration,
    /// The name of the host that it happened on.
    pub lane: String,
    /// What happened, as words that follow the lane's name.
    pub what: String,
}

/// A broken rule, with what shows it.
#[derive(Clone, Debug)]
#[must_use = "a failure does nothing until `fail` or `report` is called"]
#[non_exhaustive]
pub struct Failure {
    /// The rule.
    pub rule: &'static Rule,
    /// When it was found broken, on the run's clock.
    pub at: Duration,
    /// What happened, in a sentence or two.
    pub what: String,
    /// The few events that prove it, in the order of time.
    pub evidence: Vec<Evidence>,
    /// Further lines with no time of their own, such as the state of each peer.
    pub details: Vec<String>,
}

impl Failure {
    /// A failure that was found at `at`, outside the run.
    #[doc(hidden)]
    pub fn new(rule: &'static Rule, at: Duration, what: String) -> Failure {
        Failure { rule, at, what, evidence: Vec::new(), details: Vec::new() }
    }

    /// Adds an event: at `at`, `lane` did `what`.
    pub fn event(mut self, at: Duration, lane: impl ToString, what: impl Into<String>) -> Failure {
        let position = self.evidence.partition_point(|earlier| earlier.at <= at);
        self.evidence.insert(position, Evidence { at, lane: lane.to_string(), what: what.into() });
        self
    }

    /// Adds an event that is happening now.
    pub fn now(self, lane: impl ToString, what: impl Into<String>) -> Failure {
        let at = self.at;
        self.event(at, lane, what)
    }

    /// Adds lines of detail.
    pub fn details(mut self, lines: impl IntoIterator<Item = String>) -> Failure {
        self.details.extend(lines);
        self
    }

    /// The first word of [`what`](Failure::what). Most failures begin with the server at fault.
    pub(crate) fn subject(&self) -> &str {
        self.what.split([' ', '\'']).next().unwrap_or_default()
    }

    /// Ends the run with this failure, unless it has failed already. The caller goes no further.
    pub fn fail(self) -> ! {
        labrt::run::abort(self)
    }

    /// Like [`fail`](Failure::fail), but returns. For monitors, which run inside other code.
    pub fn report(self) {
        labrt::run::stop(self);
    }
}
