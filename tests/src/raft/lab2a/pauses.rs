//! Races in elections. Each test holds a thread of S0 at every place of one activity in turn, lets
//! the election move on meanwhile, and then probes S0.
//!
//! They look for a lock that is dropped and taken again between a check and the act that rests on it.

use crate::raft::Solution;
use crate::raft::cluster::Lab;
use crate::raft::world::{self, Activity, Event};

fn sweep(solution: &Solution, activities: &[Activity]) {
    world::sweep(solution, Lab::Elections, activities, Event::of(Lab::Elections));
}

/// A new term, the vote for itself and the requests belong to one step.
pub fn paused_while_campaigning(solution: &Solution) {
    sweep(solution, &[Activity::Campaigning]);
}

/// A candidate leads only the term whose votes it has counted.
pub fn paused_while_counting(solution: &Solution) {
    sweep(solution, &[Activity::Counting]);
}

/// A vote that was found free must still be free, and in the same term, when it is recorded.
pub fn paused_while_voting(solution: &Solution) {
    sweep(solution, &[Activity::Voting]);
}

/// A heartbeat and an answer to `state` each take the term and the role from one moment, and a
/// higher term that has been seen must not replace a still higher one.
pub fn paused_while_leading(solution: &Solution) {
    use Activity::{Leading, SteppingDownForReply, SteppingDownForRequest, TellingState};
    sweep(solution, &[Leading, TellingState, SteppingDownForRequest, SteppingDownForReply]);
}
