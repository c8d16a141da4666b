//! Races with snapshots. Each test holds a thread of S0 at every place of an activity in turn, moves
//! the start of the log meanwhile, and then probes S0, as it is and after a restart.
//!
//! They look for an index that was checked against one snapshot and is used with another.

use crate::raft::Solution;
use crate::raft::cluster::Lab;
use crate::raft::world::{self, Activity, Event};

const SNAPSHOTS: &[Event] = &[Event::SnapshotMade, Event::SnapshotInstalled];

const ALL: &[Event] = &[
    Event::MoreCommits,
    Event::SnapshotMade,
    Event::SnapshotInstalled,
    Event::LaterCandidate,
    Event::LongerLog,
    Event::SnapshotReplacesLog,
    Event::ElectedAgain,
];

/// The service's snapshot trims the log as it is now, and never replaces a newer snapshot.
pub fn paused_while_snapshotting(solution: &Solution) {
    world::sweep(solution, Lab::Snapshots, &[Activity::Snapshotting], ALL);
}

/// A snapshot that was found new must still be new when it is installed, saved and applied.
pub fn paused_while_installing(solution: &Solution) {
    world::sweep(solution, Lab::Snapshots, &[Activity::Installing], ALL);
}

/// A leader sends a snapshot's bytes with that snapshot's index, and records only what it sent.
pub fn paused_while_sending_snapshot(solution: &Solution) {
    world::sweep(solution, Lab::Snapshots, &[Activity::SendingSnapshot], ALL);
}

/// The log can lose its front while entries are being taken, sent or applied.
pub fn paused_while_log_is_trimmed(solution: &Solution) {
    use Activity::{Appending, Applying, Committing, Replicating, Starting};
    let activities = [Appending, Applying, Starting, Replicating, Committing];
    world::sweep(solution, Lab::Snapshots, &activities, SNAPSHOTS);
}
