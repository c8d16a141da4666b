//! What a peer has promised, it still holds to after a crash at the worst moment.

use contract::Term;

use crate::raft::cluster::{Lab, fresh};
use crate::raft::stage::{Manner, S0, S1, S2, S3, S4, Stage, crash_at_every_moment, log};
use crate::raft::{Solution, poll};
use crate::rules;

pub fn votes_survive_restart(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Persistence, 5);
    // It learns of the term first, so that the vote is all that changes.
    stage.lead(S4, Term(1), log(&[1])).expect_append_all();
    stage.await_timeout();
    let term = stage.next_term();
    stage.ask_vote(S3, term, &[]);
    stage.expect_vote(S1, term, &[1]);
    stage.restart();
    stage.ask_vote(S2, term, &[1]);

    let own = stage.await_campaign(term);
    stage.restart();
    stage.ask_vote(S2, own, &[1]);
}

pub fn term_survives_restart(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Persistence, 5);
    let deposed = stage.lead(S1, Term(1), log(&[1, 1]));
    deposed.expect_append(0, 1);
    // From a heartbeat, from one that it refuses, and from a candidate that it refuses.
    stage.lead(S2, Term(2), log(&[1])).heartbeat(1);
    stage.restart();
    deposed.append(1, 2);

    stage.lead(S3, Term(3), log(&[3])).heartbeat(1);
    stage.restart();
    deposed.append(1, 2);

    stage.await_timeout();
    stage.ask_vote(S4, stage.next_term(), &[]);
    stage.restart();
    deposed.append(1, 2);
}

pub fn log_survives_restart(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Persistence, 5);
    let first = stage.lead(S1, Term(1), log(&[1, 1, 1, 1]));
    first.expect_append(0, 2);
    first.expect_append(2, 4);
    stage.restart();
    stage.expect_log_end(first.end(), &rules::ACKED_ENTRIES_KEPT);

    // The term is saved by the heartbeat, so that the log is all that changes after it.
    let term = stage.next_term();
    let mut second = stage.lead(S2, term, log(&[1, term.0]));
    second.heartbeat(1);
    second.expect_append(1, 2);
    stage.restart();
    stage.expect_log_end(second.end(), &rules::ACKED_ENTRIES_KEPT);

    let term = stage.next_term();
    second = stage.lead(S2, term, log(&[1, second.term.0, term.0]));
    second.bring_up_to_date();
    stage.restart();
    second.bring_up_to_date();
}

pub fn follower_crashes_anywhere(solution: &Solution) {
    let scene = |stage: &Stage, light_fuse: &dyn Fn()| {
        stage.await_campaign(Term(0));
        light_fuse();
        stage.ask_vote(S1, Term(10), &[]);
        let first = stage.lead(S1, Term(10), log(&[10, 10, 10]));
        first.append(0, 2);
        first.append(2, 3);
        stage.lead(S2, Term(20), log(&[10, 20])).append(1, 2);
    };
    let check = |stage: &Stage, ()| {
        stage.ask_vote(S3, Term(10), &[]);
        stage.lead(S1, Term(10), log(&[10, 10, 10])).heartbeat(2);
        stage.log_end();
        let term = stage.next_term();
        stage.lead(S2, term, log(&[10, 20, term.0])).bring_up_to_date();
    };
    crash_at_every_moment(|| Stage::new(solution, Lab::Persistence, 5), scene, check);
}

pub fn leader_crashes_anywhere(solution: &Solution) {
    // With one follower of two, the leader's own copy makes the majority.
    let scene = |stage: &Stage, light_fuse: &dyn Fn()| {
        light_fuse();
        stage.appends(&[S1], Manner::Answer);
        let term = stage.elect(&[S1]);
        if let Ok(started) = stage.cluster.submit(S0, &fresh()) {
            let is_over = || {
                !stage.cluster.is_up(S0)
                    || stage.cluster.rig.monitor.applied_by(S0) >= started.index
            };
            poll(1, 1000, || is_over().then_some(()));
        }
        term
    };
    let check = |stage: &Stage, term: Term| {
        stage.ask_vote(S2, term.max(Term(1)), &[]);
        let (committed, end) = (stage.cluster.rig.monitor.commit_index(), stage.log_end());
        if end.index < committed {
            let what = format!(
                "S0 committed index {committed} with one follower, but restarted with a log up to {}.",
                end.index
            );
            stage.fail(&rules::LEADER_SAVES_FIRST, what);
        }
    };
    crash_at_every_moment(|| Stage::new(solution, Lab::Persistence, 3), scene, check);
}
