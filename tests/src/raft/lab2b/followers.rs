//! How a peer guards its log: Figure 2's receiver rules for RequestVote and AppendEntries.
//!
//! A log is written as the terms of its entries: `[1, 1, 2]` has two of term 1, then one of term 2.

use std::time::Duration;

use contract::{Index, PeerId, Term};

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::fresh;
use crate::raft::script::{Heard, Response, S0, S1, S2, S3, Script, log};
use crate::raft::votes::{Request, expect_vote_to_outlast};
use crate::rules;
use crate::time::pause;

/// A peer votes for exactly those candidates whose log is up to date.
///
/// Rule `election-restriction`. Looks for a comparison of lengths alone, or one that wants both the
/// last term and the length to be as high.
pub fn election_restriction(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    script.lead(S1, Term(2), log(&[1, 1, 2, 2])).expect_append_all();
    script.await_timeout();
    for behind in [&[][..], &[1, 1, 2], &[1, 1, 1, 1], &[1, 1, 1, 1, 1, 1]] {
        script.expect_no_vote(S2, script.next_term(), behind, &rules::ELECTION_RESTRICTION);
    }
    for up_to_date in [&[1, 1, 2, 2][..], &[1, 1, 2, 2, 2], &[1, 3], &[1, 3, 3, 3, 3]] {
        script.expect_vote(S3, script.next_term(), up_to_date);
    }
}

/// A candidate with an old log cannot put off a peer's election.
///
/// Rule `election-on-timeout`. Looks for a timer that is restarted whenever the term goes up.
pub fn hopeless_candidates_leave_timer_running(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.lead(S1, Term(1), log(&[1])).expect_append_all();
    for _ in 0..60 {
        script.expect_no_vote(S2, script.next_term(), &[], &rules::ELECTION_RESTRICTION);
        pause(50);
        if script.has_heard(Duration::ZERO, Heard::is_vote_request) {
            return;
        }
    }
    let what = "S0 started no election in 3 s, while it refused S2 in ever higher terms.";
    script.fail(&rules::ELECTION_ON_TIMEOUT, what);
}

/// A candidate gives up its campaign for a higher term, even if it refuses that vote.
///
/// Rule `leads-only-term-won`. Looks for a handler that steps down only on the path that grants.
pub fn hopeless_candidate_ends_campaign(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    script.lead(S1, Term(1), log(&[1])).expect_append_all();
    script.votes(&[S1, S2], Response::Hold);
    script.await_campaign(Term(1));
    pause(10);
    script.votes(&[S1, S2], Response::Ignore);
    script.expect_no_vote(S3, script.next_term(), &[], &rules::ELECTION_RESTRICTION);
    script.release(S1);
    script.release(S2);
    // The monitor objects if those votes make S0 the leader of S3's term.
    pause(20);
    script.state();
}

/// A follower refuses entries and heartbeats that do not follow its log.
///
/// Rule `consistency-check`. Looks for a check that is skipped for heartbeats, or for an index past
/// the end of the log.
///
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
        leader.expect_refusal(prev, last, &rules::CONSISTENCY_CHECK);
    }
    leader.expect_append(1, 4);
}

/// A conflicting entry goes, and so do all after it.
///
/// Rule `append-accepted`. Looks for a follower that overwrites an entry but keeps the later ones.
///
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

/// Late and repeated requests remove nothing, and add nothing twice.
///
/// Rule `acked-entries-kept`. Looks for a follower that cuts its log after `prev_log_index`, conflict
/// or not.
pub fn late_appends_keep_entries(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    let leader = script.lead(S1, Term(1), log(&[1, 1, 1, 1, 1]));
    leader.expect_append(0, 4);
    for (prev, last) in [(0, 2), (1, 1), (0, 0), (0, 4), (2, 4)] {
        leader.expect_append(prev, last);
        // Entry 4 must still be there.
        leader.expect_append(4, 4);
    }
    leader.expect_append(2, 5);
    script.expect_log_end(leader.end(), &rules::APPEND_ACCEPTED);
}

/// A follower applies only what its leader has checked and committed.
///
/// Rule `apply-only-committed`. Looks for a `leader_commit` that is capped at the end of the log,
/// where it should be capped at the last entry of the request.
///
/// ```text
/// S0      1 1 1
/// leader  1 2 2 2    committed up to 3
/// ```
pub fn follower_commits_checked_entries(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    script.lead(S1, Term(1), log(&[1, 1, 1])).expect_append_all();
    let mut leader = script.lead(S2, Term(2), log(&[1, 2, 2, 2]));
    leader.commit(3);
    leader.expect_refusal(3, 3, &rules::CONSISTENCY_CHECK);
    leader.expect_append(1, 1);
    script.expect_unapplied(Index(2), 100, &rules::APPLY_ONLY_COMMITTED);
    leader.expect_append(1, 4);
    script.expect_applied(S0, Index(3), &rules::COMMAND_COMMITS);

    // A late request checks less than is applied, and must not take the commit index back.
    leader.commit(4);
    leader.heartbeat(1);
    pause(50);
    leader.bring_up_to_date();

    // A request that brings entries checks no more than those either.
    let second = script.next_term().0;
    let third = second + 1;
    script.lead(S1, Term(second), log(&[1, 2, 2, 2, second, second])).expect_append(4, 6);
    let mut leader = script.lead(S3, Term(third), log(&[1, 2, 2, 2, second, third]));
    leader.commit(6);
    leader.expect_append(4, 5);
    script.expect_unapplied(Index(6), 100, &rules::APPLY_ONLY_COMMITTED);
    leader.bring_up_to_date();
}

/// A vote still binds a peer after it has refused or replaced entries.
///
/// Rule `one-vote-per-term`. Looks for a vote that is cleared on one of those paths.
pub fn vote_outlasts_entries(solution: &Solution) {
    expect_vote_to_outlast(solution, Lab::Replication, &[Request::Mismatch, Request::Entries]);
}

/// A follower, a candidate and a deposed leader refuse commands.
///
/// Rule `only-leader-starts`. Looks for a `start` that does not check the role.
pub fn only_leader_starts(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.lead(S1, Term(1), Vec::new()).heartbeat(0);
    expect_command_refused(&script, "S1's follower", &[S1]);
    script.await_campaign(Term(1));
    expect_command_refused(&script, "a candidate", &[S1]);
    script.elect(&[S1, S2]);
    script.start();
    script.lead(S2, script.next_term(), Vec::new()).heartbeat(0);
    expect_command_refused(&script, "a deposed leader", &[S0, S1, S2]);
}

/// S0 has this `role`, and may name any of those who `have_led` in its refusal.
fn expect_command_refused(script: &Script, role: &str, have_led: &[PeerId]) {
    let what = match script.cluster.call(S0, "start", |peer| peer.start(fresh())) {
        Some(Ok(_)) => format!("S0 took a command as {role}."),
        Some(Err(refusal)) if refusal.leader.is_some_and(|id| !have_led.contains(&id)) => {
            format!("S0, as {role}, named a server that has never led: {refusal:?}.")
        }
        _ => return,
    };
    script.fail(&rules::ONLY_LEADER_STARTS, what);
}
