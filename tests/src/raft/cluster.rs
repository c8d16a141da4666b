//! A cluster of the solution's peers, and the verbs that tests use on it.

use std::sync::Arc;

use contract::{Bytes, Index, Members, NotLeader, PeerId, PeerState, RaftPeer, Started};
use labrt::node::Node;
use labtest::{Failure, Rule, step};
use parking_lot::Mutex;

use super::Solution;
use super::service::{self, PieceCheck, Snapshots, State};
use crate::refusals::Refusals;
use crate::rig::{self, Life, Rig};

/// The lab that a test belongs to. A test asks only for what that lab and the earlier ones teach.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lab {
    Elections,
    Replication,
    Persistence,
    Snapshots,
    Membership,
}

impl Lab {
    pub const ALL: [Lab; 5] =
        [Lab::Elections, Lab::Replication, Lab::Persistence, Lab::Snapshots, Lab::Membership];
}

/// Peers on a network with long delays. Any of the test's threads may use it.
pub struct Cluster {
    pub rig: Rig,
    pub snapshots: Arc<Snapshots>,
    solution: Solution,
    lab: Lab,
    /// Whether the services of peers started from now on take snapshots.
    pub compacts: bool,
    seats: Mutex<Vec<Seat>>,
    pub refusals: Refusals,
}

#[derive(Default)]
struct Seat {
    running: Option<(Node, Arc<dyn RaftPeer>)>,
    connected: bool,
}

/// A command that holds `value`.
pub fn command(value: u64) -> Bytes {
    Bytes::from(&value.to_be_bytes()[..])
}

/// A command that no other equals.
pub fn fresh() -> Bytes {
    command(labrt::rand::u64() >> 1)
}

impl Cluster {
    /// `size` peers, all running and connected.
    pub fn start(solution: &Solution, lab: Lab, size: usize) -> Cluster {
        let cluster = Cluster::new(solution, lab, size, size);
        cluster.ids().for_each(|id| cluster.boot(id));
        cluster.join_all();
        cluster
    }

    /// `size` servers that are all down, of which the first `members` form the cluster.
    pub fn new(solution: &Solution, lab: Lab, size: usize, members: usize) -> Cluster {
        Cluster::with_members(solution, lab, size, (0..members).map(PeerId).collect())
    }

