//! Commands mean nothing to Raft: any size will do, and equal ones are still two.

use contract::{Bytes, Index, Term};
use labrt::rand;

use crate::raft::cluster::{Cluster, Lab, fresh};
use crate::raft::script::{Response, S0, S1, S2, Script, log};
use crate::raft::{Solution, pause, poll};
use crate::rules;

/// Looks for a Raft that takes an empty command for a no-op, or an equal one for a repeat.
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

/// S1 falls behind by hundreds of commands of all sizes, so a leader that bounds its messages has to
/// cut the backlog up. Then S1 alone makes the majority. The monitor sees if the leader leaves an
/// entry out, or takes a success for more than its request held.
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
    if poll(10, 10_000, || (script.last_index_of(S1) >= last).then_some(())).is_none() {
        let what = format!(
            "S1 has answered for 10 s, but has come only to index {} of {last}.",
            script.last_index_of(S1)
        );
        script.fail(&rules::COMMAND_COMMITS, what);
    }
    pause(10);
    script.expect_applied(S0, last, &rules::COMMAND_COMMITS);
}
