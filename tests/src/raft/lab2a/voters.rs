//! How a peer answers: Figure 2's rules for RequestVote, and step 1 of AppendEntries.

use contract::Term;

use crate::raft::Solution;
use crate::raft::cluster::Lab;
use crate::raft::stage::{S1, S2, S3, Stage};
use crate::rules;

pub fn one_vote_per_term(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 5);
    stage.await_timeout();
    let term = stage.next_term();
    stage.expect_vote(S1, term, &[]);
    stage.ask_vote(S2, term, &[]);
    // The first reply may have been lost.
    stage.expect_vote(S1, term, &[]);

    stage.lead(S1, term, Vec::new()).heartbeat(0);
    stage.ask_vote(S2, term, &[]);
}

pub fn new_term_new_vote(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 5);
    stage.await_campaign(Term(0));
    let term = stage.next_term();
    stage.expect_vote(S1, term, &[]);
    stage.expect_vote(S2, term + 1, &[]);
}

pub fn stale_requests_refused(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 5);
    let deposed = stage.lead(S1, Term(4), Vec::new());
    stage.lead(S2, Term(5), Vec::new()).heartbeat(0);
    deposed.heartbeat(0);
    stage.ask_vote(S3, Term(4), &[]);
    if stage.state().term != Term(5) {
        stage.fail(
            &rules::HIGHER_TERM_ADOPTED,
            format!("S0 has heard term 5, but says it is in {}.", stage.state().term),
        );
    }
}
