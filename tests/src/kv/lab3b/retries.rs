//! Retries of a write whose entry has vanished into a snapshot (sections 7 and 8).

use labtest::step;

use crate::kv::Solution;
use crate::kv::client::Client;
use crate::kv::cluster::{Cluster, THRESHOLD, TRIO};
use crate::kv::lab3a::retries::Unacknowledged;
use crate::labs::Lab;
use crate::time::pause;

/// Writes more than a log may hold, so that all earlier entries end up in snapshots.
fn outgrow_log(cluster: &Cluster, client: &Client<'_>) {
    for count in 0..50 {
        client.put("filler", &format!("{count:0width$}", width = THRESHOLD / 5));
    }
    cluster.expect_storage_within_limits();
}

/// A write that only a stored snapshot remembers is not executed again.
///
/// Rule `exactly-once`. Looks for a snapshot without the table of clerks, or with a table that lacks
/// the snapshot's last write.
pub fn retry_after_snapshot_restart(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let other = cluster.client();
    let append = Unacknowledged::append(cluster, &other);
    outgrow_log(cluster, &other);
    cluster.crash_all();
    cluster.restart_crashed();
    append.retry(&other);

    step!("a write is so long that a snapshot is taken right at its index");
    let writer = cluster.client();
    writer.put("long", "(first)");
    writer.lose_replies();
    let append = writer.begin(|clerk| clerk.append("long", &format!("({:THRESHOLD$})", "second")));
    append.await_arrival();
    writer.reach_only(&[]);
    pause(500);
    cluster.crash_all();
    cluster.restart_crashed();
    writer.reach_all();
    append.wait();
    other.get("long");
    cluster.expect_linearizable();
}

/// A write is not executed again by a leader that knows it only from a snapshot it was sent.
///
/// Rule `exactly-once`. Looks for a table of clerks that is restored in `new`, but not from an
/// `Apply::Snapshot`.
pub fn retry_after_snapshot_install(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let [s0, s1, s2] = TRIO;
    cluster.crash(s2);
    let other = cluster.client();
    let append = Unacknowledged::append(cluster, &other);
    outgrow_log(cluster, &other);

    // S2 catches up by a snapshot, and then gets ahead of S1.
    cluster.crash(s1);
    cluster.restart(s2);
    other.put("filler", "only on S0 and S2");
    // So of those two, only S2 can be elected.
    cluster.crash(s0);
    cluster.restart(s1);
    append.retry(&other);
    cluster.expect_linearizable();
}

/// A write is not executed again by a server whose own record of that clerk is older than a
/// snapshot's.
///
/// Rule `exactly-once`. S2 knows the clerk by its earlier write, and learns of the later one only
/// from a snapshot. Looks for a table of clerks that a snapshot is merged into, where it should be
/// replaced.
pub fn retry_after_catching_up(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let [s0, s1, s2] = TRIO;
    let other = cluster.client_of(&[s0, s1]);
    let append = Unacknowledged::append_after(cluster, &other, || {
        pause(500);
        cluster.try_to_elect(s0);
        cluster.isolate(s2);
    });
    outgrow_log(cluster, &other);
    cluster.try_to_elect(s2);
    append.retry_at(s2);
    other.reach_all();
    append.retry(&other);
    cluster.expect_linearizable();
}
