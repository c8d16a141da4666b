//! Snapshots that meet requests of every kind.

use labrpc::tap::Action;

use crate::kv::Solution;
use crate::kv::cluster::{Cluster, THRESHOLD};
use crate::kv::load::token;
use crate::labs::Lab;
use crate::time::{pause, poll};

/// A get and a write whose entries come back inside a snapshot get true answers.
///
/// Rules `fresh-reads` and `exactly-once`. A get and an append wait at a leader whose followers
/// have their entries. It is cut off, and the next leader commits both and sends them back inside a
/// snapshot. Looks for an answer that is made up. All this has to fit into the time for which a
/// request waits, so it is tried a few times.
pub fn covered_by_snapshot(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let (reader, writer, filler) = (cluster.client(), cluster.client(), cluster.client());
    for round in 0..3 {
        writer.put("k", &token(writer.number(), 2 * round));
        reader.get("k");
        let old = cluster.expect_leader();
        labtest::step!("{old} reaches its followers, but does not hear them");
        cluster.set_links(|_, to| to != old);
        reader.reach_only(&[old]);
        writer.reach_only(&[old]);
        let get = reader.begin(|clerk| clerk.get("k"));
        let append =
            writer.begin(move |clerk| clerk.append("k", &token(clerk.number, 2 * round + 1)));
        get.await_arrival();
        append.await_arrival();

        cluster.isolate(old);
        poll(5, 5000, || cluster.latest_leader().filter(|&id| id != old));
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
    cluster.expect_linearizable();
}

/// A get that waits at a deposed leader is not answered from a snapshot that was slow to arrive.
///
/// Rule `fresh-reads`. The snapshot covers the get's index, but was taken before a put that
/// returned before the get began. Looks for a get that is answered from whatever covers its index.
pub fn get_meets_old_snapshot(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::StoreSnapshots, 3);
    let (reader, writer) = (cluster.client(), cluster.client());
    writer.put("k", "old");
    reader.expect("k", "old");
    let old = cluster.expect_leader();
    let (network, host) = (cluster.network(), cluster.host(old));
    cluster.isolate(old);
    writer.reach_only(&cluster.others(old));
    for count in 0..3 {
        writer.put("filler", &format!("{count:0THRESHOLD$}"));
    }

    labtest::step!("requests for {old} are slow, and its own are lost");
    network.filter(move |message| {
        if message.is_reply() {
            Action::Pass
        } else if message.to() == host {
            Action::Hold
        } else if message.from() == host {
            Action::Drop
        } else {
            Action::Pass
        }
    });
    cluster.heal();
    pause(500);
    cluster.isolate(old);
    network.clear_filter();
    writer.put("k", "new");

    reader.reach_only(&[old]);
    let get = reader.begin(|clerk| clerk.get("k"));
    get.await_arrival();
    labtest::step!("the slow requests arrive");
    network.release_held();
    pause(300);
    cluster.heal();
    reader.reach_all();
    get.wait();
    cluster.expect_linearizable();
}
