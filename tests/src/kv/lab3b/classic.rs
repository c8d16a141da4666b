//! The classic tests of Lab 3B that have a procedure of their own.

use crate::kv::cluster::{Cluster, TRIO};
use crate::kv::rules;
use crate::time::pause;

pub fn snapshot_rpc(cluster: &Cluster) {
    let [s0, s1, s2] = TRIO;
    let main = cluster.client();
    main.put("a", "A");
    main.expect("a", "A");

    cluster.isolate(s2);
    let client = cluster.client_of(&[s0, s1]);
    (0..50).map(|key| key.to_string()).for_each(|key| client.put(&key, &key));
    pause(1000);
    client.put("b", "B");
    cluster.check_storage();

    // S0 needs S2 for a majority, and no longer has the entries that S2 lacks.
    cluster.isolate(s1);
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
}

pub fn snapshot_size(cluster: &Cluster) {
    const LIMIT: usize = 500;
    let client = cluster.client();
    let work = client.begin(|clerk| {
        for value in (0..400).map(|count| count.to_string()) {
            clerk.put("x", &value);
            clerk.expect("x", &value);
        }
    });
    work.wait();
    cluster.check_storage();
    let (id, size) = cluster.largest_snapshot();
    if size > LIMIT {
        let what = format!(
            "{id}'s snapshot of one short value and one clerk has {size} bytes. The limit is {LIMIT}."
        );
        rules::SMALL_SNAPSHOTS.broken(what).fail();
    }
}
