//! A vote binds a peer for its whole term, whatever that term's leader goes on to send.

use contract::Term;
use labtest::step;

use super::Solution;
use super::script::{S1, S2, S3, S4, Script, log};
use crate::labs::Lab;
use crate::rules;
use crate::time::pause;

/// What the leader sends.
#[derive(Clone, Copy, Debug)]
pub enum Request {
    /// A heartbeat that S0 must refuse.
    Mismatch,
    /// Entries that replace some of S0's, and commit. In Lab 2D its service takes a snapshot of them.
    Entries,
    /// A snapshot that replaces S0's log.
    Snapshot,
    /// A snapshot that S0 has no use for.
    OldSnapshot,
}

/// S1 and S2 campaign in one term with the same log. S0 has voted for S1, or for itself. S1 wins,
/// and sends each of `requests` on a fresh cluster. S0 must then refuse S2.
pub fn expect_vote_to_outlast(solution: &Solution, lab: Lab, requests: &[Request]) {
    for &request in requests {
        for votes_for_itself in [false, true] {
            play(solution, lab, request, votes_for_itself, false);
            if lab >= Lab::Persistence {
                play(solution, lab, request, votes_for_itself, true);
            }
        }
    }
}

fn play(solution: &Solution, lab: Lab, request: Request, votes_for_itself: bool, restarts: bool) {
    step!("a fresh cluster, for {request:?}");
    let script = Script::new(solution, lab, 7);
    script.lead(S4, Term(1), log(&[1; 4])).expect_append_all();
    let terms = [1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2];
    let mut earlier = script.lead(S3, Term(2), log(&terms));
    earlier.heartbeat(2);

    let term = if votes_for_itself {
        // Pre-votes come from the neighbours whose logs are no newer than its own.
        script.await_campaign(Term(2))
    } else {
        script.await_timeout();
        let term = script.next_term();
        script.expect_vote(S1, term, &terms);
        term
    };
    // It did this before the others moved on, and S0 never heard of it.
    earlier.commit(12);
    let mut leader = script.lead(S1, term, log(&terms));
    leader.commit(12);
    if matches!(request, Request::OldSnapshot) {
        leader.heartbeat(2);
    }
    match request {
        Request::Mismatch => leader.heartbeat(12),
        Request::Entries => leader.append(2, 12),
        Request::Snapshot => leader.install(12),
        Request::OldSnapshot => leader.install(2),
    };
    pause(30);
    if restarts {
        script.restart();
    }
    script.expect_no_vote(S2, term, &terms, &rules::ONE_VOTE_PER_TERM);
}
