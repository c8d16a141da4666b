//! A cluster of the solution's servers, and the verbs that tests use on it.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use contract::kv::{KvServer, ServerSetup};
use contract::{AppendEntries, PeerId, PeerState};
use labrpc::Host;
use labrpc::tap::Action;
use labrt::node::Node;
use labrt::rand;
use labtest::{Failure, step};

use super::answers::Answers;
use super::client::Client;
use super::record::Recorder;
use super::{Solution, rules};
use crate::rig::{self, Life, Rig};
use crate::time::poll;

/// How long anything may take that only needs a majority that can talk, in ms. It allows for
/// several elections with the slowest legal timeouts, on a network that loses messages.
pub const PATIENCE: u64 = 20_000;

/// The ids of a cluster of three.
pub const TRIO: [PeerId; 3] = [PeerId(0), PeerId(1), PeerId(2)];

/// Servers on a network. Only the test's main thread uses it.
pub struct Cluster {
    pub rig: Rig,
    pub recorder: Arc<Recorder>,
    pub answers: Arc<Answers>,
    pub solution: Solution,
    threshold: Option<usize>,
    running: RefCell<Vec<Option<Running>>>,
    clients: Cell<usize>,
}

type Running = (Node, Arc<dyn KvServer>);

impl Cluster {
    /// `size` servers, all running and connected.
    pub fn start(solution: &Solution, size: usize, threshold: Option<usize>) -> Cluster {
        labtest::figure("servers", size as u64);
        let rig = Rig::new(size, (0..size).map(PeerId).collect());
        rig.monitor.expect_logs();
        rig.monitor.expect_saves();
        let answers = Arc::new(Answers::new(size));
        rig.network.tap(answers.clone());
        let cluster = Cluster {
            rig,
            recorder: Arc::new(Recorder::new()),
            answers,
            solution: solution.clone(),
            threshold,
            running: RefCell::new(vec![None; size]),
            clients: Cell::new(0),
        };
        cluster.heal();
        cluster.revive_all();
        cluster
    }

    pub fn has_threshold(&self) -> bool {
        self.threshold.is_some()
    }

    pub fn ids(&self) -> Vec<PeerId> {
        self.rig.ids().collect()
    }

    /// Every server but `id`.
    pub fn others(&self, id: PeerId) -> Vec<PeerId> {
        self.rig.ids().filter(|&other| other != id).collect()
    }

    pub fn host(&self, id: PeerId) -> Host {
        self.rig.hosts[id.0]
    }