    /// `size` servers that are all down, of which `members` form the cluster.
    pub fn with_members(solution: &Solution, lab: Lab, size: usize, members: Members) -> Cluster {
        labtest::figure("peers", size as u64);
        let rig = Rig::new(size, members);
        rig.network.set_faults(|faults| faults.long_delays = true);
        rig.monitor.offer(&command(0));
        if lab >= Lab::Replication {
            rig.monitor.expect_logs();
        }
        if lab >= Lab::Persistence {
            rig.monitor.expect_saves();
        }
        let snapshots = Arc::new(Snapshots::default());
        if lab >= Lab::Snapshots {
            let check = PieceCheck { snapshots: snapshots.clone(), monitor: rig.monitor.clone() };
            rig.network.tap(Arc::new(check));
            rig.monitor.expect_snapshots();
            rig.monitor.read_snapshots_with(service::stated_index);
        }
        let seats = Mutex::new((0..size).map(|_| Seat::default()).collect());
        Cluster {
            rig,
            snapshots,
            solution: solution.clone(),
            lab,
            compacts: lab >= Lab::Snapshots,
            seats,
            refusals: Refusals::default(),
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = PeerId> + use<> {
        self.rig.ids()
    }

    pub fn size(&self) -> usize {
        self.rig.hosts.len()
    }

    /// The peer `steps` places after `id`, wrapping round.
    pub fn after(&self, id: PeerId, steps: usize) -> PeerId {
        PeerId((id.0 + steps) % self.size())
    }

    /// A peer drawn at random.
    pub fn any(&self) -> PeerId {
        PeerId(labrt::rand::range(0..self.size()))
    }

    pub fn is_up(&self, id: PeerId) -> bool {
        self.seats.lock()[id.0].running.as_ref().is_some_and(|(node, _)| !node.is_crashed())
    }

    pub fn is_connected(&self, id: PeerId) -> bool {
        self.seats.lock()[id.0].connected
    }

    /// The peers that are up and connected.
    pub fn reachable(&self) -> Vec<PeerId> {
        self.ids().filter(|&id| self.is_up(id) && self.is_connected(id)).collect()
    }

    pub fn set_unreliable(&self, unreliable: bool) {
        step!("the network is {}", if unreliable { "unreliable" } else { "reliable" });
        self.rig.network.set_faults(|faults| faults.unreliable = unreliable);
    }

    /// Cuts `id` off from every other peer.
    pub fn cut(&self, id: PeerId) {
        step!("cut {id} off");
        self.set_connected(id, false);
    }

    /// Connects `id` to every peer that is not cut off.
    pub fn join(&self, id: PeerId) {
        step!("connect {id}");
        self.set_connected(id, true);
    }

    pub fn join_all(&self) {
        step!("connect all");
        self.ids().for_each(|id| self.set_connected(id, true));
    }

    fn set_connected(&self, id: PeerId, connected: bool) {
        let (mut seats, Rig { network, hosts, .. }) = (self.seats.lock(), &self.rig);
        seats[id.0].connected = connected;
        for other in self.ids().filter(|&other| other != id) {
            match connected && seats[other.0].connected {
                true => network.connect(hosts[id.0], hosts[other.0]),
                false => network.disconnect(hosts[id.0], hosts[other.0]),
            }
        }
    }

    /// Crashes `id` and cuts it off.
    pub fn crash(&self, id: PeerId) {
        self.set_connected(id, false);
        self.halt(id);
    }

    /// Crashes `id`, and leaves its links as they are.
    pub fn halt(&self, id: PeerId) {
        self.rig.crash(id);
        let running = self.seats.lock()[id.0].running.take();
        if let Some((node, peer)) = running {
            rig::retire(&node, move || peer.kill());
        }
    }

    /// Starts a new life of `id`, ending any old one. Its links stay as they are.
    pub fn boot(&self, id: PeerId) {
        self.halt(id);
        let stored = self.rig.disk(id).snapshot();
        let applied = if stored.is_empty() {
            Index(0)
        } else {
            self.snapshots.index_of(id, "stored", &stored)
        };
        let Life { node, setup, applies } = self.rig.boot(id, Some(applied));
        let make = self.solution.0.clone();
        let Some(peer) = rig::call(&node, "new", move || make(setup)) else { return };
        // Before Lab 2D the monitor is all the service that a peer needs.
        if self.lab >= Lab::Snapshots {
            let (snapshots, peer) = (self.snapshots.clone(), self.compacts.then(|| peer.clone()));
            node.spawn(move || service::run(id, State::of(&stored), &applies, &snapshots, peer));
        }
        self.seats.lock()[id.0].running = Some((node, peer));
        self.rig.serve(id);
    }

    /// Starts a new life of `id`, and connects it.
    pub fn restart(&self, id: PeerId) {
        self.crash(id);
        self.boot(id);
        self.join(id);
    }

    /// Starts every peer that is down, and connects all.
    pub fn revive_all(&self) {
        self.ids().filter(|&id| !self.is_up(id)).for_each(|id| self.boot(id));
        self.join_all();
    }

    pub fn node(&self, id: PeerId) -> Option<Node> {
        self.seats.lock()[id.0].running.as_ref().map(|(node, _)| node.clone())
    }

    /// The present life of `id`, if it is up.
    pub fn running(&self, id: PeerId) -> Option<(Node, Arc<dyn RaftPeer>)> {
        self.seats.lock()[id.0].running.clone()
    }

    /// Calls the method `what` of peer `id`. `None` if it is down, or crashes first.
    #[track_caller]
    pub fn call<T: Send + 'static>(
        &self,
        id: PeerId,
        what: &str,
        method: impl FnOnce(&dyn RaftPeer) -> T + Send + 'static,
    ) -> Option<T> {
        let (node, peer) = self.running(id)?;
        rig::call(&node, what, move || method(&*peer)).filter(|_| !node.is_crashed())
    }

    /// What `id` says of itself. A peer that is down is in term 0, and does not lead.
    pub fn state(&self, id: PeerId) -> PeerState {
        let state = self.call(id, "state", |peer| peer.state()).unwrap_or_default();
        if state.is_leader {
            self.rig.monitor.claims_to_lead(id, state.term);
        }
        state
    }

    /// Gives `command` to `id`. A peer that is down refuses.
    pub fn submit(&self, id: PeerId, command: &Bytes) -> Result<Started, NotLeader> {
        self.rig.monitor.offer(command);
        let given = command.clone();
        let Some(answer) = self.call(id, "start", move |peer| peer.start(given)) else {
            return Err(NotLeader::default());
        };
        self.refusals.note(id, "`start`", answer.err().map(|_| "NotLeader"));
        let started = answer?;
        step!(
            "{id} takes the command {command:?}, at index {} in term {}",
            started.index,
            started.term
        );
        self.rig.monitor.started(id, started, command.clone());
        Ok(started)
    }

    /// A failure to make progress, with the state of each peer and of the network.
    pub fn stalled(&self, rule: &'static Rule, what: String) -> Failure {
        let describe = |id| {
            let PeerState { term, is_leader } = self.state(id);
            let state = match (self.is_up(id), is_leader) {
                (false, _) => "down".to_string(),
                (true, true) => format!("leader of term {term}"),
                (true, false) => format!("in term {term}"),
            };
            let cut = if self.is_connected(id) { "" } else { ", cut off" };
            format!("{id}: {state}{cut}; {}", self.rig.monitor.describe(id))
        };
        let network = format!(
            "The network is {}.",
            if self.rig.network.faults().unreliable { "unreliable" } else { "reliable" }
        );
        rule.broken(what)
            .details(self.ids().map(describe).chain([network]))
            .details(self.refusals.lines())
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        labtest::figure("commands", self.rig.monitor.highest_applied().0);
        for (node, peer) in self.seats.get_mut().iter_mut().filter_map(|seat| seat.running.take()) {
            node.crash();
            rig::retire(&node, move || peer.kill());
        }
    }
}
