//! How a peer guards its log: Figure 2's receiver rules for RequestVote and AppendEntries.

use contract::{Index, PeerId, Term};

use crate::raft::cluster::{Lab, fresh};
use crate::raft::script::{S0, S1, S2, S3, Said, Script, log};
use crate::raft::votes::{Request, expect_vote_to_outlast};
use crate::raft::{Solution, pause};
use crate::rules;

pub fn election_restriction(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    script.lead(S1, Term(2), log(&[1, 1, 2, 2])).expect_append_all();
    script.await_timeout();
    for behind in [&[][..], &[1, 1, 2], &[1, 1, 1, 1], &[1, 1, 1, 1, 1, 1]] {
        script.ask_vote(S2, script.next_term(), behind);
    }
    for up_to_date in [&[1, 1, 2, 2][..], &[1, 1, 2, 2, 2], &[1, 3], &[1, 3, 3, 3, 3]] {
        script.expect_vote(S3, script.next_term(), up_to_date);
    }
}

pub fn hopeless_candidates_leave_timer_running(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.lead(S1, Term(1), log(&[1])).expect_append_all();
    let campaigns = |_| {
        script.ask_vote(S2, script.next_term(), &[]);
        pause(50);
        script
            .heard_since(Default::default())
            .iter()
            .any(|heard| matches!(heard.said, Said::Vote(_)))
    };
    if !(0..60).any(campaigns) {
        let what = "S0 started no election in 3 s, while it refused S2 in ever higher terms.";
        script.fail(&rules::ELECTION_ON_TIMEOUT, what.into());
    }
}

/// ```text
/// S0      1 1
/// leader  1 2 2 3
/// ```
pub fn consistency_check(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    script.lead(S1, Term(1), log(&[1, 1])).expect_append_all();
    let leader = script.lead(S2, Term(3), log(&[1, 2, 2, 3]));
    // Past the end, just past it, and at another term; with no entries, and with one.
    for (prev, last) in [(4, 4), (3, 3), (2, 2), (3, 4), (2, 3)] {
        leader.append(prev, last);
    }
    leader.expect_append(1, 4);
}

/// ```text
/// S0      1 1 1 1
/// leader  1 2
/// ```
pub fn conflict_truncates(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    script.lead(S1, Term(1), log(&[1, 1, 1, 1])).expect_append_all();
    let leader = script.lead(S2, Term(2), log(&[1, 2]));
    leader.expect_append_all();
    script.expect_log_end(leader.end(), &rules::APPEND_ACCEPTED);
}

pub fn late_appends_keep_entries(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    let leader = script.lead(S1, Term(1), log(&[1, 1, 1, 1, 1]));
    leader.expect_append(0, 4);
    for (prev, last) in [(0, 2), (1, 1), (0, 0), (0, 4), (2, 4)] {
        leader.expect_append(prev, last);
        leader.expect_append(4, 4);
    }
    leader.expect_append(2, 5);
    script.expect_log_end(leader.end(), &rules::APPEND_ACCEPTED);
}

/// ```text
/// S0      1 1 1
/// leader  1 2 2 2    committed up to 3
/// ```
pub fn follower_commits_checked_entries(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    script.lead(S1, Term(1), log(&[1, 1, 1])).expect_append_all();
    let mut leader = script.lead(S2, Term(2), log(&[1, 2, 2, 2]));
    leader.commit(3);
    leader.heartbeat(3);
    leader.expect_append(1, 1);
    pause(100);
    leader.expect_append(1, 4);
    script.expect_applied(S0, Index(3), &rules::COMMAND_COMMITS);

    // A late request checks less than is applied, and must not take the commit index back.
    leader.commit(4);
    leader.heartbeat(1);
    pause(50);
    leader.bring_up_to_date();
}

pub fn only_leader_starts(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    let expect_refusal =
        |role: &str, known: &[PeerId]| match script
            .cluster
            .call(S0, "start", |peer| peer.start(fresh()))
        {
            Some(Ok(_)) => {
                script.fail(&rules::ONLY_LEADER_STARTS, format!("S0 took a command as {role}."))
            }
            Some(Err(refusal)) if refusal.leader.is_some_and(|hint| !known.contains(&hint)) => {
                script.fail(
                    &rules::ONLY_LEADER_STARTS,
                    format!("S0, as {role}, named a server that has never led: {refusal:?}."),
                )
            }
            _ => {}
        };
    script.lead(S1, Term(1), Vec::new()).heartbeat(0);
    expect_refusal("S1's follower", &[S1]);
    script.await_campaign(Term(1));
    expect_refusal("a candidate", &[S1]);
    script.elect(&[S1, S2]);
    script.start();
    script.lead(S2, script.next_term(), Vec::new()).heartbeat(0);
    expect_refusal("a deposed leader", &[S0, S1, S2]);
}

/// Looks for a vote that is cleared when entries are refused, replaced or applied.
pub fn vote_outlasts_entries(solution: &Solution) {
    expect_vote_to_outlast(solution, Lab::Replication, &[Request::Mismatch, Request::Entries]);
}