    /// A new clerk that reaches every server.
    pub fn client(&self) -> Client<'_> {
        Client::new(self, self.clients.replace(self.clients.get() + 1))
    }

    /// A new clerk that reaches only `servers`.
    pub fn client_of(&self, servers: &[PeerId]) -> Client<'_> {
        let client = self.client();
        client.reach_only(servers);
        client
    }

    pub fn set_unreliable(&self) {
        step!("the network is unreliable");
        self.rig.network.set_faults(|faults| faults.unreliable = true);
    }

    /// Lets servers talk only if they share a group. Clerks are not affected.
    pub fn split(&self, groups: &[&[PeerId]]) {
        step!("split the servers into {groups:?}");
        self.link(|from, to| {
            groups.iter().any(|group| group.contains(&from) && group.contains(&to))
        });
    }

    /// Splits the servers in two, by a coin for each.
    pub fn split_at_random(&self) {
        let (heads, tails): (Vec<_>, Vec<_>) = self.rig.ids().partition(|_| rand::chance(0.5));
        self.split(&[&heads, &tails]);
    }

    /// Cuts `id` off from the other servers.
    pub fn isolate(&self, id: PeerId) {
        self.split(&[&[id], &self.others(id)]);
    }

    /// Lets all servers talk.
    pub fn heal(&self) {
        step!("connect all servers");
        self.link(|_, _| true);
    }

    /// Opens the one-way links between servers that `is_open` picks, and cuts the rest.
    pub fn link(&self, mut is_open: impl FnMut(PeerId, PeerId) -> bool) {
        for from in self.rig.ids() {
            for to in self.others(from) {
                self.rig.network.set_link(self.host(from), self.host(to), is_open(from, to));
            }
        }
    }

    /// Runs `steps` while the network loses every AppendEntries that holds an entry. Leaders can
    /// be elected meanwhile, but commit nothing, not even a no-op.
    pub fn without_replication<T>(&self, steps: impl FnOnce() -> T) -> T {
        step!("the network loses every AppendEntries with entries");
        self.rig.network.filter(|message| match message.get::<AppendEntries>() {
            Some(request) if !request.entries.is_empty() => Action::Drop,
            _ => Action::Pass,
        });
        let result = steps();
        step!("the network carries entries again");
        self.rig.network.clear_filter();
        result
    }

    pub fn is_up(&self, id: PeerId) -> bool {
        self.running.borrow()[id.0].as_ref().is_some_and(|(node, _)| !node.is_crashed())
    }

    /// Crashes `id`, if it is up. Its links stay as they are.
    pub fn crash(&self, id: PeerId) {
        self.rig.crash(id);
        let running = self.running.borrow_mut()[id.0].take();
        if let Some((node, server)) = running {
            rig::retire(&node, move || server.kill());
        }
    }

    pub fn crash_all(&self) {
        step!("crash all servers");
        self.rig.ids().for_each(|id| self.crash(id));
    }

    /// Starts a new life of `id`, ending any old one.
    pub fn restart(&self, id: PeerId) {
        self.crash(id);
        // The snapshot's format is the solution's own, so the harness cannot tell its index.
        let Life { node, setup, applies } = self.rig.boot(id, None);
        let setup = ServerSetup::new(setup, applies, self.threshold);
        let make = self.solution.server.clone();
        let Some(server) = rig::call(&node, "new", move || make(setup)) else { return };
        self.running.borrow_mut()[id.0] = Some((node, server));
        self.rig.serve(id);
    }

    /// Starts every server that is down.
    pub fn revive_all(&self) {
        self.rig.ids().filter(|&id| !self.is_up(id)).for_each(|id| self.restart(id));
    }

    /// What `id` says of itself, if it is up.
    fn state(&self, id: PeerId) -> Option<PeerState> {
        let (node, server) = self.running.borrow()[id.0].clone().filter(|_| self.is_up(id))?;
        let state = rig::call(&node, "state", move || server.state())?;
        if state.is_leader {
            self.rig.monitor.claims_to_lead(id, state.term);
        }
        Some(state)
    }

    /// The server that claims to lead the highest term, if any claims to lead.
    pub fn current_leader(&self) -> Option<PeerId> {
        let claim = |id| self.state(id).filter(|state| state.is_leader).map(|s| (s.term, id));
        self.rig.ids().filter_map(claim).max().map(|(_, id)| id)
    }

    /// Waits for a leader.
    pub fn leader(&self) -> PeerId {
        poll(20, PATIENCE, || self.current_leader()).unwrap_or_else(|| {
            let what = format!("No server has claimed to lead for {} s.", PATIENCE / 1000);
            self.with_states(crate::rules::LEADER_ELECTED.broken(what)).fail()
        })
    }

    /// Adds the state of each server to a failure to make progress.
    pub fn with_states(&self, failure: Failure) -> Failure {
        failure.details(self.rig.ids().map(|id| {
            let state = match self.state(id) {
                None => "down".to_owned(),
                Some(PeerState { term, is_leader: true }) => format!("leader of term {term}"),
                Some(PeerState { term, .. }) => format!("in term {term}"),
            };
            format!("{id}: {state}; {}", self.rig.monitor.describe(id))
        }))
    }

    /// What the threads of `id` are doing.
    pub fn threads(&self, id: PeerId) -> Vec<String> {
        self.running.borrow()[id.0].as_ref().map(|(node, _)| node.threads()).unwrap_or_default()
    }

    /// Fails the test unless the history so far is linearizable.
    pub fn check_history(&self) {
        self.recorder.check();
    }

    /// The server with the largest stored snapshot, and that size.
    pub fn largest_snapshot(&self) -> (PeerId, usize) {
        let sizes = self.rig.ids().map(|id| (id, self.rig.disk(id).snapshot_size()));
        sizes.max_by_key(|&(_, size)| size).expect("a cluster has servers")
    }

    /// Checks that the servers take snapshots if they have a threshold, and only then. The clerks
    /// must be idle.
    pub fn check_storage(&self) {
        let Some(threshold) = self.threshold else {
            if let (id, size @ 1..) = self.largest_snapshot() {
                let what = format!("{id} has no threshold, yet stored a snapshot of {size} bytes.");
                rules::NO_UNASKED_SNAPSHOT.broken(what).fail();
            }
            return;
        };
        // A server may still be catching up, or be taking its snapshot in the background.
        let limit = 8 * threshold;
        if poll(50, PATIENCE, || (self.rig.largest_state().1 <= limit).then_some(())).is_none() {
            let (id, size) = self.rig.largest_state();
            let what = format!(
                "{id}'s Raft state stays at {size} bytes. The threshold is {threshold}, so the limit is {limit}."
            );
            rules::SNAPSHOT_AT_THRESHOLD.broken(what).fail();
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for (node, server) in self.running.get_mut().drain(..).flatten() {
            node.crash();
            rig::retire(&node, move || server.kill());
        }
    }
}
