//! What the reference promises beyond the graded tests.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use contract::kv::{KvClerk, KvServer, ServerSetup};
use contract::observe::Observer;
use contract::{ApplySender, PeerId, PeerSetup, Persister};
use kvraft::{Clerk, Server};
use labrpc::{Host, Network};
use labrt::node::Node;
use labrt::run::{self, Fault, Options};
use labrt::thread::sleep;
use labrt::time::Duration;

const THRESHOLD: usize = 1000;

#[derive(Default)]
struct Snapshots(AtomicUsize);

impl Observer for Snapshots {
    fn saved(&self, save: &contract::observe::Save<'_>) {
        let has_snapshot = save.snapshot.is_some_and(|snapshot| !snapshot.is_empty());
        self.0.fetch_add(usize::from(has_snapshot), Ordering::Relaxed);
    }
}

/// Three servers, and a host for clerks.
struct Cluster {
    network: Network,
    hosts: Vec<Host>,
    disks: Vec<Persister>,
    running: Vec<Option<(Node, Server)>>,
    snapshots: Arc<Snapshots>,
}

impl Cluster {
    fn start() -> Cluster {
        let network = Network::new();
        let hosts = ["S0", "S1", "S2", "C"].map(|name| network.add_host(name)).to_vec();
        network.partition(&[&hosts]);
        let disks = (0..3).map(|_| Persister::new()).collect();
        let running = (0..3).map(|_| None).collect();
        let mut cluster = Cluster { network, hosts, disks, running, snapshots: Arc::default() };
        for id in 0..3 {
            cluster.restart(id);
        }
        cluster
    }

    fn ends(&self, node: &Node, from: usize) -> Vec<labrpc::End> {
        self.hosts[..3].iter().map(|&to| self.network.end(node, self.hosts[from], to)).collect()
    }

    fn clerk(&self) -> Clerk {
        Clerk::new(self.ends(&Node::current(), 3))
    }

    fn crash(&mut self, id: usize) {
        if let Some((node, _server)) = self.running[id].take() {
            node.crash();
        }
        self.network.remove_server(self.hosts[id]);
    }

    fn restart(&mut self, id: usize) {
        self.crash(id);
        let node = Node::new(&format!("S{id}"));
        self.disks[id] = self.disks[id].reopen(&node, self.snapshots.clone());
        let (sender, applies) = ApplySender::channel();
        let (ends, rpc) = (self.ends(&node, id), self.network.new_server(self.hosts[id], &node));
        let raft = PeerSetup::new(PeerId(id), ends, rpc, self.disks[id].clone(), sender);
        let setup = ServerSetup::new(raft, applies, Some(THRESHOLD));
        let server = node.call(Duration::from_secs(1), || Server::new(setup)).unwrap();
        self.running[id] = Some((node, server));
        self.network.serve(self.hosts[id]);
    }
}

fn simulate(story: fn(Cluster)) -> Result<(), Fault> {
    run::run(Options::simulated(1), move || story(Cluster::start())).result
}

#[test]
fn huge_and_unusual_strings_survive_snapshots_and_restarts() {
    let outcome = simulate(|mut cluster| {
        let (huge, accented) = ("k".repeat(1 << 20), "é".repeat(1 << 19));
        let pairs = [("", &*huge), (&*huge, ""), (&*accented, "鍵🔑"), ("鍵", &*accented)];
        let mut clerk = cluster.clerk();
        let expect_all = |clerk: &mut Clerk| {
            for (key, value) in &pairs {
                assert!(clerk.get(key) == *value);
            }
        };
        cluster.crash(2);
        for (key, value) in pairs {
            clerk.put(key, "old");
            clerk.put(key, "");
            clerk.append(key, value);
        }
        expect_all(&mut clerk);

        // S2 is sent a snapshot, and is then the only server that can be elected.
        cluster.crash(1);
        cluster.restart(2);
        clerk.put("only on", "S0 and S2");
        cluster.crash(0);
        cluster.restart(1);
        expect_all(&mut clerk);

        sleep(Duration::from_secs(1));
        assert!(cluster.disks[1..].iter().all(|disk| disk.state_size() < THRESHOLD));
        for id in 0..3 {
            cluster.restart(id);
        }
        expect_all(&mut clerk);
    });
    outcome.unwrap();
}

#[test]
fn snapshots_start_at_the_threshold() {
    let outcome = simulate(|cluster| {
        let mut clerk = cluster.clerk();
        let mut largest = 0;
        while cluster.snapshots.0.load(Ordering::Relaxed) == 0 {
            largest = cluster.disks.iter().map(Persister::state_size).max().unwrap();
            clerk.put("k", "v");
            sleep(Duration::from_millis(300));
        }
        assert!((THRESHOLD - 100..THRESHOLD).contains(&largest), "{largest} bytes before the put");
    });
    outcome.unwrap();
}

#[test]
fn a_corrupt_snapshot_stops_the_server_and_says_so() {
    let outcome = simulate(|mut cluster| {
        cluster.clerk().put("k", &"v".repeat(2 * THRESHOLD));
        sleep(Duration::from_secs(1));
        let disk = &cluster.disks[0];
        let mut snapshot = disk.snapshot().to_vec();
        snapshot[THRESHOLD] ^= 1;
        disk.save_with_snapshot(disk.state(), snapshot.into());
        cluster.restart(0);
    });
    let summary = outcome.unwrap_err().summary;
    assert!(summary.contains("the snapshot is corrupt"), "{summary}");
}

#[test]
fn the_clerk_remembers_its_leader() {
    let outcome = simulate(|cluster| {
        let mut clerk = cluster.clerk();
        clerk.put("k", "v");
        let leads = |id: &usize| cluster.running[*id].as_ref().unwrap().1.state().is_leader;
        let leader = cluster.hosts[(0..3).find(leads).unwrap()];
        let clerks = cluster.hosts[3];
        cluster.network.filter(move |message| {
            assert!(message.from() != clerks || message.to() == leader, "it asked a follower");
            labrpc::tap::Action::Pass
        });
        for _ in 0..20 {
            assert_eq!(clerk.get("k"), "v");
        }
    });
    outcome.unwrap();
}

#[test]
fn kill_ends_every_thread() {
    let outcome = simulate(|cluster| {
        cluster.clerk().put("k", "v");
        let (node, server) = cluster.running[0].as_ref().unwrap();
        assert!(!node.threads().is_empty());
        server.kill();
        sleep(Duration::from_millis(100));
        assert_eq!(node.threads(), [""; 0]);
    });
    outcome.unwrap();
}
