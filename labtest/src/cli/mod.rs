//! The `main` functions of a lab: one behind `cargo test`, one behind `cargo lab`.
//!
//! Both exit with 0 for a pass, 1 for a failed test and 2 for wrong use.

mod cargo_test;
mod list;
mod run;
mod settings;

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Test;

/// Why a command could not give a verdict.
#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{0}")]
    Usage(String),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

/// Whether all tests passed.
type Outcome = Result<bool, Error>;

/// Lists and runs the graded tests.
#[derive(Parser)]
#[command(name = "cargo lab", bin_name = "cargo lab", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the tests, their points, and what each checks
    List(list::Arguments),
    /// Run tests on many seeds and all cores, and group the failures by rule
    Run(run::Arguments),
}

/// The whole of `cargo lab`, for a binary's `main`.
pub fn lab(tests: Vec<Test>) -> ExitCode {
    exit(match Arguments::parse().command {
        Command::List(arguments) => list::list(tests, arguments),
        Command::Run(arguments) => run::run(tests, arguments),
    })
}

/// The whole of `cargo test`, for the `main` of a target with `harness = false`.
pub fn test(tests: Vec<Test>) -> ExitCode {
    exit(cargo_test::test(tests, cargo_test::Arguments::parse()))
}

fn exit(outcome: Outcome) -> ExitCode {
    match outcome {
        Ok(passed) => ExitCode::from(u8::from(!passed)),
        // Whoever was reading, such as `head`, has had enough.
        Err(Error::Output(error)) if error.kind() == ErrorKind::BrokenPipe => ExitCode::from(2),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

/// The tests that match `filter`, or all if there is none. A filter that matches none is an error.
fn select(mut tests: Vec<Test>, filter: Option<&str>) -> Result<Vec<Test>, Error> {
    let Some(filter) = filter else { return Ok(tests) };
    if !tests.iter().any(|test| test.matches(filter)) {
        return Err(no_match(&tests, filter));
    }
    tests.retain(|test| test.matches(filter));
    Ok(tests)
}

fn no_match(tests: &[Test], filter: &str) -> Error {
    let mut labs: Vec<&str> = tests.iter().map(Test::lab).collect();
    labs.dedup();
    Error::Usage(format!(
        "no test's name holds \"{filter}\". The labs are {}; `cargo lab list` shows their tests.",
        labs.join(", ")
    ))
}
