//! How a leader sends and counts: Figure 2's rules for leaders.

use std::time::Duration;

use contract::{Index, Term};

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::fresh;
use crate::raft::script::{Response, S0, S1, S2, S3, S4, Script, log};
use crate::rules;
use crate::time::{ms, pause};

/// An entry on two of four or five servers is not committed, and on three it is.
///
/// Rule `commit-needs-majority`. Looks for a majority that is off by one, or match indexes that do
/// not begin at 0.
pub fn commit_needs_majority(solution: &Solution) {
    for size in [5, 4] {
        labtest::step!("a fresh cluster of {size}");
        let script = Script::new(solution, Lab::Replication, size);
        script.elect_and_follow();
        script.appends(&script.neighbours()[1..], Response::Ignore);
        let started = script.start();
        script.expect_unapplied(started.index, 60, &rules::COMMIT_NEEDS_MAJORITY);
        script.appends(&[S2], Response::Answer);
        script.expect_commit(started);
    }
}

/// A late success counts only for the entries that its request held.
///
/// Rule `commit-needs-majority`. Looks for a `match_index` that is set to the end of the leader's log
/// as it is when the reply arrives.
pub fn reply_speaks_of_its_request(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.elect_and_follow();
    script.appends(&[S1], Response::Hold);
    script.appends(&[S2], Response::Ignore);
    let first = script.start();
    script.listen(30, |heard| heard.by == S1 && heard.brings(first.index));
    script.appends(&[S1], Response::Ignore);
    // It may have stepped down for want of a majority, and then there is nothing to catch.
    let _ = script.cluster.submit(S0, &fresh());
    script.release(S1);
    script.expect_unapplied(first.index + 1, 300, &rules::COMMIT_NEEDS_MAJORITY);
}

/// Successes and refusals that arrive in reverse order do no harm.
///
/// Rule `command-commits`. Looks for an old reply that takes `next_index` or `match_index` somewhere
/// from which the leader never recovers.
pub fn replies_out_of_order(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.lead(S2, Term(1), log(&[1, 1, 1])).expect_append_all();
    script.appends(&[S1], Response::Hold);
    script.appends(&[S2], Response::Answer);
    script.elect(&[S1, S2]);
    // S1's log is empty, so its first replies are refusals. One gets through, and successes follow.
    let mut late = Vec::new();
    for round in 0..6 {
        script.start();
        pause(100);
        late.extend(script.held_by(S1));
        if round >= 2
            && let Some(reply) = late.pop()
        {
            reply.send();
        }
    }
    labtest::step!("S1's late replies arrive, the last one first");
    for reply in late.into_iter().rev() {
        reply.send();
        pause(5);
    }
    script.appends(&[S1], Response::Answer);
    pause(200);
    script.appends(&[S2], Response::Ignore);
    script.expect_commit(script.start());
}

/// S0 leads and sends four entries to S1 alone. S4 replaces them, S0 leads again, and its next
/// entry reaches only S2. Whatever S1 said about that index was about another entry. Returns the index.
fn lead_twice(script: &Script, first_replies: Response) -> Index {
    script.appends(&[S1], Response::Answer);
    script.elect(&[S1, S2]);
    // A leader with one request in flight must get past the first entry, too.
    script.start();
    pause(25);
    script.appends(&[S1], first_replies);
    for _ in 0..3 {
        script.start();
    }
    pause(60);
    script.appends(&[S1], Response::Ignore);

    let term = script.next_term();
    script.lead(S4, term, log(&[term.0])).expect_append_all();
    script.appends(&[S2], Response::Answer);
    script.elect(&[S2, S3]);
    script.start().index
}

/// What followers held in a leader's earlier term counts for nothing.
///
/// Rule `commit-needs-majority`. Looks for match indexes that are not set to 0 on each election.
pub fn match_index_starts_afresh(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    let index = lead_twice(&script, Response::Answer);
    script.expect_unapplied(index, 500, &rules::COMMIT_NEEDS_MAJORITY);
}

/// A success from a leader's earlier term counts for nothing.
///
/// Rule `commit-needs-majority`. Looks for a reply that is used because the peer leads, though not
/// in the term of the request.
pub fn old_term_reply_ignored(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    let index = lead_twice(&script, Response::Hold);
    script.release(S1);
    script.expect_unapplied(index, 500, &rules::COMMIT_NEEDS_MAJORITY);
}

/// A new entry reaches a follower in 25 ms on average, without waiting for a heartbeat.
///
/// Rule `prompt-replication`. Looks for a `start` that does not wake whatever sends entries.
pub fn prompt_replication(solution: &Solution) {
    const ROUNDS: u32 = 10;
    const BUDGET: Duration = ms(25);
    let script = Script::new(solution, Lab::Replication, 3);
    script.elect_and_follow();
    let mut total = Duration::ZERO;
    for _ in 0..ROUNDS {
        // Just after a heartbeat, the next one is furthest away.
        pause(30);
        script.listen(300, |heard| heard.by == S1 && heard.is_append());
        pause(8);
        let (began, index) = (labrt::run::elapsed(), script.start().index);
        script.listen(1000, |heard| heard.by == S1 && heard.brings(index));
        total += labrt::run::elapsed() - began;
    }
    if total / ROUNDS > BUDGET {
        let millis = (total / ROUNDS).as_millis();
        let what = format!(
            "A new entry took {millis} ms on average to reach S1. The budget is {BUDGET:?}."
        );
        script.fail(&rules::PROMPT_REPLICATION, what);
    }
}
