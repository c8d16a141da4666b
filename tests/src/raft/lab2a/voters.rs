//! How a peer answers: Figure 2's rules for RequestVote, and step 1 of AppendEntries.

use contract::Term;

use crate::raft::Solution;
use crate::raft::cluster::Lab;
use crate::raft::script::{S1, S2, S3, Script};
use crate::rules;

pub fn one_vote_per_term(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    script.await_timeout();
    let term = script.next_term();
    script.expect_vote(S1, term, &[]);
    script.ask_vote(S2, term, &[]);
    // The first reply may have been lost.
    script.expect_vote(S1, term, &[]);

    script.lead(S1, term, Vec::new()).heartbeat(0);
    script.ask_vote(S2, term, &[]);
}

pub fn new_term_new_vote(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    script.await_campaign(Term(0));
    let term = script.next_term();
    script.expect_vote(S1, term, &[]);
    script.expect_vote(S2, term + 1, &[]);
}

pub fn stale_requests_refused(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    let deposed = script.lead(S1, Term(4), Vec::new());
    script.lead(S2, Term(5), Vec::new()).heartbeat(0);
    deposed.heartbeat(0);
    script.ask_vote(S3, Term(4), &[]);
    if script.state().term != Term(5) {
        script.fail(
            &rules::HIGHER_TERM_ADOPTED,
            format!("S0 has heard term 5, but says it is in {}.", script.state().term),
        );
    }
}
