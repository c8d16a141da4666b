//! What the Raft and the key/value harness share: servers on a network, disks that outlive
//! crashes, and the monitor that watches them.

use std::sync::Arc;
use std::time::Duration;

use contract::{Apply, ApplySender, Index, Members, PeerId, PeerSetup, Persister};
use labrpc::{Host, Network};
use labrt::channel::Receiver;
use labrt::node::{CallError, Node};
use labrt::run::Mode;
use labtest::trace::{self, Kind};
use parking_lot::Mutex;

use crate::meanwhile::Meanwhile;
use crate::monitor::Monitor;
use crate::rules;

/// The machines of one test. All are down at first, and can reach only themselves.
pub struct Rig {
    pub network: Network,
    pub monitor: Arc<Monitor>,
    /// The host of each server. They are the network's first, so their numbers are the peer ids.
    pub hosts: Vec<Host>,
    /// The cluster's first members.
    pub members: Members,
    machines: Mutex<Vec<Machine>>,
}

struct Machine {
    /// Absent while the machine is down.
    node: Option<Node>,
    disk: Persister,
}

/// A machine that has just booted. Its server takes requests after [`Rig::serve`].
pub struct Life {
    pub node: Node,
    pub setup: PeerSetup,
    pub applies: Receiver<Apply>,
}

impl Rig {
    /// A rig of `servers` machines, of which `members` form the cluster.
    pub fn new(servers: usize, members: Members) -> Rig {
        let network = labtest::network();
        let hosts: Vec<Host> =
            (0..servers).map(|id| network.add_host(&PeerId(id).to_string())).collect();
        hosts.iter().for_each(|&host| network.connect(host, host));
        let monitor = Arc::new(Monitor::new(servers, members.clone()));
        // First, so that a report has the message that broke its rule.
        network.tap(Arc::new(Meanwhile::new(servers)));
        network.tap(monitor.clone());
        let machines =
            (0..servers).map(|_| Machine { node: None, disk: Persister::new() }).collect();
        Rig { network, monitor, hosts, members, machines: Mutex::new(machines) }
    }

    /// Every server's id.
    pub fn ids(&self) -> impl Iterator<Item = PeerId> + use<> {
        (0..self.hosts.len()).map(PeerId)
    }

    /// Boots a machine that is down, on what its disk holds. `applied` is the index of its stored
    /// snapshot (0 for none), if the harness can tell.
    pub fn boot(&self, id: PeerId, applied: Option<Index>) -> Life {
        trace::record(id, || Kind::Start);
        let (node, host) = (Node::new(&id.to_string()), self.hosts[id.0]);
        let disk = self.disk(id);
        let applied = if disk.snapshot_size() == 0 { Some(Index(0)) } else { applied };
        let observer = self.monitor.booted(id, &node, applied);
        let disk = disk.reopen(&node, observer.clone());
        self.machines.lock()[id.0] = Machine { node: Some(node.clone()), disk: disk.clone() };
        let (sender, applies) = ApplySender::observed(&node, observer);
        let ends = self.hosts.iter().map(|&to| self.network.end(&node, host, to)).collect();
        let mut setup =
            PeerSetup::new(id, ends, self.network.new_server(host, &node), disk, sender);
        setup.members = self.members.clone();
        Life { node, setup, applies }
    }

    /// Lets requests reach a machine that has booted.
    pub fn serve(&self, id: PeerId) {
        self.network.serve(self.hosts[id.0]);
    }

    /// Crashes a machine, if it is up: it sends, saves and applies nothing more. Real threads run
    /// on behind that fence, so the caller should then [`retire`] what ran there.
    pub fn crash(&self, id: PeerId) {
        let Some(node) = self.machines.lock()[id.0].node.take() else { return };
        node.crash();
        self.network.remove_server(self.hosts[id.0]);
        self.monitor.crashed(id);
    }

    /// The machine's disk as it is now.
    pub fn disk(&self, id: PeerId) -> Persister {
        self.machines.lock()[id.0].disk.clone()
    }

    /// The server with the largest saved Raft state, up or down, and that size.
    pub fn largest_state(&self) -> (PeerId, usize) {
        self.ids()
            .map(|id| (id, self.disk(id).state_size()))
            .max_by_key(|&(_, size)| size)
            .expect("a rig has servers")
    }
}

/// Calls the solution's function `what` on a thread of its node. `None` if the node crashes first.
/// A call that blocks fails the test.
#[track_caller]
pub fn call<T: Send + 'static>(
    node: &Node,
    what: &str,
    body: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    // A real thread may have to wait for a core.
    let deadline = Duration::from_secs(if labrt::run::mode() == Mode::Real { 20 } else { 2 });
    match node.call(deadline, body) {
        Ok(value) => Some(value),
        Err(CallError::Stuck(threads)) if !node.is_crashed() => rules::CALLS_RETURN
            .broken(format!(
                "{}'s `{what}` has not returned after {} s.",
                node.name(),
                deadline.as_secs()
            ))
            .details(threads)
            .fail(),
        Err(_) => None,
    }
}

/// Has `kill` ask the real threads of a crashed node to stop. Simulated ones never run again, so
/// there it is only dropped, on that node, along with the solution that it holds.
pub fn retire(node: &Node, kill: impl FnOnce() + Send + 'static) {
    labrt::task::spawn(node, kill);
}
