//! How a command ends: with 0 for a pass, 1 for a failed test and 2 for wrong use.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use labtest_runner::Test;
use labtest_workers::worker;

/// Why a command could not give a verdict.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Usage(String),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
    #[error(transparent)]
    Worker(#[from] worker::Error),
}

/// Whether all tests passed.
pub type Outcome = Result<bool, Error>;

/// Prints the error, if there is one, and gives the status.
pub fn exit(outcome: Outcome) -> ExitCode {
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

/// The error for a `filter` that matches none of `tests`.
pub fn no_match(tests: &[Test], filter: &str) -> Error {
    let mut labs: Vec<&str> = tests.iter().map(Test::lab).collect();
    labs.dedup();
    Error::Usage(format!(
        "no test's name holds \"{filter}\". The labs are {}; `cargo lab list` shows their tests.",
        labs.join(", ")
    ))
}
