//! Races in replication. Each test holds a thread of S0 at every place of one activity in turn,
//! changes the log or the leader meanwhile, and then probes S0.
//!
//! They look for a lock that is dropped and taken again between a check and the act that rests on it.

use std::time::Duration;

use labrt::rand;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, fresh};
use crate::raft::world::{self, Activity, Event, Events};
use crate::time::{ms, pause};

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

/// Only a leader appends, though a thread is held at any place in `start`.
///
/// Rules `only-leader-starts` and `leader-append-only`. Checking the role, appending and reading
/// the index must be one step.
pub fn paused_while_starting(solution: &Solution) {
    sweep(solution, &[Activity::Starting]);
}

/// A leader sends only its own log, though a thread is held while that log is replaced.
///
/// Rule `request-describes-log`. A request must take its term, its previous entry, its entries and
/// its commit index from one moment.
pub fn paused_while_replicating(solution: &Solution) {
    sweep(solution, &[Activity::Replicating]);
    // Other entries take the place of those that it sends, and commit.
    let activities = [Activity::Starting, Activity::Replicating];
    let events = Events::meanwhile(&[Event::ShorterLog, Event::MoreCommits]);
    world::sweep_through(solution, Lab::Replication, &activities, events);
    // The entry before those that it sends, from an earlier term of its own, is replaced too.
    let first_term = [Event::Elected, Event::EntriesOnOne, Event::LaterReply];
    let before = &[&first_term[..], &[Event::Elected, Event::EntriesOnNone]].concat();
    let events = Events { before, ..Events::meanwhile(&[Event::LongerLog]) };
    world::sweep_through(solution, Lab::Replication, &[Activity::Leading], events);
}

/// A reply counts only in its own term, though a thread is held while it is handled.
///
/// Rule `commit-needs-majority`. Checking a reply's term, and moving the match index and the commit
/// index, must be one step.
pub fn paused_while_handling_reply(solution: &Solution) {
    sweep(solution, &[Activity::HandlingReply, Activity::Committing]);
    // Figure 8: here a majority holds entries that a later leader can still replace.
    let activities = [Activity::CopyingOldEntries];
    world::sweep(solution, Lab::Replication, &activities, &[Event::NewestLogWins]);
}

/// A follower keeps what it acknowledges, though a thread is held while it appends.
///
/// Rule `acked-entries-kept`. A follower must change the very log that passed the consistency
/// check, in the same term.
pub fn paused_while_appending(solution: &Solution) {
    sweep(solution, &[Activity::Appending]);
}

/// Entries are applied once and in order, though a thread is held while more commit.
///
/// Rules `apply-in-order` and `command-commits`. Looks for two threads that apply, and for a
/// notification that is missed.
pub fn paused_while_applying(solution: &Solution) {
    sweep(solution, &[Activity::Applying]);
}

/// Elections go by the present log, though a thread is held while that log changes.
///
/// Rule `election-restriction`. An election must go by the log as it is when the vote is cast, or
/// the lead is taken.
pub fn paused_in_election(solution: &Solution) {
    sweep(solution, &[Activity::Campaigning, Activity::Counting]);
    let events = [EVENTS, &[Event::OldLeaderAppends, Event::RivalCandidate]].concat();
    world::sweep(solution, Lab::Replication, &[Activity::Voting], &events);
    // It has led before, with a longer log. What it knew of its followers then must not count.
    let before = &[Event::Elected, Event::EntriesOnOne, Event::ShorterLog];
    let events = Events { before, ..Events::meanwhile(&[Event::EntriesOnOne]) };
    world::sweep_through(solution, Lab::Replication, &[Activity::Counting], events);
}

/// Entries are applied in order while threads stall, as on a busy machine.
///
/// Rule `apply-in-order`. Looks for a new thread for each batch of entries. The monitor checks each
/// index as it is applied.
pub fn applies_stay_in_order(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree(fresh(), 3);
    labtest::step!("threads stall for up to 3 ms now and then");
    labrt::run::set_stalls(30, ms(3));
    for _ in 0..30 {
        if let Some((leader, _)) = cluster.current_leader() {
            cluster.submit_many(leader, rand::range(1..8));
        }
        pause(rand::range(0..20));
    }
    labrt::run::set_stalls(0, Duration::ZERO);
    cluster.agree(fresh(), 3);
}
