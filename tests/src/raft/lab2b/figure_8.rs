//! Entries of earlier terms: Figure 8, and section 5.4.2.

use contract::{Index, Term};

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::script::{Response, S1, S2, S4, Script, log};
use crate::rules;
use crate::time::pause;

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
fn play_up_to_c(script: &Script) -> Term {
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

/// Figure 8, a to d: an old entry on a majority is not committed, and is replaced.
///
/// Rule `commit-own-term`. Looks for a leader that commits without a look at the entry's term.
pub fn figure_8_overwritten(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    let rival = play_up_to_c(&script);
    script.expect_unapplied(Index(2), 600, &rules::COMMIT_OWN_TERM);
    let term = script.next_term();
    script.lead(S4, term, log(&[1, rival.0, term.0])).bring_up_to_date();
}

/// Figure 8, e: an old entry commits along with one of the leader's own term.
///
/// Rule `command-commits`. Looks for a search for the commit index that stops at the first old entry.
pub fn figure_8_committed(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 5);
    play_up_to_c(&script);
    script.appends(&[S1, S2], Response::Answer);
    script.expect_commit(script.start());
}

/// Entries of an earlier term are not committed because a majority acknowledges them.
///
/// Rule `commit-own-term`. Looks for the same mistake as `figure_8_overwritten`, in a leader that
/// begins with a no-op. S1 holds S0's two old entries, and gets no later one.
pub fn old_entries_wait_for_new_one(solution: &Solution) {
    let script = Script::new(solution, Lab::Replication, 3);
    script.lead(S1, Term(1), log(&[1, 1])).expect_append_all();
    script.appends(&[S1], Response::AnswerUpTo(Index(2)));
    script.elect(&[S1]);
    script.expect_unapplied(Index(1), 1000, &rules::COMMIT_OWN_TERM);
}
