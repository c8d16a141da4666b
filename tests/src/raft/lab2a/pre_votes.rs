//! Pre-vote, which is optional. A peer that never asks for one passes at once, and is never sent one.

use contract::RequestVote;
use labrpc::tap::Action;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::script::{Heard, S1, S2, S3, Script};
use crate::rules;
use crate::time::{pause, wait_until};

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
    script.ask_pre_vote(S1, later, &[]);
    if script.state().term >= later {
        let what = format!("S0 moved to term {later} because of a pre-vote.");
        script.fail(&rules::PRE_VOTE_CHANGES_NOTHING, what);
    }

    // The vote that it has cast stays as it is: S2 gets it again, and S1 does not.
    script.expect_vote(S2, later, &[]);
    script.ask_pre_vote(S1, later + 1, &[]);
    script.expect_no_vote(S1, later, &[], &rules::ONE_VOTE_PER_TERM);
    if !script.ask_vote(S2, later, &[]) {
        let what =
            format!("After a pre-vote, S0 no longer stands by its vote for S2 in term {later}.");
        script.fail(&rules::PRE_VOTE_CHANGES_NOTHING, what);
    }

    let began = labrt::run::elapsed();
    for _ in 0..60 {
        script.ask_pre_vote(S1, later + 1, &[]);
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

/// A peer that refuses a pre-vote for an old term says which term it is in.
///
/// Rule `well-formed`. The one that asks may have the only log that can win, and no other way
/// to learn of that term. Looks for a refusal that is not filled in.
pub fn refused_pre_vote_has_term(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    if !script.await_timeout().pre_vote {
        return;
    }
    let term = script.next_term();
    script.expect_vote(S2, term, &[]);
    // A grant moves S1 on too, and so does a refusal that only repeats the request's term.
    let asked = term - 1;
    let reply = script.ask_pre_vote(S1, asked, &[]);
    if let Some(reply) = reply.filter(|reply| !reply.vote_granted && reply.term < asked) {
        let what = format!(
            "S0 is in term {term}, but put term {} in its refusal of a pre-vote. So S1 cannot catch up.",
            reply.term
        );
        script.fail(&rules::WELL_FORMED, what);
    }
}

/// A peer keeps its vote while it asks for pre-votes.
///
/// Rule `one-vote-per-term`. Its term stays the same until a majority agrees. Looks for a timeout that
/// clears the vote all the same.
pub fn timeout_keeps_vote(solution: &Solution) {
    for votes_for_itself in [false, true] {
        labtest::step!("a fresh cluster");
        let script = Script::new(solution, Lab::Elections, 5);
        if !script.await_timeout().pre_vote {
            return;
        }
        let mut term = script.next_term();
        script.expect_vote(S1, term, &[]);
        if votes_for_itself {
            term = script.await_campaign(term);
        }
        labtest::step!("all pre-votes are lost");
        script.cluster.network().filter(|message| match message.get::<RequestVote>() {
            Some(request) if request.pre_vote => Action::Drop,
            _ => Action::Pass,
        });
        pause(1100);
        script.expect_no_vote(S3, term, &[], &rules::ONE_VOTE_PER_TERM);
    }
}
