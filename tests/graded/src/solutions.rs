//! Binds the graded suites to the solutions.

use std::process::ExitCode;

use labtest_runner::Test;

/// Every graded test, in the order of the labs.
pub fn tests() -> Vec<Test> {
    let lab_1 = suites_kvsrv::Solution::of::<kvsrv::Server, kvsrv::Clerk, kvsrv::Lock>();
    let mut tests = suites_kvsrv::tests(&lab_1);
    tests.extend(suites::raft::tests(&suites::raft::Solution::of::<raft::Raft>()));
    tests.extend(suites::kv::tests(&suites::kv::Solution::of::<kvraft::Server, kvraft::Clerk>()));
    let lab_4 = suites_shardkv::Solution::of::<
        shardkv::CtrlServer,
        shardkv::CtrlClerk,
        shardkv::Server,
        shardkv::Clerk,
    >();
    tests.extend(suites_shardkv::tests(&lab_4));
    tests
}

/// Calls `command` with every graded test, and with the folders that a student hands in.
pub fn give_to(command: fn(Vec<Test>, &[&str]) -> ExitCode) -> ExitCode {
    let handed_in = suites::labs::STUDENT_CRATES.map(|name| format!("{name}/src"));
    command(tests(), &handed_in.each_ref().map(String::as_str))
}
