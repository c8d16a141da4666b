//! The `main` functions of a lab: one behind `cargo test`, one behind `cargo lab`.
//!
//! Both exit with 0 for a pass, 1 for a failed test and 2 for wrong use.
//!
//! They run the tests in worker processes, for which they start the program again with the same
//! arguments and one more. So `main` must make the same list of tests each time.

mod cargo_test;
mod list;
mod run;
mod score;
mod serve;
mod settings;
mod submit;
mod view;
mod workspace;

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::workspace::Workspace;
use crate::{Test, supervision, worker};

/// Why a command could not give a verdict.
#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{0}")]
    Usage(String),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
    #[error(transparent)]
    Worker(#[from] worker::Error),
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
    /// Write one run, passing or not, as a web page
    View(view::Arguments),
    /// Show the score that the grader would give on the public seeds
    Score(score::Arguments),
    /// Check that your work builds, and write the archive to hand in
    Submit(submit::Arguments),
}

/// The whole of `cargo lab`, for a binary's `main`.
pub fn lab(tests: Vec<Test>) -> ExitCode {
    graded_lab(tests, &[])
}

/// Like [`lab`], for a course in which students hand in the folders `own`, such as `raft/src`.
/// Points then follow the [`course.toml`](crate::course) beside those.
pub fn graded_lab(tests: Vec<Test>, own: &[&str]) -> ExitCode {
    if worker::is_worker() {
        return work(&tests);
    }
    let workspace = Workspace::find(own);
    exit(match Arguments::parse().command {
        Command::List(arguments) => list::list(tests, &workspace, arguments),
        Command::Score(arguments) => score::score(tests, &workspace, arguments),
        Command::Submit(arguments) => submit::submit(&workspace, arguments),
        Command::View(arguments) => view::view(tests, &workspace, arguments),
        Command::Run(arguments) => run::run(tests, &workspace, arguments),
    })
}

/// The whole of `cargo test`, for the `main` of a target with `harness = false`.
pub fn test(tests: Vec<Test>) -> ExitCode {
    graded_test(tests, &[])
}

/// Like [`test()`], for a course in which students hand in the folders `own`. The report of a
/// failure can then point to a line there that uses std's clock, a static or the like.
pub fn graded_test(tests: Vec<Test>, own: &[&str]) -> ExitCode {
    if worker::is_worker() {
        return work(&tests);
    }
    if std::env::args_os().nth(1).is_some_and(|word| word == supervision::FLAG) {
        return exit(serve::serve(&tests));
    }
    exit(cargo_test::test(tests, &Workspace::find(own), cargo_test::Arguments::parse()))
}

fn work(tests: &[Test]) -> ExitCode {
    exit(worker::serve(tests).map(|()| true).map_err(Error::Output))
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
