//! The duties of Labs 2A to 2C hold on the paths that snapshots add.

use contract::Term;

use crate::raft::cluster::{Lab, fresh};
use crate::raft::script::{Response, S0, S1, S2, Script, log};
use crate::raft::votes::{Request, expect_vote_to_outlast};
use crate::raft::world::{self, Event};
use crate::raft::{Solution, pause, poll};
use crate::rules;

/// Looks for a vote that is cleared, or left out of a save, when a snapshot is taken or installed.
pub fn vote_outlasts_snapshots(solution: &Solution) {
    let requests = [Request::Entries, Request::Snapshot, Request::OldSnapshot];
    expect_vote_to_outlast(solution, Lab::Snapshots, &requests);
}

/// Looks for a snapshot on its way, or a reply to one, that is still counted in the next term led.
pub fn leads_twice_with_snapshots(solution: &Solution) {
    world::lead_twice(solution, Lab::Snapshots, &[Event::SlowSnapshot, Event::EntriesOnOne]);
}

/// S0 hears of a term only from a snapshot that it has no use for. The monitor sees if it has
/// forgotten that term after a restart.
pub fn term_of_snapshot_survives_restart(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 5);
    let mut deposed = script.lead(S1, Term(1), log(&[1; 6]));
    deposed.bring_up_to_date();
    let mut leader = script.lead(S2, script.next_term(), log(&[1; 6]));
    leader.commit(4);
    leader.install(4);
    script.restart();
    deposed.heartbeat(6);
}

/// S2 is behind S0's snapshot, so it may get nothing but InstallSnapshot. Its answer is from a later term.
pub fn higher_term_in_snapshot_reply(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    script.appends(&[S1], Response::Answer);
    let led = script.elect(&[S1]);
    for _ in 0..25 {
        script.expect_commit(script.start());
    }
    // Were the leader still backing up, the later term would come in a refusal of entries.
    script.appends(&[S2], Response::AnswerAllButSnapshots);
    script.listen(2000, |heard| heard.is_snapshot().then_some(()));
    script.advance(S2, led + 100);
    script.appends(&[S2], Response::Answer);
    if poll(10, 2500, || (script.state().term >= led + 100).then_some(())).is_none() {
        let what =
            format!("S2 has answered from term {}, but S0 says {:?}.", led + 100, script.state());
        script.fail(&rules::HIGHER_TERM_ADOPTED, what);
    }
}

/// S1's success for a snapshot arrives when S0 has a new entry, which nobody else gets.
/// The monitor sees if S0 counts S1 for more than that snapshot.
pub fn snapshot_reply_speaks_of_its_request(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    script.appends(&[S2], Response::Answer);
    script.elect(&[S2]);
    for _ in 0..12 {
        script.expect_commit(script.start());
    }
    script.appends(&[S1], Response::AnswerAllButSnapshots);
    script.listen(2000, |heard| heard.is_snapshot().then_some(()));
    script.appends(&[S1], Response::Hold);
    script.listen(2000, |heard| heard.is_snapshot().then_some(()));
    pause(5);

    script.appends(&[S1, S2], Response::Ignore);
    // It may have stepped down for want of a majority, and then there is nothing to catch.
    let _ = script.cluster.submit(S0, &fresh());
    script.release(S1);
    pause(300);
}
