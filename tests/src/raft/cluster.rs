//! A cluster of the solution's Raft peers, and giving them commands.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use contract::{
    Apply, Bytes, Index, Members, NotLeader, PeerId, PeerSetup, PeerState, RaftPeer, Started,
};
use labrt::channel::Receiver;
use labrt::choice::{self, Kind};
use labrt::node::Node;
use labtest::step;
use monitor::Checks;

use super::Solution;
use super::service::{self, PieceCheck, Snapshots, State};
use crate::harness::{self, Program};
use crate::labs::Lab;

/// Raft peers on a network where a call to an absent server takes up to 7 s to fail.
pub type Cluster = harness::Cluster<Peers>;

/// What runs on each server in Lab 2: a Raft peer, and from Lab 2D on a [`service`].
pub struct Peers {
    solution: Solution,
    /// A test asks only for what this lab and the earlier ones teach.
    lab: Lab,
    pub snapshots: Arc<Snapshots>,
    /// Whether the services that start from now on take snapshots.
    takes_snapshots: AtomicBool,
}

impl Program for Peers {
    type Server = dyn RaftPeer;

    fn start(
        &self,
        node: &Node,
        setup: PeerSetup,
        applies: Receiver<Apply>,
    ) -> Option<Arc<dyn RaftPeer>> {
        let (id, stored) = (setup.me, setup.persister.snapshot());
        if !stored.is_empty() {
            self.snapshots.index_of(id, "stored", &stored);
        }
        let make = self.solution.0.clone();
        let peer = harness::call(node, "new", move || make(setup))?;
        // Before Lab 2D the monitor is all the service that a peer needs.
        if self.lab >= Lab::Snapshots {
            let snapshots = self.snapshots.clone();
            let target = self.takes_snapshots.load(Ordering::Relaxed).then(|| peer.clone());
            node.spawn(move || service::run(id, State::of(&stored), &applies, &snapshots, target));
        }
        Some(peer)
    }

    fn checks(&self) -> Checks {
        Checks {
            logs: self.lab >= Lab::Replication,
            saves: self.lab >= Lab::Persistence,
            snapshots: self.lab >= Lab::Snapshots,
        }
    }

    fn snapshot_index(snapshot: &[u8]) -> Option<Index> {
        service::stated_index(snapshot)
    }

    fn state(peer: &dyn RaftPeer) -> PeerState {
        peer.state()
    }

    fn kill(peer: &dyn RaftPeer) {
        peer.kill();
    }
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
        cluster.repair_all();
        cluster
    }

    /// `size` servers that are all down and isolated, of which the first `members` form the cluster.
    pub fn new(solution: &Solution, lab: Lab, size: usize, members: usize) -> Cluster {
        Cluster::with_members(solution, lab, size, (0..members).map(PeerId).collect())
    }

    /// The same, of which `members` form the cluster.
    pub fn with_members(solution: &Solution, lab: Lab, size: usize, members: Members) -> Cluster {
        labtest::figure("peers", size as u64);
        let snapshots = Arc::new(Snapshots::default());
        let peers = Peers {
            solution: solution.clone(),
            lab,
            snapshots: snapshots.clone(),
            takes_snapshots: AtomicBool::new(true),
        };
        let cluster = Cluster::alone(peers, size, members);
        cluster.network().set_faults(|faults| faults.long_delays = true);
        cluster.monitor.offer(&command(0));
        if lab >= Lab::Snapshots {
            let monitor = cluster.monitor.clone();
            cluster.network().tap(Arc::new(PieceCheck { snapshots, monitor }));
        }
        cluster
    }

    /// From now on, a call to a server that is down or cut off fails within 100 ms.
    pub fn fail_calls_quickly(&self) {
        self.network().set_faults(|faults| faults.long_delays = false);
    }

    /// Sets whether the services that start from now on take snapshots, as they do at first.
    pub fn set_takes_snapshots(&self, takes_snapshots: bool) {
        self.program.takes_snapshots.store(takes_snapshots, Ordering::Relaxed);
    }

    /// Gives `command` to `id`. A peer that is down refuses.
    pub fn submit(&self, id: PeerId, command: &Bytes) -> Result<Started, NotLeader> {
        self.monitor.offer(command);
        let given = command.clone();
        let Some(answer) = self.call(id, "start", move |peer| peer.start(given)) else {
            return Err(NotLeader::default());
        };
        self.refusals.note(id, "`start`", answer.err().map(|_| "NotLeader"));
        let started @ Started { index, term } = answer?;
        step!("{id} takes the command {command:?}, at index {index} in term {term}");
        self.watchers.started(id, started, command.clone());
        Ok(started)
    }

    /// Like [`submit`](Cluster::submit), as an operation that a shrunk run may leave out. `None` if
    /// it does, or if `id` refuses.
    pub fn may_submit(&self, id: PeerId, command: &Bytes) -> Option<Started> {
        // Only a leader is meant, so the choice is not named after the server.
        let what = format_args!("{id} is given a command");
        if !choice::keep(Kind::Operation, &"a command", &what) {
            return None;
        }
        self.submit(id, command).ok()
    }

    /// Gives `command` to every peer, as one operation that a shrunk run may leave out. Returns
    /// those that take it.
    pub fn may_offer(&self, command: &Bytes) -> Vec<(PeerId, Started)> {
        if !choice::keep(Kind::Operation, &"a command", &"Whoever leads is given a command") {
            return Vec::new();
        }
        self.ids().into_iter().filter_map(|id| Some((id, self.submit(id, command).ok()?))).collect()
    }

    /// Gives `count` fresh commands to `id`, which may refuse them.
    pub fn submit_many(&self, id: PeerId, count: usize) {
        for _ in 0..count {
            let _ = self.submit(id, &fresh());
        }
    }
}
