//! The classic tests of Lab 3B that have a procedure of their own. Most are in `loads.rs`.

use crate::kv::Solution;
use crate::kv::cluster::{Cluster, TRIO};
use crate::kv::rules;
use crate::labs::Lab;
use crate::time::pause;

/// A server that has fallen behind is sent a snapshot, and then helps to form a majority.
///
/// Rule `writes-last`. Looks for a server that ignores an `Apply::Snapshot`.
pub fn snapshot_rpc(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let [s0, s1, s2] = TRIO;
    let main = cluster.client();
    main.put("a", "A");
    main.expect("a", "A");

    cluster.isolate(s2);
    let client = cluster.client_of(&[s0, s1]);
    for key in 0..50 {
        client.put(&key.to_string(), &key.to_string());
    }
    pause(1000);
    client.put("b", "B");
    cluster.expect_storage_within_limits();

    // S0 needs S2 for a majority, and no longer has the entries that S2 lacks.
    cluster.connect_only(&[s0, s2]);
    let client = cluster.client_of(&[s0, s2]);
    client.put("c", "C");
    client.put("d", "D");
    for (key, value) in [("a", "A"), ("b", "B"), ("1", "1"), ("49", "49")] {
        client.expect(key, value);
    }

    cluster.heal();
    main.put("e", "E");
    for (key, value) in [("c", "C"), ("e", "E"), ("1", "1")] {
        main.expect(key, value);
    }
    cluster.expect_linearizable();
}

/// After 800 operations on one key, the log is within 8,000 bytes and the snapshot within 500.
///
/// Rules `snapshot-at-threshold` and `small-snapshots`. Looks for a record of every request, where
/// the last of each clerk would do.
pub fn snapshot_size(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    const LIMIT: usize = 500;
    let client = cluster.client();
    let work = client.begin(|clerk| {
        for value in (0..400).map(|count| count.to_string()) {
            clerk.put("x", &value);
            clerk.expect("x", &value);
        }
    });
    work.wait();
    cluster.expect_storage_within_limits();
    let (id, size) = cluster.largest_snapshot();
    if size > LIMIT {
        let what = format!(
            "{id}'s snapshot of one short value and one clerk has {size} bytes. The limit is {LIMIT}."
        );
        rules::SMALL_SNAPSHOTS.broken(what).fail();
    }
    cluster.expect_linearizable();
}
