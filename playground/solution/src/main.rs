//! `cargo lab play` ends up here.

use std::process::ExitCode;

fn main() -> ExitCode {
    playground::main(&playground::Subject {
        title: "Your Raft".into(),
        about: String::new(),
        raft: suites::raft::Solution::of::<raft::Raft>(),
        store: suites::kv::Solution::of::<kvraft::Server, kvraft::Clerk>(),
        // Its checks ask nothing of a solution that holds only elections.
        lab: suites::labs::Lab::Replication,
        folders: ["raft/src", "kvraft/src"].map(String::from).into(),
    })
}
