//! Tests, rules and traces: all that a suite or a harness needs.
//!
//! The crate `labtest` offers all of this under the same names, and adds the commands. So a suite
//! can depend on this crate alone, and still call it `labtest`:
//!
//! ```toml
//! labtest = { package = "labtest-runner", path = "../labtest/runner" }
//! ```
//!
//! A [`Test`] has a body, which runs under [`labrt`] and fails by naming a [`Rule`]. One [`Run`] of
//! it, on one seed, can keep a [`trace`] of its events.
//!
//! ```
//! use labtest_runner::{Setup, Test};
//!
//! let test = Test::new("sum_1A", "One and one make three.", || assert_eq!(1 + 1, 3));
//! let run = test.run(Setup::simulated(1));
//! assert_eq!(run.failure.unwrap().rule.id, "no-panic");
//! ```

pub mod background;
pub mod jobs;
pub mod rules;
pub mod trace;

// For the other parts of labtest. They are released together, so these may change.
#[doc(hidden)]
pub mod logger;
#[doc(hidden)]
pub mod supervisor;

mod context;
mod failure;
mod network;
mod recording;
mod run;
mod test;
mod threads;

pub use context::{figure, notice};
pub use failure::{Class, Evidence, Failure, Rule};
#[doc(inline)]
pub use linear;
pub use network::network;
pub use run::{Run, Setup};
pub use test::{Layer, Test};
