//! Races with snapshots. Each test holds a thread of S0 at every place of an activity in turn, moves
//! the start of the log meanwhile, and then probes S0, as it is and after a restart.
//!
//! They look for an index that was checked against one snapshot and is used with another.

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::world::{self, Activity, Event, Events};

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

/// Snapshot and log stay in step, though a thread is held at any place in `snapshot`.
///
/// Rules `snapshot-intact` and `snapshot-saved`. The service's snapshot must trim the log as it is
/// now, and never replace a newer snapshot.
pub fn paused_while_snapshotting(solution: &Solution) {
    world::sweep(solution, Lab::Snapshots, &[Activity::Snapshotting], ALL);
}

/// A snapshot never takes a peer back, though a thread is held while it installs one.
///
/// Rule `snapshot-moves-forward`. A snapshot that was found new must still be new when it is
/// installed, saved and applied.
pub fn paused_while_installing(solution: &Solution) {
    world::sweep(solution, Lab::Snapshots, &[Activity::Installing], ALL);
}

/// A leader sends and counts the same snapshot, though a thread is held while it takes a newer one.
///
/// Rule `snapshot-intact`. A leader must send a snapshot's bytes with that snapshot's index, and
/// record only what it sent.
pub fn paused_while_sending_snapshot(solution: &Solution) {
    world::sweep(solution, Lab::Snapshots, &[Activity::SendingSnapshot], ALL);
    // It leads again, with another leader's snapshot.
    let events = Events::meanwhile(&[Event::SnapshotReplacesLog, Event::Elected]);
    world::sweep_through(solution, Lab::Snapshots, &[Activity::SendingSnapshot], events);
}

/// Entries are taken, sent and applied rightly, though a thread is held while a snapshot covers
/// them.
///
/// Rules `no-panic` and `apply-in-order`. Looks for an index that was in the log before the lock
/// was dropped, and is not now.
pub fn paused_while_log_is_trimmed(solution: &Solution) {
    use Activity::{Appending, Applying, Committing, Replicating, Starting};
    let activities = [Appending, Applying, Starting, Replicating, Committing];
    world::sweep(solution, Lab::Snapshots, &activities, SNAPSHOTS);
}
