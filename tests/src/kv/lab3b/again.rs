//! Tests of Lab 3A once more, with snapshots.

use crate::kv::Solution;
use crate::kv::cluster::Cluster;
use crate::kv::lab3a::{classic, clerks, leaders, strings};
use crate::labs::Lab;

/// With snapshots, a thousand appends in a row take at most 33 ms each, on average.
///
/// Rule `prompt-operations`. Looks for a server that waits or sleeps round each snapshot.
pub fn speed(solution: &Solution) {
    classic::time_appends(&Cluster::start(solution, Lab::StoreSnapshots, 3));
}

/// Empty, non-ASCII and long keys and values come back whole from a snapshot.
///
/// Rule `writes-last`. Looks for a home-made encoding of the snapshot.
pub fn unusual_strings(solution: &Solution) {
    strings::write_and_read_strings(&Cluster::start(solution, Lab::StoreSnapshots, 3));
}

/// A write whose index is covered by the next leader's snapshot finishes, and takes effect.
///
/// Rules `waiters-released` and `writes-last`. Looks for a handler that is never told of the
/// snapshot, or is told that its write is done.
pub fn deposed_leader_write(solution: &Solution) {
    leaders::replace_waiting_writes(&Cluster::start(solution, Lab::StoreSnapshots, 3));
}

/// Clients keep working while one server after another crashes and restarts from its snapshot.
///
/// Rule `writes-last`. Looks for a restarted server that applies entries to an empty store.
pub fn restart_under_load(solution: &Solution) {
    leaders::restart_one_after_another(&Cluster::start(solution, Lab::StoreSnapshots, 3));
}

/// A snapshot remembers the last write of each of 150 clerks.
///
/// Rule `exactly-once`. Looks for a table of clerks that is pruned to keep the snapshot small.
pub fn many_clerks(solution: &Solution) {
    clerks::retry_after_many_clerks(&Cluster::start(solution, Lab::StoreSnapshots, 3));
}
