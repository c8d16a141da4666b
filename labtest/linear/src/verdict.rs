//! What a check may spend, and what it finds.

use std::fmt;

use super::OpId;

/// How long the search for an order may go on, for each key.
///
/// A step is one partial order that is tried and given up. Counting steps
/// instead of seconds gives a history the same verdict on every machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget(pub(super) u64);

impl Budget {
    /// A budget of so many steps.
    pub const fn steps(steps: u64) -> Self {
        Self(steps)
    }
}

impl Default for Budget {
    /// A million steps, which is about a second.
    fn default() -> Self {
        Self(1_000_000)
    }
}

/// The outcome of a check.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict {
    /// Some order explains every result.
    Linearizable,
    /// No order does.
    NotLinearizable(Violation),
    /// The budget ran out. This is no pass, and no evidence of a fault either.
    Undecided {
        /// The first key on which the search gave up.
        key: String,
    },
}

/// Why a history is not linearizable. It displays as its reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The key whose operations cannot be ordered.
    pub key: String,
    /// What kind of thing went wrong.
    pub flaw: Flaw,
    /// The few operations that show it, in the order of their calls.
    pub operations: Vec<OpId>,
    /// The argument, in whole sentences.
    pub reason: String,
}

impl Violation {
    pub(super) fn new(key: &str, flaw: Flaw, mut operations: Vec<OpId>, reason: String) -> Self {
        operations.sort_unstable();
        operations.dedup();
        Self { key: key.to_owned(), flaw, operations, reason }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

/// The kinds of [`Violation`]. Only a [`StoreHistory`](super::StoreHistory)
/// with unique values can tell the first four; all else is `Unordered`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw {
    /// One write took effect twice.
    Repeated,
    /// A get returned an old value, though a newer one was there before it began.
    Stale,
    /// A write was acknowledged or seen, and later values show no trace of it.
    Lost,
    /// A get returned something that nobody had written.
    Invented,
    /// The results fit no order that respects which operation came first.
    Unordered,
}
