//! Writes that are sent more than once, and must take effect once (section 8).

use contract::PeerId;
use labtest::step;

use crate::kv::client::{Client, Pending};
use crate::kv::cluster::Cluster;
use crate::kv::load::{Keys, Load};
use crate::time::{pause, poll};

/// An append that has been executed, whose clerk has not heard so and now reaches no server.
pub struct Unacknowledged<'a> {
    writer: Client<'a>,
    append: Pending<'a, ()>,
}

impl<'a> Unacknowledged<'a> {
    pub fn append(cluster: &'a Cluster, reader: &Client<'_>) -> Unacknowledged<'a> {
        Unacknowledged::append_after(cluster, reader, || {})
    }

    /// The same, with something done `between` the clerk's earlier write and the append.
    pub fn append_after(
        cluster: &'a Cluster,
        reader: &Client<'_>,
        between: impl FnOnce(),
    ) -> Unacknowledged<'a> {
        let writer = cluster.client();
        writer.put("k", "(first)");
        between();
        writer.lose_replies();
        let append = writer.begin(|clerk| clerk.append("k", "(second)"));
        watch_for(reader, "(second)");
        writer.reach_only(&[]);
        Unacknowledged { writer, append }
    }

    /// Lets the clerk try again at `server` alone, for a while.
    pub fn retry_at(&self, server: PeerId) {
        self.writer.reach_only(&[server]);
        poll(10, 1500, || self.append.is_finished().then_some(()));
    }

    /// Lets the clerk try again, and has `reader` look at the result.
    pub fn retry(self, reader: &Client<'_>) {
        self.writer.reach_all();
        self.append.wait();
        reader.expect("k", "(first)(second)");
    }
}

/// Gives a write whose replies are lost time to show. It need not: its clerk may be waiting for an
/// answer to some earlier step.
fn watch_for(reader: &Client<'_>, value: &str) {
    poll(50, 3000, || reader.get("k").contains(value).then_some(()));
}

pub fn after_lost_reply(cluster: &Cluster) {
    let other = cluster.client();
    Unacknowledged::append(cluster, &other).retry(&other);

    // Executing a put again does harm too, once somebody else has written.
    let writer = cluster.client();
    writer.get("k");
    writer.lose_replies();
    let put = writer.begin(|clerk| clerk.put("k", "(third)"));
    watch_for(&other, "(third)");
    writer.reach_only(&[]);
    other.append("k", "(fourth)");
    other.get("k");
    writer.reach_all();
    put.wait();
    other.get("k");
}

pub fn after_leader_change(cluster: &Cluster) {
    let reader = cluster.client();
    let append = Unacknowledged::append(cluster, &reader);
    cluster.crash(cluster.leader());
    append.retry(&reader);
}

pub fn after_restart(cluster: &Cluster) {
    let reader = cluster.client();
    let append = Unacknowledged::append(cluster, &reader);
    cluster.crash_all();
    cluster.revive_all();
    append.retry(&reader);
}

/// The retry reaches a new leader that holds the first copy, but cannot have applied it.
pub fn before_commit(cluster: &Cluster) {
    let client = cluster.client();
    client.put("k", "(first)");
    let leader = cluster.leader();
    step!("{leader} reaches its followers, but does not hear them");
    cluster.link(|_, to| to != leader);
    let append = client.begin(|clerk| clerk.append("k", "(second)"));
    pause(400);
    cluster.without_replication(|| {
        cluster.crash(leader);
        pause(3000);
    });
    append.wait();
    client.expect("k", "(first)(second)");
}

pub fn late_duplicates(cluster: &Cluster) {
    step!("the network delivers one request in three again, up to 2.2 s later");
    cluster.rig.network.set_faults(|faults| faults.duplicates = 1.0 / 3.0);
    let reader = cluster.client();
    reader.get("0");
    let load = Load::start(cluster, 2, Keys::Own);
    for _ in 0..3 {
        load.burst();
        pause(500);
    }
    load.finish(&reader);
    // The last copies are still on their way.
    pause(2500);
    reader.get("0");
    reader.get("1");
}
