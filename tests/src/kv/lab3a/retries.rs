//! Writes that are sent more than once, and must take effect once (section 8).

use contract::PeerId;
use labtest::step;

use crate::kv::Solution;
use crate::kv::client::{Client, Pending};
use crate::kv::cluster::Cluster;
use crate::kv::load::{Keys, Load, token};
use crate::labs::Lab;
use crate::time::{pause, wait_until};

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
        wait_until(10, 1500, || self.append.is_finished());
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
    wait_until(50, 3000, || reader.get("k").contains(value));
}

/// An append and a put whose replies are lost take effect once.
///
/// Rule `exactly-once`. Looks for a server that keeps no table of clerks, or consults it only for
/// appends.
pub fn retry_after_lost_reply(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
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
    cluster.expect_linearizable();
}

/// A write that is retried after half a minute of silence takes effect once.
///
/// Rule `exactly-once`. Looks for a server that forgets a clerk which has long been quiet.
pub fn retry_long_after(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let other = cluster.client();
    let append = Unacknowledged::append(cluster, &other);
    for count in 0..6 {
        pause(5000);
        other.put("other", &token(other.number(), count));
    }
    append.retry(&other);
    cluster.expect_linearizable();
}

/// A write that one leader executed is not executed again by the next.
///
/// Rule `exactly-once`. Looks for a table of clerks that only the leader keeps.
pub fn retry_after_leader_change(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let reader = cluster.client();
    let append = Unacknowledged::append(cluster, &reader);
    cluster.crash(cluster.expect_leader());
    append.retry(&reader);
    cluster.expect_linearizable();
}

/// A write that was executed before all servers restarted is not executed again.
///
/// Rule `exactly-once`. Looks for a table of clerks that handlers fill, so that replaying the log
/// does not.
pub fn retry_after_restart(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let reader = cluster.client();
    let append = Unacknowledged::append(cluster, &reader);
    cluster.crash_all();
    cluster.restart_crashed();
    append.retry(&reader);
    cluster.expect_linearizable();
}

/// A write that is retried while its first copy is still uncommitted takes effect once.
///
/// Rule `exactly-once`. The retry reaches a new leader that holds the first copy, but cannot have
/// applied it. Looks for a check for copies in the handler alone.
pub fn retry_before_commit(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let client = cluster.client();
    client.put("k", "(first)");
    let leader = cluster.expect_leader();
    step!("{leader} reaches its followers, but does not hear them");
    cluster.set_links(|_, to| to != leader);
    let append = client.begin(|clerk| clerk.append("k", "(second)"));
    pause(400);
    cluster.without_replication(|| {
        cluster.crash(leader);
        pause(3000);
    });
    append.wait();
    client.expect("k", "(first)(second)");
    cluster.expect_linearizable();
}

/// A copy of a request that arrives after its clerk's later ones has no effect.
///
/// Rule `exactly-once`. Looks for a check that skips only an equal number, and not a lower one.
pub fn late_duplicates(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    step!("the network delivers one request in three again, up to 2.2 s later");
    cluster.network().set_faults(|faults| faults.duplicates = 1.0 / 3.0);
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
    cluster.expect_linearizable();
}
