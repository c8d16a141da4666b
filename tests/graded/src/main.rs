//! Binds the graded suites to the solutions. `cargo test` and `cargo lab` both start here.

use std::process::ExitCode;

fn main() -> ExitCode {
    let mut tests = suites::raft::tests(&suites::raft::Solution::of::<raft::Raft>());
    tests.extend(suites::kv::tests(&suites::kv::Solution::of::<kvraft::Server, kvraft::Clerk>()));
    let handed_in = suites::labs::STUDENT_CRATES.map(|name| format!("{name}/src"));
    let handed_in = handed_in.each_ref().map(String::as_str);
    if cfg!(test) {
        labtest::cli::graded_test(tests, &handed_in)
    } else {
        labtest::cli::graded_lab(tests, &handed_in)
    }
}
