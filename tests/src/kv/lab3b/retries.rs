//! Retries of a write whose entry has vanished into a snapshot (sections 7 and 8).

use super::THRESHOLD;
use crate::kv::client::Client;
use crate::kv::cluster::{Cluster, TRIO};
use crate::kv::lab3a::retries::Unacknowledged;

/// Writes more than a log may hold, so that all earlier entries end up in snapshots.
fn outgrow_log(cluster: &Cluster, client: &Client<'_>) {
    for count in 0..50 {
        client.put("filler", &format!("{count:0width$}", width = THRESHOLD / 5));
    }
    cluster.check_storage();
}

pub fn after_snapshot_restart(cluster: &Cluster) {
    let other = cluster.client();
    let append = Unacknowledged::append(cluster, &other);
    outgrow_log(cluster, &other);
    cluster.crash_all();
    cluster.revive_all();
    append.retry(&other);
}

pub fn after_snapshot_install(cluster: &Cluster) {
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
}
