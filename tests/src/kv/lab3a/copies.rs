//! Copies of a request that arrive long after it has returned (section 8).

use contract::PeerId;
use labrpc::tap::Held;
use labtest::step;

use super::leaders::overwrite_log;
use crate::kv::cluster::Cluster;
use crate::kv::load::token;
use crate::kv::{Solution, rules};
use crate::labs::Lab;
use crate::time::{pause, poll};

/// A write whose entry is replaced by an old request of the same clerk is not reported as done.
///
/// Rule `writes-last`. An append waits at a deposed leader. Its successor gets late copies of the
/// clerk's request before that, and commits one at the same index. Looks for a handler that knows
/// its entry by the clerk alone.
pub fn replaced_by_own_copy(solution: &Solution) {
    // A server may keep either kind of copy out of its log.
    for copies_a_get in [false, true] {
        // The write must be waiting when its entry is replaced. If it comes late, a leader that steps
        // down by itself refuses it. If it comes early, a handler with a short timeout has given up.
        for writes_early in [false, true] {
            step!("a fresh cluster");
            play(&Cluster::start(solution, Lab::Store, 3), copies_a_get, writes_early);
        }
    }
}

fn play(cluster: &Cluster, copies_a_get: bool, writes_early: bool) {
    let (writer, other) = (cluster.client(), cluster.client());
    other.get("other");
    writer.put("k", &token(writer.number(), 0));
    let old = cluster.expect_leader();
    let copies = writer.copy_requests(&cluster.others(old), move |clerk| {
        if copies_a_get {
            clerk.get("k");
        } else {
            clerk.append("k", &token(clerk.number, 1));
        }
    });

    cluster.isolate(old);
    if !writes_early {
        deliver_to_successor(cluster, old, &copies);
    }
    // The successor may begin with a no-op, so another write takes the first index.
    other.reach_only(&[old]);
    let put = other.begin(|clerk| clerk.put("other", &token(clerk.number, 0)));
    put.await_arrival();
    writer.reach_only(&[old]);
    let append = writer.begin(|clerk| clerk.append("k", &token(clerk.number, 2)));
    append.await_arrival();
    if writes_early {
        deliver_to_successor(cluster, old, &copies);
    }

    overwrite_log(cluster, old);
    other.reach_all();
    writer.reach_all();
    put.wait();
    append.wait();
    other.get("k");
    cluster.expect_linearizable();
}

fn deliver_to_successor(cluster: &Cluster, old: PeerId, copies: &[Held]) {
    poll(10, 5000, || cluster.latest_leader().filter(|&id| id != old));
    step!("the copies arrive, each three times");
    for _ in 0..3 {
        for copy in copies.iter().filter_map(Held::duplicate) {
            copy.release();
        }
        pause(15);
    }
}

/// A late copy of a put has no effect, even if the put itself changed nothing.
///
/// Rule `exactly-once`. Looks for a shortcut for such a write that skips the table of clerks too.
pub fn late_copy_of_equal_put(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let (writer, other) = (cluster.client(), cluster.client());
    other.put("k", "same");
    writer.get("k");
    let leader = cluster.expect_leader();
    let copies = writer.copy_requests(&[leader], |clerk| clerk.put("k", "same"));
    other.put("k", "different");
    other.expect("k", "different");
    step!("the copies arrive");
    for copy in copies {
        copy.release();
    }
    pause(300);
    if other.get("k") == "same" {
        let what = "A late copy of put(\"k\", \"same\") has undone a later put. The first time, that put \
                    found its value there already.";
        rules::EXACTLY_ONCE.broken(what).fail();
    }
    cluster.expect_linearizable();
}
