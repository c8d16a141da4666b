//! How a peer answers: Figure 2's rules for RequestVote, and step 1 of AppendEntries.

use contract::Term;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::script::{Response, S1, S2, S3, Script};
use crate::rules;
use crate::time::pause;

/// A peer votes for the first candidate of a term, again if asked, and for no other.
///
/// Rule `one-vote-per-term`. Looks for a `voted_for` that is not checked, or that a heartbeat of the
/// same term clears.
pub fn one_vote_per_term(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    script.await_timeout();
    let term = script.next_term();
    script.expect_vote(S1, term, &[]);
    script.expect_no_vote(S2, term, &[], &rules::ONE_VOTE_PER_TERM);
    // The first reply may have been lost.
    script.expect_vote(S1, term, &[]);

    script.lead(S1, term, Vec::new()).heartbeat(0);
    script.expect_no_vote(S2, term, &[], &rules::ONE_VOTE_PER_TERM);
}

/// A vote in one term does not keep a peer from voting in the next.
///
/// Rule `vote-granted`. Looks for a handler that checks `voted_for` before it takes the higher term.
pub fn new_term_new_vote(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    script.await_campaign(Term(0));
    let term = script.next_term();
    script.expect_vote(S1, term, &[]);
    script.expect_vote(S2, term + 1, &[]);
}

/// Requests from an earlier term are refused.
///
/// Rule `stale-term-refused`. Looks for a handler that does not begin by comparing terms.
pub fn stale_requests_refused(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    let deposed = script.lead(S1, Term(4), Vec::new());
    script.lead(S2, Term(5), Vec::new()).heartbeat(0);
    deposed.expect_refusal(0, 0, &rules::STALE_TERM_REFUSED);
    script.expect_no_vote(S3, Term(4), &[], &rules::STALE_TERM_REFUSED);
    let term = script.state().term;
    if term != Term(5) {
        let what = format!("S0 has heard term 5, but says it is in {term}.");
        script.fail(&rules::HIGHER_TERM_ADOPTED, what);
    }
}

/// A vote still binds a peer after a slow reply from that same term.
///
/// Rule `one-vote-per-term`. The reply's term is higher than its request's, but no higher than the
/// peer's by now. Looks for a thread that compares it with the request's, and so clears the vote.
pub fn late_refusal_keeps_vote(solution: &Solution) {
    for leads in [false, true] {
        labtest::step!("a fresh cluster");
        let script = Script::new(solution, Lab::Elections, 5);
        if leads {
            script.elect(&script.neighbours());
        }
        let term = script.next_term();
        script.advance(S1, term);
        script.votes(&[S1], Response::Hold);
        script.appends(&[S1], Response::Hold);
        if leads {
            pause(200);
        } else {
            script.await_timeout();
        }
        // S0 may ignore candidates while it leads. The monitor objects only if it votes for both.
        script.ask_vote(S2, term, &[]);
        script.release(S1);
        pause(10);
        script.ask_vote(S3, term, &[]);
    }
}

/// A deposed leader's heartbeats do not keep a peer from voting.
///
/// Rule `vote-granted`. A peer may ignore candidates while it hears a leader. Looks for one that notes
/// the time before it has checked the request's term.
pub fn deposed_leader_is_not_heard(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    let deposed = script.lead(S1, Term(1), Vec::new());
    script.lead(S2, Term(2), Vec::new()).heartbeat(0);
    script.await_timeout();
    if !script.gets_past_pre_vote(S3, &[], || _ = deposed.heartbeat(0)) {
        let what = "S0 has refused S3 a pre-vote for 3 s, though it hears only a leader whose term is over.";
        script.fail(&rules::VOTE_GRANTED, what);
    }
    deposed.heartbeat(0);
    script.expect_vote(S3, script.next_term(), &[]);
}
