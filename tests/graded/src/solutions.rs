//! Binds the graded suites to the solutions.

use std::process::ExitCode;

use labtest_runner::Test;

/// Calls `command` with every graded test, and with the folders that a student hands in.
pub fn give_to(command: fn(Vec<Test>, &[&str]) -> ExitCode) -> ExitCode {
    let mut tests = suites::raft::tests(&suites::raft::Solution::of::<raft::Raft>());
    tests.extend(suites::kv::tests(&suites::kv::Solution::of::<kvraft::Server, kvraft::Clerk>()));
    let handed_in = suites::labs::STUDENT_CRATES.map(|name| format!("{name}/src"));
    command(tests, &handed_in.each_ref().map(String::as_str))
}
