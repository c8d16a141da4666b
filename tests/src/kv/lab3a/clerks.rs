//! Telling clerks and their requests apart (section 8).

use super::retries::Unacknowledged;
use crate::kv::Solution;
use crate::kv::cluster::Cluster;
use crate::labs::Lab;
use crate::time::pause;

/// Equal appends, by different clerks or by the same, each take effect.
///
/// Rule `writes-last`. Two clerks make the very same first append, and both land at the same index:
/// one at a leader that is cut off, and one at its successor. Looks for a server that knows its own
/// entry by its contents.
pub fn equal_writes(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    // A successor's no-op would take the index, so the stranded clerk is first one time, and second the next.
    for (key, ahead) in [("one", 0), ("two", 1)] {
        let reader = cluster.client();
        reader.put(key, "");
        let leader = cluster.expect_leader();
        cluster.isolate(leader);
        let mut stranded = Vec::new();
        for _ in 0..=ahead {
            let client = cluster.client_of(&[leader]);
            let append = client.begin(move |clerk| clerk.append(key, "x"));
            append.await_arrival();
            stranded.push((client, append));
        }
        cluster.client_of(&cluster.others(leader)).append(key, "x");
        cluster.heal();
        pause(500);
        for (client, append) in stranded {
            client.reach_all();
            append.wait();
        }
        // One clerk's equal appends are separate too.
        reader.append(key, "x");
        reader.append(key, "x");
        reader.expect(key, &"x".repeat(4 + ahead));
    }
    cluster.expect_linearizable();
}

/// Each of 150 clerks' writes takes effect, and an earlier clerk's retry still does not.
///
/// Rules `exactly-once` and `writes-last`. Looks for a table of clerks that forgets old ones, and
/// for ids that two clerks can share.
pub fn many_clerks(solution: &Solution) {
    retry_after_many_clerks(&Cluster::start(solution, Lab::Store, 3));
}

pub fn retry_after_many_clerks(cluster: &Cluster) {
    const CLERKS: usize = 150;
    let reader = cluster.client();
    let append = Unacknowledged::append(cluster, &reader);
    let leader = cluster.expect_leader();
    let mut wanted = String::new();
    for number in 0..CLERKS {
        let client = cluster.client();
        let value = format!("({number})");
        client.append("all", &value);
        wanted += &value;
    }
    reader.expect("all", &wanted);
    cluster.crash(leader);
    append.retry(&reader);
    cluster.expect_linearizable();
}
