//! Keys and values that a home-made encoding gets wrong.

use crate::kv::cluster::Cluster;

pub fn unusual_strings(cluster: &Cluster) {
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
    cluster.check_storage();
    cluster.crash_all();
    cluster.revive_all();
    for [key, first, second] in triples() {
        client.expect(key, &[first, second].concat());
    }
}
