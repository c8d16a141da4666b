//! The cost of a commit on the reference, as its log grows: three simulated peers, no monitor.

use std::time::Duration;

use contract::{ApplySender, Bytes, PeerId, PeerSetup, Persister, RaftPeer};
use labrpc::Network;
use labrt::node::Node;
use labrt::run::{self, Options};
use raft::Raft;

use crate::meters::{cpu_time, medians};

const MEASURED: u32 = 5_000;

/// The CPU time of one commit, once the log has `length` entries.
fn cost_at(length: u32) -> Duration {
    let network = Network::new();
    let hosts = ["S0", "S1", "S2"].map(|name| network.add_host(name));
    network.partition(&[&hosts]);
    let peers = hosts.map(|host| {
        let (node, (applies, applied)) = (Node::current(), ApplySender::channel());
        let ends = hosts.iter().map(|&to| network.end(&node, host, to)).collect();
        let server = network.new_server(host, &node);
        let peer = Raft::new(PeerSetup::new(
            PeerId(host.number()),
            ends,
            server,
            Persister::new(),
            applies,
        ));
        network.serve(host);
        (peer, applied)
    });
    labrt::thread::sleep(Duration::from_secs(3));
    let (leader, applied) =
        peers.into_iter().find(|(peer, _)| peer.state().is_leader).expect("there is a leader");
    let commit = |count: u32| {
        let start = |_| leader.start(Bytes::from(&[7; 40][..])).expect("the leader stays").index;
        let last = (0..count).map(start).max();
        applied.iter().find(|apply| Some(apply.index()) == last);
    };
    (0..length / 100).for_each(|_| commit(100));
    cpu_time(|| (0..MEASURED).for_each(|_| commit(1))).1 / MEASURED
}

pub fn run() {
    let cost = |length| {
        run::run(Options::simulated(1), move || cost_at(length)).result.expect("the commits finish")
    };
    let [short, long] = medians(|| [10_000, 100_000].map(cost));
    println!(
        "{short:.1?} a commit after 10,000 entries, {long:.1?} after 100,000: {:.2} times",
        long.div_duration_f64(short)
    );
}
