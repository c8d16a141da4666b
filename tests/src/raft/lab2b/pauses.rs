//! Races in replication. Each test holds a thread of S0 at every place of one activity in turn,
//! changes the log or the leader meanwhile, and then probes S0.
//!
//! They look for a lock that is dropped and taken again between a check and the act that rests on it.

use crate::raft::Solution;
use crate::raft::cluster::Lab;
use crate::raft::world::{self, Activity, Event};

const EVENTS: &[Event] = &[
    Event::LaterCandidate,
    Event::MoreCommits,
    Event::FollowersAnswer,
    Event::ShorterLog,
    Event::LongerLog,
    Event::Elected,
    Event::ElectedAgain,
];

fn sweep(solution: &Solution, activities: &[Activity]) {
    world::sweep(solution, Lab::Replication, activities, EVENTS);
}

/// `start` appends only while the peer still leads, and returns the index that it used.
pub fn paused_while_starting(solution: &Solution) {
    sweep(solution, &[Activity::Starting]);
}

/// A request takes its term, its previous entry and its entries from one moment of one log.
pub fn paused_while_replicating(solution: &Solution) {
    sweep(solution, &[Activity::Replicating]);
}

/// A reply moves the match index and the commit index only in the term in which it was asked for.
pub fn paused_while_handling_reply(solution: &Solution) {
    sweep(solution, &[Activity::HandlingReply, Activity::Committing]);
}

/// A follower changes the very log that passed the consistency check, in the same term.
pub fn paused_while_appending(solution: &Solution) {
    sweep(solution, &[Activity::Appending]);
}

/// Entries reach the service once and in order, and none is left waiting.
pub fn paused_while_applying(solution: &Solution) {
    sweep(solution, &[Activity::Applying]);
}

/// An election goes by the log as it is when the vote is cast, or the lead is taken.
pub fn paused_in_election(solution: &Solution) {
    sweep(solution, &[Activity::Campaigning, Activity::Counting]);
    let events = [EVENTS, &[Event::OldLeaderAppends]].concat();
    world::sweep(solution, Lab::Replication, &[Activity::Voting], &events);
}
