//! The classic tests of Lab 3A that run clients for three [rounds], with different faults.

use crate::kv::Solution;
use crate::kv::rounds::With::{Crashes, Loss, Partitions, SharedKeys};
use crate::kv::rounds::rounds;
use crate::labs::Lab;

/// One client appends and gets.
///
/// Rule `operations-finish`. Looks for any missing step on the way from the clerk to the store and
/// back.
pub fn basic(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 1, &[]);
}

/// Five clients work at once.
///
/// Rule `linearizable`. Looks for a result that goes to another clerk's request.
pub fn concurrent(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 5, &[]);
}

/// Five clients work on an unreliable network.
///
/// Rule `exactly-once`. Looks for a write that is executed again after its reply was lost.
pub fn unreliable(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 5, &[Loss]);
}

/// One client works through changing partitions.
///
/// Rule `waiters-released`. Looks for a request that waits for ever at a deposed leader.
pub fn many_partitions_one_client(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 1, &[Partitions]);
}

/// Five clients work through changing partitions.
///
/// Rule `writes-last`. Looks for a request that is answered when another entry lands at its index.
pub fn many_partitions_many_clients(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 5, &[Partitions]);
}

/// One client's writes survive restarts of all servers.
///
/// Rule `writes-last`. Looks for a store that does not rebuild itself from the log.
pub fn persist_one_client(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 1, &[Crashes]);
}

/// Five clients' writes survive restarts of all servers.
///
/// Rule `exactly-once`. Looks for a write that was under way at the crash, and is executed twice.
pub fn persist_concurrent(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 5, &[Crashes]);
}

/// Five clients work through restarts, on an unreliable network.
///
/// Rule `exactly-once`. Looks for a table of clerks that is not rebuilt from the log.
pub fn persist_concurrent_unreliable(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 5, &[Crashes, Loss]);
}

/// Five clients work through restarts and partitions.
///
/// Rules `writes-last` and `exactly-once`. Looks for the mistakes of the tests above, where their
/// faults meet.
pub fn persist_partition(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 5, &[Crashes, Partitions]);
}

/// Five clients work through restarts and partitions, on an unreliable network.
///
/// Rules `writes-last` and `exactly-once`. Looks for the same, with retries on top.
pub fn persist_partition_unreliable(solution: &Solution) {
    rounds(solution, Lab::Store, 5, 5, &[Crashes, Partitions, Loss]);
}

/// Fifteen clients share keys through restarts and partitions, on an unreliable network.
///
/// Rule `fresh-reads`. Looks for a get that misses another clerk's finished write.
pub fn persist_partition_unreliable_linearizable(solution: &Solution) {
    rounds(solution, Lab::Store, 7, 15, &[Crashes, Partitions, Loss, SharedKeys]);
}
