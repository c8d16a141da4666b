//! A bare `cargo test` starts here. It is a package of its own so that a student's first build
//! leaves out all that only `cargo lab` needs.

#[path = "../../src/solutions.rs"]
mod solutions;

use std::process::ExitCode;

fn main() -> ExitCode {
    if !cfg!(test) {
        eprintln!("error: start the tests with `cargo test`, and other commands with `cargo lab`.");
        return ExitCode::from(2);
    }
    solutions::give_to(labtest_cargo_test::graded_test)
}
