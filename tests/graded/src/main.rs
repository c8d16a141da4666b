//! Binds the graded suites to the solutions. `cargo test` and `cargo lab` both start here.

use std::process::ExitCode;

/// The folders that a student hands in.
const OWN: &[&str] = &["raft/src", "kvraft/src"];

fn main() -> ExitCode {
    let mut tests = suites::raft::tests(&suites::raft::Solution::of::<raft::Raft>());
    tests.extend(suites::kv::tests(&suites::kv::Solution::of::<kvraft::Server, kvraft::Clerk>()));
    if cfg!(test) {
        labtest::cli::graded_test(tests, OWN)
    } else {
        labtest::cli::graded_lab(tests, OWN)
    }
}
