//! Binds the graded suites to the solutions. `cargo test` and `cargo lab` both start here.

use std::process::ExitCode;

fn main() -> ExitCode {
    let tests = suites::raft::tests(&suites::raft::Solution::of::<raft::Raft>());
    if cfg!(test) { labtest::cli::test(tests) } else { labtest::cli::lab(tests) }
}
