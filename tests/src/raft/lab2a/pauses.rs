//! Races in elections. Each test holds a thread of S0 at every place of one activity in turn, lets
//! the election move on meanwhile, and then probes S0.
//!
//! They look for a lock that is dropped and taken again between a check and the act that rests on it.

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::world::{self, Activity, Event, Events};

fn sweep(solution: &Solution, activities: &[Activity]) {
    world::sweep(solution, Lab::Elections, activities, Event::of(Lab::Elections));
}

/// A peer campaigns rightly, though a thread is held at any place while the term moves on.
///
/// Rules `one-vote-per-term` and `leads-only-term-won`. The new term, the vote for itself and the
/// contents of the requests must belong to one step.
pub fn paused_while_campaigning(solution: &Solution) {
    sweep(solution, &[Activity::Campaigning]);
    // A request of the last election goes out during the next, and is granted.
    for meanwhile in [&[Event::Timeout][..], &[Event::Timeout; 2]] {
        let events = Events { before: &[], meanwhile, after: &[Event::VotersAnswer] };
        world::sweep_through(solution, Lab::Elections, &[Activity::Campaigning], events);
    }
}

/// A candidate leads only the term that it won, though a thread is held while it counts.
///
/// Rules `leads-only-term-won` and `term-never-goes-back`. Counting the last vote and becoming leader
/// must be one step. So must finding a refusal's term higher and taking it.
pub fn paused_while_counting(solution: &Solution) {
    sweep(solution, &[Activity::Counting, Activity::BeingRefused]);
}

/// A peer votes once in a term, though a thread is held while a rival asks.
///
/// Rule `one-vote-per-term`. A vote that was found free must still be free, and in the same term,
/// when it is recorded.
pub fn paused_while_voting(solution: &Solution) {
    sweep(solution, &[Activity::Voting]);
    // The rival gets the vote, and a later term then clears it.
    let events = Events::meanwhile(&[Event::RivalCandidate, Event::LaterLeader]);
    world::sweep_through(solution, Lab::Elections, &[Activity::Voting], events);
}

/// A leader speaks only for its own term, though a thread is held while it is deposed.
///
/// Rules `one-leader-per-term` and `term-never-goes-back`. A heartbeat and an answer to `state`
/// must each take the term and the role from one moment. A higher term must not replace a still
/// higher one.
pub fn paused_while_leading(solution: &Solution) {
    use Activity::{Leading, SteppingDownForReply, SteppingDownForRequest, TellingState};
    sweep(solution, &[Leading, TellingState, SteppingDownForRequest, SteppingDownForReply]);
}
