//! How a leader counts: Figure 2's rules for leaders, and Figure 8.

use std::time::Duration;

use contract::{Index, Term};
use labrt::rand;

use crate::raft::cluster::{Cluster, Lab, fresh};
use crate::raft::script::{Reply, Response, S0, S1, S2, S3, S4, Said, Script, log};
use crate::raft::world::{self, Event};
use crate::raft::{Solution, ms, pause};
use crate::rules;

pub fn commit_needs_majority(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    script.elect_and_follow();
    script.appends(&[S2, S3, S4], Response::Ignore);
    let started = script.start();
    pause(60);
    script.appends(&[S2], Response::Answer);
    script.expect_commit(started);
}

pub fn reply_speaks_of_its_request(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.elect_and_follow();
    script.appends(&[S1], Response::Hold);
    script.appends(&[S2], Response::Ignore);
    let first = script.start();
    script.listen(30, |heard| (heard.by == S1 && heard.brings(first.index)).then_some(()));
    script.appends(&[S1], Response::Ignore);
    // It may have stepped down for want of a majority, and then there is nothing to catch.
    let _ = script.cluster.submit(S0, &fresh());
    script.release(S1);
    pause(300);
}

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
        late.pop_if(|_| round >= 2).into_iter().for_each(Reply::send);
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
/// entry reaches only S2. Whatever S1 said about that index was about another entry.
fn lead_twice(script: &Script, first_replies: Response) {
    script.appends(&[S1], Response::Answer);
    script.elect(&[S1, S2]);
    // A leader with one request in flight must get past the first entry, too.
    script.start();
    pause(25);
    script.appends(&[S1], first_replies);
    (0..3).for_each(|_| _ = script.start());
    pause(60);
    script.appends(&[S1], Response::Ignore);

    let term = script.next_term();
    script.lead(S4, term, log(&[term.0])).expect_append_all();
    script.appends(&[S2], Response::Answer);
    script.elect(&[S2, S3]);
    script.start();
}

pub fn match_index_starts_afresh(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    lead_twice(&script, Response::Answer);
    pause(500);
}

pub fn old_term_reply_ignored(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    lead_twice(&script, Response::Hold);
    script.release(S1);
    pause(500);
}

/// S1 holds S0's two entries of term 1, and gets no later one. So it acknowledges just those, even
/// to a leader that begins with a no-op and never sends an old entry alone.
pub fn old_entries_wait_for_new_one(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.lead(S1, Term(1), log(&[1, 1])).expect_append_all();
    script.appends(&[S1], Response::AnswerUpTo(Index(2)));
    script.elect(&[S1]);
    pause(1000);
}

/// A leader that bounds its messages must still let a larger command through.
pub fn large_command(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree(fresh().repeat(1 << 17).into(), 3);
    cluster.agree(fresh(), 3);
}

/// Steps a to c of Figure 8, with S0 as the paper's S1. Returns the term of S4's rival entry.
///
/// ```text
///      (a)     (b)     (c)
/// S0   1 2     1 2     1 2    leads in (a) and (c)
/// S1   1 2     1 2     1 2
/// S2   1       1       1 2
/// S3   1       1       1
/// S4   1       1 3     1 3    leads in (b)
/// ```
fn figure_8_up_to_c(script: &Script) -> Term {
    script.lead(S1, Term(1), log(&[1])).bring_up_to_date();
    script.appends(&[S1], Response::Answer);
    script.elect(&[S1, S2]);
    let old = script.start().index;
    pause(60);

    let rival = script.next_term();
    script.lead(S4, rival, log(&[1, rival.0])).heartbeat(1);

    script.appends(&[S1, S2], Response::AnswerUpTo(old));
    script.elect(&[S1, S2]);
    rival
}

pub fn figure_8_overwritten(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    let rival = figure_8_up_to_c(&script);
    pause(600);
    let term = script.next_term();
    script.lead(S4, term, log(&[1, rival.0, term.0])).bring_up_to_date();
}

pub fn figure_8_committed(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    figure_8_up_to_c(&script);
    script.appends(&[S1, S2], Response::Answer);
    script.expect_commit(script.start());
}

pub fn prompt_replication(solution: &Solution) {
    const ROUNDS: u32 = 10;
    const BUDGET: Duration = ms(25);
    let script = Script::new(solution, Lab::Replication, 3);
    script.elect_and_follow();
    let delay = |_| {
        // Just after a heartbeat, the next one is furthest away.
        pause(30);
        script.listen(300, |heard| {
            (heard.by == S1 && matches!(heard.said, Said::Append(_))).then_some(())
        });
        pause(8);
        let (began, index) = (labrt::run::elapsed(), script.start().index);
        script.listen(1000, |heard| (heard.by == S1 && heard.brings(index)).then_some(()));
        labrt::run::elapsed() - began
    };
    let mean = (0..ROUNDS).map(delay).sum::<Duration>() / ROUNDS;
    if mean > BUDGET {
        let what = format!(
            "A new entry took {} ms on average to reach S1. The budget is {BUDGET:?}.",
            mean.as_millis()
        );
        script.fail(&rules::PROMPT_REPLICATION, what);
    }
}

pub fn applies_stay_in_order(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree(fresh(), 3);
    labtest::step!("threads stall for up to 3 ms now and then");
    labrt::run::set_stalls(30, ms(3));
    for _ in 0..30 {
        if let Some((leader, _)) = cluster.current_leader() {
            (0..rand::range(1..8)).for_each(|_| _ = cluster.submit(leader, &fresh()));
        }
        pause(rand::range(0..20));
    }
    labrt::run::set_stalls(0, Duration::ZERO);
    cluster.agree(fresh(), 3);
}

/// Looks for match indexes that are cleared on only some of the ways out of a term.
pub fn leads_twice(solution: &Solution) {
    world::lead_twice(solution, Lab::Replication, &[Event::EntriesOnOne, Event::MoreEntries]);
}
