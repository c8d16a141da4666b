//! Races in saving. Each test holds a thread of S0 at every place of an activity in turn, lets
//! other threads change and save the state meanwhile, and then restarts S0 and probes it.
//!
//! They look for an older save that overwrites a newer one, and for an answer that leaves while the
//! save that it rests on is still with another thread.

use contract::Term;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::script::{S0, S1, Script, log};
use crate::raft::world::{self, Activity, Event, Events};
use crate::rules;
use crate::sweep::sweep;

const EVENTS: &[Event] = &[
    Event::RivalCandidate,
    Event::LaterCandidate,
    Event::MoreCommits,
    Event::LongerLog,
    Event::FollowersAnswer,
];

/// The latest term and vote survive a restart, though a thread is held while it saves.
///
/// Rules `term-never-goes-back` and `one-vote-per-term`. Encoding the state and saving it must be
/// one step.
pub fn paused_while_saving_vote(solution: &Solution) {
    use Activity::{Campaigning, SteppingDownForReply, SteppingDownForRequest, Voting};
    let activities = [Voting, Campaigning, SteppingDownForRequest, SteppingDownForReply];
    world::sweep(solution, Lab::Persistence, &activities, EVENTS);
}

/// The latest log survives a restart, though a thread is held while it saves.
///
/// Rules `acked-entries-kept` and `save-before-reply`. Nothing may be acknowledged or counted while
/// its save is still with a held thread.
pub fn paused_while_saving_log(solution: &Solution) {
    use Activity::{Appending, Committing, Counting, Starting};
    world::sweep(solution, Lab::Persistence, &[Appending, Starting, Committing, Counting], EVENTS);
    // A heartbeat finds the new entries in the log. No new term causes a save in between.
    let heartbeat = Events::meanwhile(&[Event::RivalLeader]);
    world::sweep_through(solution, Lab::Persistence, &[Activity::Applying], heartbeat);
}

/// A peer keeps what it had saved, though a thread is held at any place in `new`.
///
/// Rules `term-never-goes-back` and `acked-entries-kept`. The saved state must be loaded before any
/// thread that can time out is started.
pub fn paused_while_restarting(solution: &Solution) {
    sweep(&["a wait"], |pause, _| {
        let script = Script::new(solution, Lab::Persistence, 5);
        let leader = script.lead(S1, Term(10), log(&[10, 10]));
        leader.expect_append_all();
        script.cluster.crash(S0);
        pause.arm(S0);
        // If it is `new` that is held, this waits until the hold ends by itself.
        script.restart();
        pause.release();
        script.expect_log_end(leader.end(), &rules::ACKED_ENTRIES_KEPT);
    });
}
