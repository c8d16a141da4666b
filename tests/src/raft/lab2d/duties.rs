//! The duties of Labs 2A to 2C hold on the paths that snapshots add.

use contract::{Bytes, Term};

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::fresh;
use crate::raft::script::{Response, S0, S1, S2, Script, log};
use crate::raft::votes::{Request, expect_vote_to_outlast};
use crate::rules;
use crate::time::{pause, wait_until};

/// A vote still binds a peer after it has taken or installed a snapshot.
///
/// Rule `one-vote-per-term`. Looks for a vote that is cleared, or left out of a save, on those
/// paths.
pub fn vote_outlasts_snapshots(solution: &Solution) {
    let requests = [Request::Entries, Request::Snapshot, Request::OldSnapshot];
    expect_vote_to_outlast(solution, Lab::Snapshots, &requests);
}

/// A term that a peer heard of only from an old snapshot holds after a restart.
///
/// Rule `term-never-goes-back`. Looks for a handler that ignores a snapshot, and returns without
/// saving its higher term.
pub fn term_of_snapshot_survives_restart(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 5);
    let mut deposed = script.lead(S1, Term(1), log(&[1; 6]));
    deposed.bring_up_to_date();
    let mut leader = script.lead(S2, script.next_term(), log(&[1; 6]));
    leader.commit(4);
    leader.install(4);
    script.restart();
    deposed.expect_refusal(6, 6, &rules::TERM_NEVER_GOES_BACK);
}

/// A leader follows when the reply to a snapshot shows it a higher term.
///
/// Rules `higher-term-adopted` and `term-never-goes-back`. S2 is behind S0's snapshot, so it may get
/// nothing but InstallSnapshot. Looks for a leader that does not check the term of those replies, or
/// does not save it.
pub fn higher_term_in_snapshot_reply(solution: &Solution) {
    // The larger snapshot has several pieces, if the solution sends any. Only the first is answered.
    for size in [1, 160_000] {
        labtest::step!("a fresh cluster, with a command of {size} bytes");
        refuse_snapshot(&Script::new(solution, Lab::Snapshots, 3), vec![0; size].into());
    }
}

fn refuse_snapshot(script: &Script, command: Bytes) {
    script.appends(&[S1], Response::Answer);
    let led = script.elect(&[S1]);
    let _ = script.cluster.submit(S0, &command);
    for _ in 0..25 {
        script.expect_commit(script.start());
    }
    // Were the leader still backing up, the later term would come in a refusal of entries.
    script.appends(&[S2], Response::AnswerAllButSnapshots);
    script.listen(2000, |heard| heard.is_snapshot());
    script.advance(S2, led + 100);
    script.appends(&[S2], Response::Answer);
    if !wait_until(10, 2500, || script.state().term >= led + 100) {
        let what =
            format!("S2 has answered from term {}, but S0 says {:?}.", led + 100, script.state());
        script.fail(&rules::HIGHER_TERM_ADOPTED, what);
    }

    // S0 need not have saved the new term until it shows it, as it does in this refusal.
    let terms = vec![led.0; script.last_index_of(S1).0 as usize];
    script.ask_vote(S1, led + 1, &terms);
    script.restart_and_expect_term();
}

/// A late success for a snapshot counts only for that snapshot.
///
/// Rule `commit-needs-majority`. Looks for a `match_index` that is set to the end of the log.
pub fn snapshot_reply_speaks_of_its_request(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    script.appends(&[S2], Response::Answer);
    script.elect(&[S2]);
    for _ in 0..12 {
        script.expect_commit(script.start());
    }
    script.appends(&[S1], Response::AnswerAllButSnapshots);
    script.listen(2000, |heard| heard.is_snapshot());
    script.appends(&[S1], Response::Hold);
    script.listen(2000, |heard| heard.is_snapshot());
    pause(5);

    script.appends(&[S1, S2], Response::Ignore);
    // It may have stepped down for want of a majority, and then there is nothing to catch.
    let Ok(unsent) = script.cluster.submit(S0, &fresh()) else { return };
    script.release(S1);
    script.expect_unapplied(unsent.index, 300, &rules::COMMIT_NEEDS_MAJORITY);
}
