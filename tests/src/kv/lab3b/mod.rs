//! Lab 3B: the service with snapshots.

mod classic;
mod retries;
mod waiters;

use super::lab3a::{self, clerks, leaders, strings};
use super::rounds::With::{Crashes, Loss, Partitions, SharedKeys};
use super::rounds::rounds;
use super::{chaos, sweeps};

/// The size of Raft's state, in bytes, at which a server should take a snapshot.
pub const THRESHOLD: usize = 1000;

super::cases! { "3B";
    Classic snapshot_rpc(3) = classic::snapshot_rpc,
        "A server that has fallen behind is sent a snapshot, and then helps to form a majority.";
    Classic snapshot_size(3) = classic::snapshot_size,
        "After 800 operations on one key, the log is within 8,000 bytes and the snapshot within 500.";
    Classic speed(3) = lab3a::classic::speed,
        "With snapshots, a thousand appends in a row take at most 33 ms each, on average.";
    Classic snapshot_recover(5) = |c| rounds(c, 1, &[Crashes]),
        "One client's writes survive restarts from snapshots.";
    Classic snapshot_recover_many_clients(5) = |c| rounds(c, 20, &[Crashes]),
        "Twenty clients' writes survive restarts from snapshots.";
    Classic snapshot_unreliable(5) = |c| rounds(c, 5, &[Loss]),
        "Five clients work with snapshots, on an unreliable network.";
    Classic snapshot_unreliable_recover(5) = |c| rounds(c, 5, &[Crashes, Loss]),
        "Five clients work with snapshots through restarts, on an unreliable network.";
    Classic snapshot_unreliable_recover_concurrent_partition(5) =
        |c| rounds(c, 5, &[Crashes, Partitions, Loss]),
        "Five clients work with snapshots through restarts and partitions, on an unreliable network.";
    Classic snapshot_unreliable_recover_concurrent_partition_linearizable(7) =
        |c| rounds(c, 15, &[Crashes, Partitions, Loss, SharedKeys]),
        "Fifteen clients share keys with snapshots, restarts, partitions and an unreliable network.";

    Scripted unusual_strings(3) = strings::unusual_strings,
        "Empty, non-ASCII and long keys and values come back whole from a snapshot.";
    Scripted retry_after_snapshot_restart(3) = retries::after_snapshot_restart,
        "A write that only a stored snapshot remembers is not executed again.";
    Scripted retry_after_snapshot_install(3) = retries::after_snapshot_install,
        "A write is not executed again by a leader that knows it only from a snapshot it was sent.";
    Scripted retry_after_catching_up(3) = retries::after_catching_up,
        "A write is not executed again by a server whose own record of that clerk is older than a snapshot's.";
    Scripted deposed_leader_write(3) = leaders::deposed_write,
        "A write whose index is covered by the next leader's snapshot finishes, and takes effect.";
    Scripted restart_under_load(3) = leaders::restart_under_load,
        "Clients keep working while one server after another crashes and restarts from its snapshot.";
    Scripted covered_by_snapshot(3) = waiters::covered_by_snapshot,
        "A get and a write whose entries come back inside a snapshot get true answers.";
    Scripted only_gets(3) = waiters::only_gets,
        "The log stays short when clerks do nothing but get.";
    Scripted many_clerks(3) = clerks::many_clerks,
        "A snapshot remembers the last write of each of 150 clerks.";

    Sweep paused_while_snapshotting() = sweeps::paused_while_snapshotting,
        "A snapshot and its index are of one moment, though a thread is held while it is taken.";
    Sweep paused_while_installing() = sweeps::paused_while_installing,
        "A leader's snapshot replaces the whole state, though a thread is held while it does.";

    Chaos slow_threads(3) = chaos::slow_threads,
        "With snapshots, no write is lost when threads stall and servers restart.";
    Chaos chaos(5) = chaos::chaos,
        "With snapshots, clients share keys under a different mix of all faults for each seed.";
}
