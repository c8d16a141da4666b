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
//!
//! Each job has a crate of its own, and this one offers them all:
//!
//! | Crate | Job | Here |
//! |---|---|---|
//! | `labtest-runner` | Tests, rules and traces. A suite or a harness needs nothing else | [`Test`], [`Rule`], [`trace`] |
//! | `linear` | Decides whether a history is linearizable | [`linear`] |
//! | `labtest-viewer` | Draws a run as a web page | [`viewer`] |
//! | `labtest-workers` | Runs tests in worker processes, and reports failures | [`Report`] |
//! | `labtest-cargo-test` | The command `cargo test` | [`cli::test`] |
//! | `labtest-course` | Reads `course.toml`, and writes the archive to hand in | [`course`] |
//! | this one | The command `cargo lab`, and its saved runs | [`cli::lab`], [`saved`] |

pub mod cli;
pub mod saved;

#[doc(inline)]
pub use labtest_course::course;
#[doc(inline)]
pub use labtest_runner::{
    Class, Evidence, Failure, Layer, Rule, Run, Setup, Test, background, figure, jobs, linear,
    network, notice, rules, step, trace,
};
#[doc(inline)]
pub use labtest_viewer as viewer;
#[doc(inline)]
pub use labtest_workers::Report;
// What labtest shares with the grader. They are released together, so this may change.
#[doc(hidden)]
pub use labtest_course::submit;
#[doc(hidden)]
pub use labtest_workers::{supervision, supervision as record, suspects};
