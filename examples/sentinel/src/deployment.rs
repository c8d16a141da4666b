//! The harness: sentinels and Redis servers on a network, which a test crashes and cuts apart.

use std::collections::BTreeMap;
use std::sync::Arc;

use labrpc::{End, Host, Network};
use labrt::node::Node;
use labrt::time::{Duration, Instant};
use labrt::{rand, thread};
use labtest::step;
use labtest::trace::{self, Kind};

use crate::contract::{Addr, Config, ConfigFile, GetMasterAddr, Setup, Solution};
use crate::monitor::{Monitor, run_id};
use crate::redis::Redis;
use crate::rules;

/// One master, `R0`, and its replicas.
const INSTANCES: usize = 4;

pub struct Deployment {
    pub network: Network,
    pub monitor: Arc<Monitor>,
    pub sentinels: Vec<Host>,
    /// The Redis servers, by address.
    pub instances: Vec<Host>,
    /// The test's own host, which reaches every sentinel.
    client: Host,
    solution: Solution,
    quorum: usize,
    files: Vec<ConfigFile>,
    redis: Vec<Redis>,
    /// The machines that are up.
    nodes: BTreeMap<Host, Node>,
}

impl Deployment {
    /// Starts everything, with all links open. The replicas' offsets differ, in a random order.
    pub fn new(solution: Solution, sentinels: usize, quorum: usize) -> Deployment {
        labtest::figure("sentinels", sentinels as u64);
        let network = labtest::network();
        let monitor = Arc::new(Monitor::new(sentinels, quorum));
        network.tap(monitor.clone());
        let mut offsets: Vec<u64> = (1..=INSTANCES as u64).rev().map(|rank| 100 * rank).collect();
        rand::shuffle(&mut offsets[1..]);
        let mut deployment = Deployment {
            sentinels: (0..sentinels).map(|at| network.add_host(&format!("S{at}"))).collect(),
            instances: (0..INSTANCES).map(|at| network.add_host(&Addr(at).to_string())).collect(),
            client: network.add_host("client"),
            files: (0..sentinels).map(|_| ConfigFile::default()).collect(),
            redis: (0..INSTANCES)
                .map(|at| Redis { addr: Addr(at), offset: offsets[at], config: Arc::default() })
                .collect(),
            nodes: BTreeMap::new(),
            network,
            monitor,
            solution,
            quorum,
        };
        for &host in &deployment.sentinels {
            deployment.network.connect(deployment.client, host);
        }
        deployment.heal();
        deployment
    }

    /// Every sentinel and Redis server.
    pub fn machines(&self) -> Vec<Host> {
        [&self.instances[..], &self.sentinels[..]].concat()
    }

    /// Opens every link, and starts whatever is down.
    pub fn heal(&mut self) {
        step!("all machines are up and connected");
        self.network.partition(&[&self.machines()]);
        for host in self.machines() {
            self.start(host);
        }
    }

    /// Starts the machine at `host`, if it is down.
    pub fn start(&mut self, host: Host) {
        if self.nodes.contains_key(&host) {
            return;
        }
        let redis = self.instances.iter().position(|&other| other == host);
        let node = Node::new(&redis.map_or(run_id(host), |at| Addr(at).to_string()));
        trace::record(node.name(), || Kind::Start);
        let server = self.network.new_server(host, &node);
        if let Some(at) = redis {
            self.redis[at].serve(&server);
        } else {
            let end = |&to: &Host| self.network.end(&node, host, to);
            let setup = Setup {
                run_id: run_id(host),
                quorum: self.quorum,
                others: self.sentinels.iter().filter(|&&to| to != host).map(end).collect(),
                instances: self.instances.iter().map(end).collect(),
                server,
                file: self.files[host.number()].clone(),
            };
            // The solution runs on its own node, so that the threads it spawns crash with that.
            let solution = self.solution;
            let _ = node.spawn(move || solution(setup)).join();
        }
        self.network.serve(host);
        self.nodes.insert(host, node);
    }

    /// Crashes the machine at `host`, if it is up.
    pub fn crash(&mut self, host: Host) {
        let Some(node) = self.nodes.remove(&host) else { return };
        node.crash();
        self.network.remove_server(host);
        trace::record(node.name(), || Kind::Crash);
    }

    /// An end through which the test calls a sentinel.
    pub fn end(&self, sentinel: Host) -> End {
        self.network.end(&Node::current(), self.client, sentinel)
    }

    /// Asks a sentinel for its configuration. `None` if it does not answer.
    pub fn view(&self, sentinel: Host) -> Option<Config> {
        self.end(sentinel).call_timeout(&GetMasterAddr, Duration::from_millis(200)).ok()
    }

    /// The Redis server with the highest offset among those that are up.
    pub fn most_up_to_date(&self) -> Addr {
        let up = self.redis.iter().filter(|redis| self.is_up(redis.addr));
        up.max_by_key(|redis| redis.offset).expect("a test leaves some server up").addr
    }

    fn is_up(&self, addr: Addr) -> bool {
        self.nodes.contains_key(&self.instances[addr.0])
    }

    /// Waits until `sentinels` all name one master, which is up and knows that it is the master.
    pub fn agreement(&self, sentinels: &[Host]) -> Config {
        let deadline = Instant::now() + Duration::from_secs(20);
        loop {
            let views: Vec<_> = sentinels.iter().map(|&host| self.view(host)).collect();
            if let Some(config) = views[0]
                && views.iter().all(|view| *view == Some(config))
                && self.is_up(config.master)
                && *self.redis[config.master.0].config.lock() == config
            {
                step!("they agree on {} as of epoch {}", config.master, config.epoch);
                return config;
            }
            if Instant::now() > deadline {
                let line = |(&host, view)| format!("{} answers {view:?}", run_id(host));
                rules::FAILS_OVER
                    .broken("The sentinels have not agreed on a live master.")
                    .details(sentinels.iter().zip(views).map(line))
                    .fail();
            }
            thread::sleep(Duration::from_millis(200));
        }
    }
}
