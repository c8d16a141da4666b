//! When a server takes its snapshots, and what it puts in them.

use labtest::step;

use crate::kv::Solution;
use crate::kv::cluster::{Cluster, THRESHOLD};
use crate::labs::Lab;
use crate::time::{pause, wait_until};

/// The log stays short after a server has jumped ahead by a snapshot.
///
/// Rule `snapshot-at-threshold`. Looks for a service that counts the entries it has applied, and
/// does not move that count when it installs a snapshot.
pub fn snapshots_go_on_after_install(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let client = cluster.client();
    let behind = cluster.others(cluster.expect_leader())[0];
    cluster.crash(behind);
    for count in 0..30 {
        client.put("filler", &format!("{count:0width$}", width = THRESHOLD / 10));
    }
    cluster.restart(behind);
    wait_until(20, 10_000, || cluster.disk(behind).snapshot_size() > 0);
    // Fewer entries than it has skipped, but more bytes than a log may hold.
    for count in 0..10 {
        client.put("filler", &format!("{count:0THRESHOLD$}"));
        pause(20);
    }
    cluster.expect_storage_within_limits();
    cluster.expect_linearizable();
}

/// The log stays short when clerks do nothing but get.
///
/// Rule `snapshot-at-threshold`. Gets that go through the log make it grow too. Looks for a check
/// of the size that only writes reach.
pub fn only_gets(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let client = cluster.client();
    let key = "k".repeat(THRESHOLD / 10);
    client.put(&key, "value");
    for _ in 0..120 {
        client.expect(&key, "value");
    }
    cluster.expect_storage_within_limits();
    cluster.expect_linearizable();
}

/// A server's next snapshot holds what it got from its leader's.
///
/// Rule `writes-last`. A server takes a snapshot, installs a newer one, and takes another with no write
/// in between. Then it restarts, and is read. Looks for anything that is kept for the next snapshot, such
/// as encoded bytes, and that an install leaves as it was.
pub fn snapshot_after_install(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let client = cluster.client();
    let outgrow_log_by_gets = || {
        step!("gets make the log grow, if they go through it");
        for _ in 0..4 {
            client.get(&"k".repeat(THRESHOLD));
            pause(60);
        }
    };
    client.put("k", "old");
    outgrow_log_by_gets();

    let behind = cluster.others(cluster.expect_leader())[0];
    cluster.isolate(behind);
    client.reach_only(&cluster.others(behind));
    client.put("k", "new");
    for count in 0..3 {
        client.put("filler", &format!("{count:0THRESHOLD$}"));
        pause(60);
    }
    outgrow_log_by_gets();
    let last = cluster.monitor.highest_applied();
    cluster.heal();
    client.reach_all();
    wait_until(20, 10_000, || cluster.monitor.applied_by(behind) >= last);
    outgrow_log_by_gets();

    cluster.restart(behind);
    cluster.try_to_elect(behind);
    client.expect("k", "new");
    cluster.expect_linearizable();
}
