//! Snapshots that meet requests of every kind.

use super::THRESHOLD;
use crate::kv::cluster::Cluster;
use crate::kv::load::token;
use crate::time::{pause, poll};

/// A get and an append wait at a leader whose followers have their entries. It is cut off, and the
/// next leader commits both and sends them back inside a snapshot. Looks for an answer that is made up.
///
/// All this has to fit into the time for which a request waits, so it is tried a few times.
pub fn covered_by_snapshot(cluster: &Cluster) {
    let (reader, writer, filler) = (cluster.client(), cluster.client(), cluster.client());
    for round in 0..3 {
        writer.put("k", &token(writer.number(), 2 * round));
        reader.get("k");
        let old = cluster.leader();
        labtest::step!("{old} reaches its followers, but does not hear them");
        cluster.link(|_, to| to != old);
        reader.reach_only(&[old]);
        writer.reach_only(&[old]);
        let get = reader.begin(|clerk| clerk.get("k"));
        let append =
            writer.begin(move |clerk| clerk.append("k", &token(clerk.number, 2 * round + 1)));
        get.await_arrival();
        append.await_arrival();

        cluster.isolate(old);
        poll(5, 5000, || cluster.current_leader().filter(|&id| id != old));
        filler.reach_only(&cluster.others(old));
        for count in 0..2 {
            filler.put("filler", &format!("{:0THRESHOLD$}", 2 * round + count));
        }
        pause(10);
        cluster.heal();
        pause(300);
        reader.reach_all();
        writer.reach_all();
        get.wait();
        append.wait();
        reader.get("k");
    }
}

/// Gets that go through the log make it grow too. Looks for a size check that only writes reach.
pub fn only_gets(cluster: &Cluster) {
    let client = cluster.client();
    let key = "k".repeat(THRESHOLD / 10);
    client.put(&key, "value");
    for _ in 0..120 {
        client.expect(&key, "value");
    }
    cluster.check_storage();
}
