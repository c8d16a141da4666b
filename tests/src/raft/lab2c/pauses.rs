//! Races in saving. Each test holds a thread of S0 at every place of an activity in turn, lets
//! other threads change and save the state meanwhile, and then restarts S0 and probes it.
//!
//! They look for an older save that overwrites a newer one, and for an answer that leaves while the
//! save that it rests on is still with another thread.

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::world::{self, Activity, Event, Events};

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
