//! Keys and values that a home-made encoding gets wrong.

use crate::kv::Solution;
use crate::kv::cluster::Cluster;
use crate::labs::Lab;

/// Empty, non-ASCII and long keys and values come back whole, also after a restart.
///
/// Rule `writes-last`. Looks for a home-made encoding with a separator, and for an empty string
/// that stands for an error.
pub fn unusual_strings(solution: &Solution) {
    write_and_read_strings(&Cluster::start(solution, Lab::Store, 3));
}

pub fn write_and_read_strings(cluster: &Cluster) {
    let long = "long ".repeat(400);
    let strings = ["", " ", "a b\n", "\0", "k=v,;:|\"\\", "é", "e\u{301}", "鍵🔑", &long];
    // Each string is a key, and its value is made of the next two.
    let triples =
        || (0..strings.len()).map(|at| [0, 1, 2].map(|n| strings[(at + n) % strings.len()]));

    let client = cluster.client();
    for [key, first, second] in triples() {
        client.expect(key, "");
        client.append(key, "old");
        client.put(key, first);
        client.expect(key, first);
        client.append(key, second);
        client.expect(key, &[first, second].concat());
    }
    cluster.expect_storage_within_limits();
    cluster.crash_all();
    cluster.restart_crashed();
    for [key, first, second] in triples() {
        client.expect(key, &[first, second].concat());
    }
    cluster.expect_linearizable();
}
