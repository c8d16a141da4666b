//! Runs any lab: seeds, verdicts, reports, traces, and the `cargo test` and `cargo lab` commands.
//!
//! A lab is a list of [`Test`]s. A test's body runs under [`labrt`], builds its system on a
//! [`network`], and fails by naming the [`Rule`] that was broken.
//!
//! ```
//! use labrt::time::{Duration, Instant};
//! use labtest::{Class, Rule, Setup, Test};
//!
//! static PATIENT: Rule = Rule {
//!     id: "patient",
//!     class: Class::Liveness,
//!     statement: "a nap takes as long as it should",
//!     source: "the lab text",
//!     look_at: "does `nap` sleep?",
//! };
//!
//! let test = Test::new("nap_1A", "A nap lasts an hour.", || {
//!     let start = Instant::now();
//!     labrt::thread::sleep(Duration::from_secs(1));
//!     if start.elapsed() < Duration::from_secs(3600) {
//!         PATIENT.broken("The nap was short.").fail();
//!     }
//! });
//! let run = test.run(Setup::simulated(1));
//! assert_eq!(run.failure.unwrap().rule.id, "patient");
//! ```

pub mod cli;
pub mod course;
pub mod jobs;
pub mod rules;
pub mod trace;
pub mod viewer;

// What labtest shares with the grader. They are released together, so this may change.
#[doc(hidden)]
pub mod submit;
#[doc(hidden)]
pub mod supervision;
#[doc(hidden)]
pub mod suspects;

mod context;
mod failure;
mod logger;
mod report;
mod run;
mod test;
mod threads;
mod worker;

pub use context::{figure, network, notice};
pub use failure::{Class, Evidence, Failure, Rule};
#[doc(inline)]
pub use linear;
pub use report::Report;
pub use run::{Run, Setup};
#[doc(hidden)]
pub use supervision as record;
pub use test::{Layer, Test};
