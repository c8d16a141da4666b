//! What runs on the servers: Raft alone, or the key/value service with its clerks.

use std::sync::Arc;

use contract::{Bytes, Index, Members, NotLeader, PeerId, PeerState};
use labrpc::Network;
use labrt::channel::{self, Sender};
use labtest::step;
use monitor::Monitor;
use suites::harness::{Cluster, Program};
use suites::kv::cluster::{Cluster as StoreCluster, Service as Store};
use suites::raft::cluster::{Cluster as RaftCluster, Peers};
use suites::{kv, raft};

use crate::Subject;
use crate::session::{Action, CLIENTS, Setup};

/// A cluster of any lab. The calls that reach the solution may block.
pub trait Service: Send + Sync {
    fn network(&self) -> &Network;
    fn monitor(&self) -> Arc<Monitor>;
    fn crash(&self, id: PeerId);
    fn restart(&self, id: PeerId);
    /// What a server says of itself, if it is up.
    fn state(&self, id: PeerId) -> Option<PeerState>;
    /// Does an action that belongs to the lab.
    fn perform(&self, action: Action);
}

struct Servers<P: Program> {
    cluster: Cluster<P>,
    perform: Perform<P>,
}

type Perform<P> = Box<dyn Fn(&Cluster<P>, Action) + Send + Sync>;

/// The servers of `setup`, all down.
pub fn new(subject: &Subject, setup: &Setup) -> Arc<dyn Service> {
    if setup.has_store() {
        return Arc::new(store(&subject.store, setup));
    }
    let cluster = RaftCluster::new(&subject.raft, setup.lab(), setup.servers, setup.members);
    // The user says when. And seconds of waiting for a cut link would be minutes in slow motion.
    cluster.set_takes_snapshots(false);
    cluster.fail_calls_quickly();
    Arc::new(Servers { cluster, perform: Box::new(call_peer) })
}

impl<P: Program + Send + Sync> Service for Servers<P> {
    fn network(&self) -> &Network {
        self.cluster.network()
    }

    fn monitor(&self) -> Arc<Monitor> {
        self.cluster.monitor.clone()
    }

    fn crash(&self, id: PeerId) {
        self.cluster.crash(id);
    }

    fn restart(&self, id: PeerId) {
        let has_spoken = self.cluster.monitor.term_shown_by(id).0 > 0;
        if has_spoken && self.cluster.disk(id).state_size() == 0 {
            step!("{id} has saved nothing, so it forgets all that it knew. Saving is Lab 2C");
        }
        self.cluster.restart(id);
    }

    fn state(&self, id: PeerId) -> Option<PeerState> {
        let state = self.cluster.call(id, "state", |server| P::state(server))?;
        if state.is_leader {
            self.cluster.monitor.claims_to_lead(id, state.term);
        }
        Some(state)
    }

    fn perform(&self, action: Action) {
        (self.perform)(&self.cluster, action);
    }
}

fn call_peer(cluster: &RaftCluster, action: Action) {
    match action {
        Action::Command { server, .. }
        | Action::Snapshot { server }
        | Action::Members { server, .. }
            if !cluster.is_up(server.peer()) =>
        {
            step!("{server} is down, and cannot be asked");
        }
        Action::Command { server, text } => {
            let command = Bytes::from(text.into_bytes());
            if let Err(NotLeader { leader }) = cluster.submit(server.peer(), &command) {
                let hint = leader.map_or(String::new(), |leader| format!(", and names {leader}"));
                step!("{server} refuses the command {command:?}{hint}");
            }
        }
        Action::Snapshot { server } => take_snapshot(cluster, server.peer()),
        Action::Members { server, members } => {
            let members: Members = members.iter().map(|member| member.peer()).collect();
            if let Err(cause) = cluster.change_members(server.peer(), &members) {
                step!("{server} refuses the change: {cause}");
            }
        }
        other => unreachable!("{other:?} was checked against the set-up"),
    }
}

/// Gives `id` the snapshot of all that it has applied, as its service would.
fn take_snapshot(cluster: &RaftCluster, id: PeerId) {
    let index = cluster.monitor.applied_by(id);
    let stored = Peers::snapshot_index(&cluster.disk(id).snapshot()).unwrap_or(Index(0));
    if index <= stored {
        return step!("{id} has applied nothing that a snapshot lacks");
    }
    let mut state = raft::service::State::default();
    for (_, entry) in cluster.monitor.applied_entries().iter().filter(|(at, _)| *at <= index) {
        state.apply(entry);
    }
    let data = cluster.program.snapshots.take(index, &state);
    step!("{id} is given a snapshot at index {index}");
    cluster.call(id, "snapshot", move |peer| peer.snapshot(index, data));
}

fn store(solution: &kv::Solution, setup: &Setup) -> Servers<Store> {
    let service = Store::new(solution, setup.lab());
    let cluster = Cluster::alone(service, setup.servers, (0..setup.servers).map(PeerId).collect());
    let clerks: Vec<Sender<Action>> = (0..CLIENTS).map(|_| start_clerk(&cluster)).collect();
    let perform = move |_: &StoreCluster, action: Action| {
        if let Action::Get { client, .. }
        | Action::Put { client, .. }
        | Action::Append { client, .. } = action
        {
            // A clerk's thread ends only with the run.
            let _ = clerks[client.number()].send(action);
        }
    };
    Servers { cluster, perform: Box::new(perform) }
}

/// A clerk that does the operations that it is sent, one after another, and has each result checked.
fn start_clerk(cluster: &StoreCluster) -> Sender<Action> {
    let (sender, operations) = channel::unbounded();
    let (recorder, monitor) = (cluster.program.recorder.clone(), cluster.monitor.clone());
    // Nobody waits for it: the user decides whether it can reach a majority.
    let _pending = cluster.client().begin(move |clerk| {
        while let Ok(operation) = operations.recv() {
            match operation {
                Action::Get { key, .. } => drop(clerk.get(&key)),
                Action::Put { key, value, .. } => clerk.put(&key, &value),
                Action::Append { key, value, .. } => clerk.append(&key, &value),
                other => unreachable!("{other:?} is not for a clerk"),
            }
            if let Some(failure) = recorder.find_violation() {
                monitor.report(failure);
            }
        }
    });
    sender
}
