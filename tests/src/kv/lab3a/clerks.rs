//! Telling clerks and their requests apart (section 8).

use super::retries::Unacknowledged;
use crate::kv::cluster::Cluster;
use crate::time::pause;

/// Two clerks make the very same first append, and both land at the same index: one at a leader that
/// is cut off, and one at its successor. Looks for a server that knows its own entry by its contents.
pub fn equal_writes(cluster: &Cluster) {
    // A successor's no-op would take the index, so the stranded clerk is first one time, and second the next.
    for (key, ahead) in [("one", 0), ("two", 1)] {
        let reader = cluster.client();
        reader.put(key, "");
        let leader = cluster.leader();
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
}

/// Looks for a table of clerks that forgets old ones, and for names that two clerks can share.
pub fn many_clerks(cluster: &Cluster) {
    const CLERKS: usize = 150;
    let reader = cluster.client();
    let append = Unacknowledged::append(cluster, &reader);
    let leader = cluster.leader();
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
}
