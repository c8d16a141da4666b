//! Tests that try many situations. Each ends by reading the store, and checking the whole history.

use crate::kv::sweeps::{Activity, Change, sweep};
use crate::kv::{self, Solution};
use crate::labs::Lab;

/// A snapshot and its index are of one moment, though a thread is held while it is taken.
///
/// Rules `writes-last` and `exactly-once`. A snapshot's data, its table of clerks and its index
/// must be read in one step.
pub fn paused_while_snapshotting(solution: &Solution) {
    let activities = [Activity::SnapshottingAsLeader, Activity::SnapshottingAsFollower];
    let changes = [Change::OtherClerk, Change::SnapshotMade, Change::SnapshotInstalled];
    sweep(solution, Lab::StoreSnapshots, &activities, &changes);
}

/// A leader's snapshot replaces the whole state, though a thread is held while it does.
///
/// Rules `fresh-reads` and `exactly-once`. The data, the table of clerks and the applied index must
/// be replaced in one step.
pub fn paused_while_installing(solution: &Solution) {
    let changes = [Change::OtherClerk, Change::SnapshotMade, Change::Elected];
    sweep(solution, Lab::StoreSnapshots, &[Activity::Installing], &changes);
}

/// With snapshots, no write is lost when threads stall and servers restart.
///
/// Rule `writes-last`. Looks for an entry that is applied while a snapshot is being taken.
pub fn slow_threads(solution: &Solution) {
    kv::chaos::slow_threads(solution, Lab::StoreSnapshots);
}

/// With snapshots, clients share keys under a different mix of all faults for each seed.
///
/// Any rule of Lab 3, and of Raft. Looks for what only several faults together bring out.
pub fn chaos(solution: &Solution) {
    kv::chaos::run(solution, Lab::StoreSnapshots);
}
