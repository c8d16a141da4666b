//! Tests that try many situations, and leave the judging of each to the monitor.

use crate::labs::Lab;
use crate::raft::world::{self, Event};
use crate::raft::{self, Solution};

/// A leader that is elected again has forgotten the snapshots that it was sending.
///
/// Rules `commit-needs-majority` and `snapshot-installed`. Looks for a snapshot on its way, or a
/// reply to one, that still counts in the next term that the peer leads.
pub fn leads_twice_with_snapshots(solution: &Solution) {
    world::lead_twice(solution, Lab::Snapshots, &[Event::SlowSnapshot, Event::EntriesOnOne]);
}

/// A peer keeps every duty when a snapshot comes before or after any other event.
///
/// Any rule so far. Looks for a duty of the earlier labs that is forgotten on a snapshot's path.
pub fn events_in_pairs(solution: &Solution) {
    world::every_pair(solution, Lab::Snapshots);
}

/// A peer keeps its promises, crashed just after any save on a snapshot's path.
///
/// Any rule so far. Looks for a snapshot, its log and its term that are saved in separate writes.
pub fn crash_after_each_save(solution: &Solution) {
    let firsts = [Event::LaterCandidate, Event::MoreEntries, Event::SnapshotMade, Event::Elected];
    world::crash_after_each_save(solution, Lab::Snapshots, &firsts, Event::of(Lab::Snapshots));
}

/// Snapshots stay consistent under a random mix of crashes and network faults.
///
/// Any rule so far. Looks for an index that is used after a snapshot has dropped its entry.
pub fn chaos(solution: &Solution) {
    raft::chaos::run(solution, Lab::Snapshots);
}
