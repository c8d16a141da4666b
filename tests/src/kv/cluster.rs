//! A cluster of the solution's key/value servers, and its clients.

use std::sync::Arc;

use contract::kv::{KvServer, ServerSetup};
use contract::{AppendEntries, Apply, Index, PeerId, PeerSetup, PeerState};
use labrpc::tap::Action;
use labrt::channel::Receiver;
use labrt::node::Node;
use labrt::rand;
use labtest::step;
use monitor::Checks;

use super::client::Client;
use super::record::{Recorder, blame_one_group};
use super::{Solution, rules};
use crate::faults;
use crate::harness::{self, Program};
use crate::labs::Lab;
use crate::time::{poll, wait_until};

/// How long anything may take that only needs a majority that can talk, in ms. It allows for
/// several elections with the slowest legal timeouts, on a network that loses messages.
pub const PATIENCE: u64 = 20_000;

/// The checks of Raft under a service, whose snapshots the tests cannot read.
pub const CHECKS: Checks = Checks { logs: true, saves: true, snapshots: false };

/// The size of Raft's state, in bytes, at which a server should take a snapshot in Lab 3B.
pub const THRESHOLD: usize = 1000;

/// The ids of a cluster of three.
pub const TRIO: [PeerId; 3] = [PeerId(0), PeerId(1), PeerId(2)];

/// Key/value servers on a network.
pub type Cluster = harness::Cluster<Service>;

/// What runs on each server in Lab 3, and the history of what its clients have seen.
pub struct Service {
    pub solution: Solution,
    pub threshold: Option<usize>,
    pub recorder: Arc<Recorder>,
}

impl Service {
    /// From Lab 3B on, the servers have a snapshot threshold.
    pub fn new(solution: &Solution, lab: Lab) -> Service {
        Service {
            solution: solution.clone(),
            threshold: lab.needs(Lab::StoreSnapshots).then_some(THRESHOLD),
            recorder: Arc::new(Recorder::new(blame_one_group)),
        }
    }
}

impl Program for Service {
    type Server = dyn KvServer;

    fn start(
        &self,
        node: &Node,
        setup: PeerSetup,
        applies: Receiver<Apply>,
    ) -> Option<Arc<dyn KvServer>> {
        let setup = ServerSetup::new(setup, applies, self.threshold);
        let make = self.solution.server.clone();
        harness::call(node, "new", move || make(setup))
    }

    fn checks(&self) -> Checks {
        CHECKS
    }

    fn snapshot_index(_: &[u8]) -> Option<Index> {
        None
    }

    fn state(server: &dyn KvServer) -> PeerState {
        server.state()
    }

    fn kill(server: &dyn KvServer) {
        server.kill();
    }
}

/// No history goes unchecked, even if a test forgets to ask.
impl Drop for Service {
    fn drop(&mut self) {
        if !std::thread::panicking()
            && let Some(failure) = self.recorder.find_violation()
        {
            failure.report();
        }
    }
}

impl Cluster {
    /// `size` servers, all running and connected. From Lab 3B on they have a snapshot threshold.
    pub fn start(solution: &Solution, lab: Lab, size: usize) -> Cluster {
        labtest::figure("servers", size as u64);
        let service = Service::new(solution, lab);
        let cluster = Cluster::alone(service, size, (0..size).map(PeerId).collect());
        cluster.heal();
        cluster.restart_crashed();
        cluster
    }

    /// A new clerk that reaches every server.
    pub fn client(&self) -> Client<'_> {
        Client::new(self)
    }

    /// A new clerk that reaches only `servers`.
    pub fn client_of(&self, servers: &[PeerId]) -> Client<'_> {
        let client = self.client();
        client.reach_only(servers);
        client
    }

    /// Splits the servers in two, by a coin for each. A shrunk run may let them all talk.
    pub fn partition_by_coin(&self) {
        let (heads, tails): (Vec<_>, Vec<_>) = self.hosts().iter().partition(|_| rand::chance(0.5));
        faults::may_split(self.network(), &heads, &tails);
    }

    /// Runs `steps` while the network loses every AppendEntries that holds an entry. Leaders can
    /// be elected meanwhile, but commit nothing, not even a no-op.
    pub fn without_replication<T>(&self, steps: impl FnOnce() -> T) -> T {
        step!("the network loses every AppendEntries with entries");
        self.network().filter(|message| match message.get::<AppendEntries>() {
            Some(request) if !request.entries.is_empty() => Action::Drop,
            _ => Action::Pass,
        });
        let result = steps();
        step!("the network carries entries again");
        self.network().clear_filter();
        result
    }

    /// Waits for a leader.
    pub fn expect_leader(&self) -> PeerId {
        poll(20, PATIENCE, || self.latest_leader()).unwrap_or_else(|| {
            let what = format!("No server has claimed to lead for {} s.", PATIENCE / 1000);
            self.fail(&crate::rules::LEADER_ELECTED, what)
        })
    }

    /// Fails the test unless all operations so far are linearizable. Every test ends with this.
    pub fn expect_linearizable(&self) {
        self.program.recorder.check();
    }

    /// The server with the largest stored snapshot, and that size.
    pub fn largest_snapshot(&self) -> (PeerId, usize) {
        let sizes = self.ids().into_iter().map(|id| (id, self.disk(id).snapshot_size()));
        sizes.max_by_key(|&(_, size)| size).expect("a cluster has servers")
    }

    /// Checks that the servers take snapshots if they have a threshold, and only then. The clerks
    /// must be idle.
    pub fn expect_storage_within_limits(&self) {
        let Some(threshold) = self.program.threshold else {
            if let (id, size @ 1..) = self.largest_snapshot() {
                let what = format!("{id} has no threshold, yet stored a snapshot of {size} bytes.");
                rules::NO_UNASKED_SNAPSHOT.broken(what).fail();
            }
            return;
        };
        // A server may still be catching up, or be taking its snapshot in the background.
        let limit = 8 * threshold;
        if !wait_until(50, PATIENCE, || self.largest_state().1 <= limit) {
            let (id, size) = self.largest_state();
            let what = format!(
                "{id}'s Raft state stays at {size} bytes. The threshold is {threshold}, so the limit is {limit}."
            );
            rules::SNAPSHOT_AT_THRESHOLD.broken(what).fail();
        }
    }
}
