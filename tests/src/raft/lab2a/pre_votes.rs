//! Pre-vote, which is optional. A peer that never asks for one passes at once, and is never sent one.

use contract::{Index, RequestVote, Term};

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::script::{Heard, S0, S1, S2, Script};
use crate::rules;
use crate::time::{pause, wait_until};

/// S1 asks whether it would get S0's vote in `term`.
fn ask_pre_vote(script: &Script, term: Term) {
    labtest::step!("S1 asks for a pre-vote for term {term}");
    let request = RequestVote {
        term,
        candidate_id: S1,
        last_log_index: Index(0),
        last_log_term: Term(0),
        pre_vote: true,
    };
    script.send(S1, S0, &request);
}

/// A peer that uses pre-votes keeps its term, vote and timer when it answers one.
///
/// Rule `pre-vote-changes-nothing`. Looks for a handler that takes a pre-vote for a real one, in
/// any part.
pub fn pre_vote_changes_nothing(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    if !script.await_timeout().pre_vote {
        return;
    }
    pause(20);
    let later = script.next_term();
    ask_pre_vote(&script, later);
    if script.state().term >= later {
        let what = format!("S0 moved to term {later} because of a pre-vote.");
        script.fail(&rules::PRE_VOTE_CHANGES_NOTHING, what);
    }

    // The vote that it has cast stays as it is: S2 gets it again, and S1 does not.
    script.expect_vote(S2, later, &[]);
    ask_pre_vote(&script, later + 1);
    script.expect_no_vote(S1, later, &[], &rules::ONE_VOTE_PER_TERM);
    if !script.ask_vote(S2, later, &[]) {
        let what =
            format!("After a pre-vote, S0 no longer stands by its vote for S2 in term {later}.");
        script.fail(&rules::PRE_VOTE_CHANGES_NOTHING, what);
    }

    let began = labrt::run::elapsed();
    for _ in 0..60 {
        ask_pre_vote(&script, later + 1);
        pause(50);
        if script.has_heard(began, Heard::is_vote_request) {
            return;
        }
    }
    let what = "S0 started no election in 3 s, while it answered pre-votes.";
    script.fail(&rules::PRE_VOTE_CHANGES_NOTHING, what);
}

/// A peer that uses pre-votes adopts a higher term from their replies.
///
/// Rule `higher-term-adopted`. All others are in a later term, so they refuse S0's pre-votes. Looks
/// for a peer that never learns why.
pub fn higher_term_in_pre_vote_reply(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    if !script.await_timeout().pre_vote {
        return;
    }
    let later = script.next_term();
    script.advance(S1, later);
    script.advance(S2, later);
    if !wait_until(10, 3000, || script.state().term >= later) {
        let what = format!(
            "S0's pre-votes have been refused from term {later} for 3 s, but it says {:?}.",
            script.state()
        );
        script.fail(&rules::HIGHER_TERM_ADOPTED, what);
    }
}
