//! What a peer has promised, it still holds to after a crash at the worst moment.

use contract::Term;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::fresh;
use crate::raft::script::{Response, S0, S1, S2, S3, S4, Script, crash_at_every_moment, log};
use crate::raft::votes::{Request, expect_vote_to_outlast};
use crate::rules;
use crate::time::{pause, wait_until};

/// A vote for another, or for itself, still binds a peer after a restart.
///
/// Rule `one-vote-per-term`. Looks for a `voted_for` that is not saved when only it has changed.
pub fn votes_survive_restart(solution: &Solution) {
    let script = Script::new(solution, Lab::Persistence, 5);
    script.lead(S4, Term(1), log(&[1])).expect_append_all();
    script.await_timeout();
    // It learns of the term from a candidate that it refuses, so that the vote is all that changes.
    let term = script.next_term();
    script.expect_no_vote(S3, term, &[], &rules::ELECTION_RESTRICTION);
    script.expect_vote(S1, term, &[1]);
    script.restart();
    script.expect_no_vote(S2, term, &[1], &rules::ONE_VOTE_PER_TERM);

    let own = script.await_campaign(term);
    script.restart();
    script.expect_no_vote(S2, own, &[1], &rules::ONE_VOTE_PER_TERM);
}

/// A vote is still there after a restart, though entries were replaced since.
///
/// Rule `one-vote-per-term`. Looks for a save that leaves the vote out, such as the one that writes
/// everything afresh after entries are removed.
pub fn vote_survives_later_saves(solution: &Solution) {
    expect_vote_to_outlast(solution, Lab::Persistence, &[Request::Mismatch, Request::Entries]);
}

/// A term that a peer only heard of still holds after a restart.
///
/// Rule `term-never-goes-back`. Looks for a handler that takes a higher term, and then returns early
/// without a save.
pub fn term_survives_restart(solution: &Solution) {
    let script = Script::new(solution, Lab::Persistence, 5);
    let deposed = script.lead(S1, Term(1), log(&[1, 1]));
    deposed.expect_append(0, 1);
    // Its refusal also shows the monitor the term in which it has restarted.
    let restart_and_expect_term = || {
        script.restart();
        deposed.expect_refusal(1, 2, &rules::TERM_NEVER_GOES_BACK);
    };

    // From a heartbeat, from one that it refuses, and from a candidate that it refuses.
    script.lead(S2, Term(2), log(&[1])).heartbeat(1);
    restart_and_expect_term();
    script.lead(S3, Term(3), log(&[3])).heartbeat(1);
    restart_and_expect_term();
    script.await_timeout();
    script.ask_vote(S4, script.next_term(), &[]);
    restart_and_expect_term();

    // From the answer to its own request. It need not have saved that term until it shows it.
    script.advance(S4, script.next_term());
    script.votes(&[S4], Response::Answer);
    script.await_timeout();
    pause(10);
    deposed.heartbeat(1);
    restart_and_expect_term();
}

/// New, replaced and removed entries are as they were after a restart.
///
/// Rule `acked-entries-kept`. Looks for a log that is saved only when it grows.
pub fn log_survives_restart(solution: &Solution) {
    let script = Script::new(solution, Lab::Persistence, 5);
    let first = script.lead(S1, Term(1), log(&[1, 1, 1, 1]));
    first.expect_append(0, 2);
    first.expect_append(2, 4);
    script.restart();
    script.expect_log_end(first.end(), &rules::ACKED_ENTRIES_KEPT);

    // The term is saved by the heartbeat, so that the log is all that changes after it.
    let term = script.next_term();
    let second = script.lead(S2, term, log(&[1, term.0]));
    second.heartbeat(1);
    second.expect_append(1, 2);
    script.restart();
    script.expect_log_end(second.end(), &rules::ACKED_ENTRIES_KEPT);

    let term = script.next_term();
    let mut third = script.lead(S2, term, log(&[1, second.term.0, term.0]));
    third.bring_up_to_date();
    script.restart();
    third.bring_up_to_date();
}

/// A follower keeps its word, crashed just before or after any save or reply.
///
/// Rule `save-before-reply`. Looks for a reply that leaves before its save, and for one change that
/// takes two writes.
pub fn follower_crashes_anywhere(solution: &Solution) {
    let scene = |script: &Script, plan_crash: &dyn Fn()| {
        script.await_campaign(Term(0));
        plan_crash();
        script.ask_vote(S1, Term(10), &[]);
        let first = script.lead(S1, Term(10), log(&[10, 10, 10]));
        first.append(0, 2);
        first.append(2, 3);
        script.lead(S2, Term(20), log(&[10, 20])).append(1, 2);
    };
    // The right answers depend on how far the scene got, and the monitor knows that. It expects no
    // second vote, no return to an earlier term, and a log with all that S0 has acknowledged.
    let check = |script: &Script, ()| {
        script.ask_vote(S3, Term(10), &[]);
        script.lead(S1, Term(10), log(&[10, 10, 10])).heartbeat(2);
        script.log_end();
        let term = script.next_term();
        script.lead(S2, term, log(&[10, 20, term.0])).bring_up_to_date();
    };
    crash_at_every_moment(|| Script::new(solution, Lab::Persistence, 5), scene, check);
}

/// A leader keeps what it has committed, crashed just before or after any save or message.
///
/// Rule `leader-saves-first`. Looks for a leader that counts its own copy before it has saved it.
pub fn leader_crashes_anywhere(solution: &Solution) {
    // With one follower of two, the leader's own copy makes the majority.
    let scene = |script: &Script, plan_crash: &dyn Fn()| {
        let cluster = &script.cluster;
        plan_crash();
        script.appends(&[S1], Response::Answer);
        let term = script.elect(&[S1]);
        if let Ok(started) = cluster.submit(S0, &fresh()) {
            wait_until(1, 1000, || {
                !cluster.is_up(S0) || cluster.monitor.applied_by(S0) >= started.index
            });
        }
        term
    };
    let check = |script: &Script, term: Term| {
        // If S0 got as far as asking for votes, the monitor expects a refusal.
        script.ask_vote(S2, term.max(Term(1)), &[]);
        script.expect_own_copies();
    };
    crash_at_every_moment(|| Script::new(solution, Lab::Persistence, 3), scene, check);
}
