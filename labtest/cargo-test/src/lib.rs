//! The stand-in for Rust's test harness, behind `cargo test`.
//!
//! A student builds this before anything else, so it has none of the crates that only `cargo lab`
//! needs. `labtest::cli` offers [`test()`] and [`graded_test`] too.

// Shared with `cargo lab`. They are released together, so these may change.
#[doc(hidden)]
pub mod outcome;
#[doc(hidden)]
pub mod settings;
#[doc(hidden)]
pub mod workspace;

mod arguments;
mod run;
mod serve;

use std::process::ExitCode;

use labtest_runner::Test;
use labtest_workers::{supervision, worker};

use crate::arguments::Arguments;
use crate::outcome::{Outcome, exit};
use crate::workspace::Workspace;

/// The whole of `cargo test`, for the `main` of a target with `harness = false`.
pub fn test(tests: Vec<Test>) -> ExitCode {
    graded_test(tests, &[])
}

/// Like [`test()`], for a course in which students hand in the folders `own`. The report of a
/// failure can then point to a line there that uses std's clock, a static or the like.
pub fn graded_test(tests: Vec<Test>, own: &[&str]) -> ExitCode {
    exit(carry_out(tests, own))
}

fn carry_out(tests: Vec<Test>, own: &[&str]) -> Outcome {
    if worker::is_worker() {
        worker::serve(&tests)?;
        return Ok(true);
    }
    if std::env::args_os().nth(1).is_some_and(|word| word == supervision::FLAG) {
        return serve::serve(&tests);
    }
    let arguments = Arguments::parse(lexopt::Parser::from_env())?;
    run::run(tests, &Workspace::find(own), arguments)
}
