//! Commands mean nothing to Raft: any size will do, and equal ones are still two.

use contract::{Bytes, Index, Term};
use labrt::rand;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, fresh};
use crate::raft::script::{Response, S0, S1, S2, Script, log};
use crate::rules;
use crate::time::{pause, wait_until};

/// An empty command is applied like any other, and equal commands are separate entries.
///
/// Rules `command-commits` and `append-accepted`. Looks for a Raft that takes an empty command for
/// a no-op, or compares commands where it should compare terms.
pub fn empty_and_equal_commands(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    let same = fresh();
    let mut last = Index(0);
    for command in [Bytes::default(), same.clone(), same.clone(), Bytes::default(), same] {
        let index = cluster.agree(command, 3);
        if index <= last {
            let what = format!("A command was put at index {index}, after an equal one at {last}.");
            rules::LEADER_APPEND_ONLY.broken(what).fail();
        }
        last = index;
    }

    // A later leader's entry replaces one with the same command, since their terms differ.
    let script = Script::new(solution, Lab::Replication, 5);
    let mut entries = log(&[1, 1]);
    script.lead(S1, Term(1), entries.clone()).expect_append_all();
    entries[1].term = Term(2);
    let mut leader = script.lead(S2, Term(2), entries);
    leader.expect_append(1, 2);
    leader.bring_up_to_date();
}

/// A follower that lacks 200 commands of 8 bytes to 72 KB gets them all, in order.
///
/// Rules `log-matching` and `commit-needs-majority`. A leader that bounds its messages has to cut
/// this backlog up, and S1 alone makes its majority. Looks for an entry that is left out, and for a
/// success that counts for more than its request held.
pub fn backlog_of_mixed_sizes(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.elect_and_follow();
    script.appends(&[S1], Response::Ignore);
    let submit = |size: usize| {
        let command = Bytes::from(fresh().repeat(size));
        script.cluster.submit(S0, &command).unwrap_or_else(|_| script.start())
    };
    for round in 0..12 {
        for _ in 0..rand::range(5..25) {
            submit(rand::pick(&[1, 1, 1, 10, 40]));
        }
        let size = if round % 4 == 3 { 9000 } else { 300 << (round % 4) };
        script.expect_commit(submit(size));
    }

    script.appends(&[S2], Response::Ignore);
    script.appends(&[S1], Response::Answer);
    let last = submit(1).index;
    if !wait_until(10, 10_000, || script.last_index_of(S1) >= last) {
        let what = format!(
            "S1 has answered for 10 s, but has come only to index {} of {last}.",
            script.last_index_of(S1)
        );
        script.fail(&rules::COMMAND_COMMITS, what);
    }
    pause(10);
    script.expect_applied(S0, last, &rules::COMMAND_COMMITS);
}

/// A command of 1 MB commits.
///
/// Rule `command-commits`. Looks for a leader that bounds its messages, and so never sends a
/// command that is larger than the bound.
pub fn large_command(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree(fresh().repeat(1 << 17).into(), 3);
    cluster.agree(fresh(), 3);
}
