//! What a peer has promised, it still holds to after a crash at the worst moment.

use contract::Term;

use crate::raft::cluster::{Lab, fresh};
use crate::raft::script::{Response, S0, S1, S2, S3, S4, Script, crash_at_every_moment, log};
use crate::raft::votes::{Request, expect_vote_to_outlast};
use crate::raft::{Solution, poll};
use crate::rules;

pub fn votes_survive_restart(solution: &Solution) {
    let script = Script::new(solution, Lab::Persistence, 5);
    // It learns of the term first, so that the vote is all that changes.
    script.lead(S4, Term(1), log(&[1])).expect_append_all();
    script.await_timeout();
    let term = script.next_term();
    script.ask_vote(S3, term, &[]);
    script.expect_vote(S1, term, &[1]);
    script.restart();
    script.ask_vote(S2, term, &[1]);

    let own = script.await_campaign(term);
    script.restart();
    script.ask_vote(S2, own, &[1]);
}

pub fn term_survives_restart(solution: &Solution) {
    let script = Script::new(solution, Lab::Persistence, 5);
    let deposed = script.lead(S1, Term(1), log(&[1, 1]));
    deposed.expect_append(0, 1);
    // From a heartbeat, from one that it refuses, and from a candidate that it refuses.
    script.lead(S2, Term(2), log(&[1])).heartbeat(1);
    script.restart();
    deposed.append(1, 2);

    script.lead(S3, Term(3), log(&[3])).heartbeat(1);
    script.restart();
    deposed.append(1, 2);

    script.await_timeout();
    script.ask_vote(S4, script.next_term(), &[]);
    script.restart();
    deposed.append(1, 2);
}

pub fn log_survives_restart(solution: &Solution) {
    let script = Script::new(solution, Lab::Persistence, 5);
    let first = script.lead(S1, Term(1), log(&[1, 1, 1, 1]));
    first.expect_append(0, 2);
    first.expect_append(2, 4);
    script.restart();
    script.expect_log_end(first.end(), &rules::ACKED_ENTRIES_KEPT);

    // The term is saved by the heartbeat, so that the log is all that changes after it.
    let term = script.next_term();
    let mut second = script.lead(S2, term, log(&[1, term.0]));
    second.heartbeat(1);
    second.expect_append(1, 2);
    script.restart();
    script.expect_log_end(second.end(), &rules::ACKED_ENTRIES_KEPT);

    let term = script.next_term();
    second = script.lead(S2, term, log(&[1, second.term.0, term.0]));
    second.bring_up_to_date();
    script.restart();
    second.bring_up_to_date();
}

pub fn follower_crashes_anywhere(solution: &Solution) {
    let scene = |script: &Script, arm_crash: &dyn Fn()| {
        script.await_campaign(Term(0));
        arm_crash();
        script.ask_vote(S1, Term(10), &[]);
        let first = script.lead(S1, Term(10), log(&[10, 10, 10]));
        first.append(0, 2);
        first.append(2, 3);
        script.lead(S2, Term(20), log(&[10, 20])).append(1, 2);
    };
    let check = |script: &Script, ()| {
        script.ask_vote(S3, Term(10), &[]);
        script.lead(S1, Term(10), log(&[10, 10, 10])).heartbeat(2);
        script.log_end();
        let term = script.next_term();
        script.lead(S2, term, log(&[10, 20, term.0])).bring_up_to_date();
    };
    crash_at_every_moment(|| Script::new(solution, Lab::Persistence, 5), scene, check);
}

pub fn leader_crashes_anywhere(solution: &Solution) {
    // With one follower of two, the leader's own copy makes the majority.
    let scene = |script: &Script, arm_crash: &dyn Fn()| {
        arm_crash();
        script.appends(&[S1], Response::Answer);
        let term = script.elect(&[S1]);
        if let Ok(started) = script.cluster.submit(S0, &fresh()) {
            let is_over = || {
                !script.cluster.is_up(S0)
                    || script.cluster.rig.monitor.applied_by(S0) >= started.index
            };
            poll(1, 1000, || is_over().then_some(()));
        }
        term
    };
    let check = |script: &Script, term: Term| {
        script.ask_vote(S2, term.max(Term(1)), &[]);
        let (committed, end) = (script.cluster.rig.monitor.commit_index(), script.log_end());
        if end.index < committed {
            let what = format!(
                "S0 committed index {committed} with one follower, but restarted with a log up to {}.",
                end.index
            );
            script.fail(&rules::LEADER_SAVES_FIRST, what);
        }
    };
    crash_at_every_moment(|| Script::new(solution, Lab::Persistence, 3), scene, check);
}

/// Looks for a save that leaves the vote out, such as the one after entries are removed.
pub fn vote_survives_later_saves(solution: &Solution) {
    expect_vote_to_outlast(solution, Lab::Persistence, &[Request::Mismatch, Request::Entries]);
}
