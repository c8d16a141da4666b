//! The classic tests of Lab 3B that run clients for three [rounds], with different faults.

use crate::kv::Solution;
use crate::kv::rounds::With::{Crashes, Loss, Partitions, SharedKeys};
use crate::kv::rounds::rounds;
use crate::labs::Lab;

/// One client's writes survive restarts from snapshots.
///
/// Rule `writes-last`. Looks for a `new` that does not load the stored snapshot.
pub fn snapshot_recover(solution: &Solution) {
    rounds(solution, Lab::StoreSnapshots, 5, 1, &[Crashes]);
}

/// Twenty clients' writes survive restarts from snapshots.
///
/// Rules `writes-last` and `exactly-once`. Looks for a snapshot whose index is not that of its
/// data.
pub fn snapshot_recover_many_clients(solution: &Solution) {
    rounds(solution, Lab::StoreSnapshots, 5, 20, &[Crashes]);
}

/// Five clients work with snapshots, on an unreliable network.
///
/// Rule `waiters-released`. Looks for a request that waits for an index which a snapshot has
/// covered.
pub fn snapshot_unreliable(solution: &Solution) {
    rounds(solution, Lab::StoreSnapshots, 5, 5, &[Loss]);
}

/// Five clients work with snapshots through restarts, on an unreliable network.
///
/// Rule `exactly-once`. Looks for a snapshot without the table of clerks.
pub fn snapshot_unreliable_recover(solution: &Solution) {
    rounds(solution, Lab::StoreSnapshots, 5, 5, &[Crashes, Loss]);
}

/// Five clients work with snapshots through restarts and partitions, on an unreliable network.
///
/// Rules `writes-last` and `exactly-once`. Looks for a leader's snapshot that does not replace all
/// of the state.
pub fn snapshot_unreliable_recover_concurrent_partition(solution: &Solution) {
    rounds(solution, Lab::StoreSnapshots, 5, 5, &[Crashes, Partitions, Loss]);
}

/// Fifteen clients share keys with snapshots, restarts, partitions and an unreliable network.
///
/// Rule `fresh-reads`. Looks for a snapshot that takes the store back.
pub fn snapshot_unreliable_recover_concurrent_partition_linearizable(solution: &Solution) {
    rounds(solution, Lab::StoreSnapshots, 7, 15, &[Crashes, Partitions, Loss, SharedKeys]);
}
