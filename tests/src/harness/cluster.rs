//! The servers of one Raft group: starting, crashing and calling them.

use std::sync::Arc;
use std::time::Duration;

use contract::{Apply, ApplySender, Index, Members, PeerId, PeerSetup, PeerState, Persister, Term};
use labrpc::{Host, Network};
use labrt::channel::Receiver;
use labrt::node::{CallError, Node};
use labrt::run::Mode;
use labtest::{Failure, Rule, step};
use monitor::{Checks, Monitor, rules};
use parking_lot::Mutex;

use super::refusals::Refusals;
use super::testbed::Testbed;
use super::watchers::{Moments, Watchers};

/// What runs on the servers of a [`Cluster`].
pub trait Program {
    /// The solution's side of one server.
    type Server: ?Sized + Send + Sync + 'static;

    /// Starts a server on `node`. `None` if the node crashes first.
    fn start(
        &self,
        node: &Node,
        setup: PeerSetup,
        applies: Receiver<Apply>,
    ) -> Option<Arc<Self::Server>>;

    /// The checks that the lab has taught enough for.
    fn checks(&self) -> Checks;

    /// The index at which a snapshot was taken, unless its format is the solution's own.
    fn snapshot_index(snapshot: &[u8]) -> Option<Index>;

    fn state(server: &Self::Server) -> PeerState;

    fn kill(server: &Self::Server);
}

/// One Raft group. Any of the test's threads may use it.
///
/// Being up and being connected are separate: crashes and restarts leave the links as they are.
pub struct Cluster<P: Program> {
    pub program: P,
    pub testbed: Testbed,
    pub monitor: Arc<Monitor>,
    /// The first members.
    pub members: Members,
    /// The refusals that the test has had from the servers.
    pub refusals: Refusals,
    pub watchers: Arc<Watchers>,
    /// By peer id.
    hosts: Vec<Host>,
    pub(super) machines: Mutex<Vec<Machine<P::Server>>>,
}

pub(super) struct Machine<S: ?Sized> {
    disk: Persister,
    /// From its start until [`Cluster::crash`], even if a planned crash has stopped it before that.
    node: Option<Node>,
    /// Absent until the solution's `new` has returned.
    server: Option<Arc<S>>,
    pub is_isolated: bool,
}

impl<P: Program> Cluster<P> {
    /// `size` servers on a network of their own, of which `members` form the cluster. All are down
    /// and isolated.
    pub fn alone(program: P, size: usize, members: Members) -> Cluster<P> {
        Cluster::on(&Testbed::new(), None, program, size, members)
    }

    /// The same on a network that other groups may share. Each then needs a `name`.
    pub fn on(
        testbed: &Testbed,
        name: Option<&str>,
        program: P,
        size: usize,
        members: Members,
    ) -> Cluster<P> {
        let mut monitor = Monitor::new(size, members.clone(), program.checks());
        if let Some(name) = name {
            monitor = monitor.of_group(name);
        }
        let monitor = Arc::new(monitor);
        let watchers = Arc::new(Watchers::new(monitor.clone(), size, &members, P::snapshot_index));
        let (mut hosts, mut machines) = (Vec::new(), Vec::new());
        for id in (0..size).map(PeerId) {
            hosts.push(testbed.add_server(&watchers, id));
            let disk = Persister::new();
            machines.push(Machine { disk, node: None, server: None, is_isolated: true });
        }
        Cluster {
            program,
            testbed: testbed.clone(),
            monitor,
            members,
            refusals: Refusals::default(),
            watchers,
            hosts,
            machines: Mutex::new(machines),
        }
    }

    pub fn network(&self) -> &Network {
        &self.testbed.network
    }

    pub fn size(&self) -> usize {
        self.hosts.len()
    }

    /// Every server's id.
    pub fn ids(&self) -> Vec<PeerId> {
        (0..self.size()).map(PeerId).collect()
    }

    /// Every server but `id`.
    pub fn others(&self, id: PeerId) -> Vec<PeerId> {
        (0..self.size()).map(PeerId).filter(|&other| other != id).collect()
    }

    /// The server `steps` places after `id`, wrapping round.
    pub fn after(&self, id: PeerId, steps: usize) -> PeerId {
        PeerId((id.0 + steps) % self.size())
    }

    /// A server drawn at random.
    pub fn any(&self) -> PeerId {
        PeerId(labrt::rand::range(0..self.size()))
    }

    pub fn host(&self, id: PeerId) -> Host {
        self.hosts[id.0]
    }

    /// Every server's host, by peer id.
    pub fn hosts(&self) -> &[Host] {
        &self.hosts
    }

    /// Ends a step's words with the group's name, in a test that has several.
    pub(super) fn of_group(&self) -> String {
        self.monitor.group().map_or(String::new(), |group| format!(" in {group}"))
    }

    /// The server's disk as it is now.
    pub fn disk(&self, id: PeerId) -> Persister {
        self.machines.lock()[id.0].disk.clone()
    }

    /// The server with the largest saved Raft state, up or down, and that size.
    pub fn largest_state(&self) -> (PeerId, usize) {
        let sizes = self.ids().into_iter().map(|id| (id, self.disk(id).state_size()));
        sizes.max_by_key(|&(_, size)| size).expect("a cluster has servers")
    }

    pub fn is_up(&self, id: PeerId) -> bool {
        self.machines.lock()[id.0].is_up()
    }

    /// The server and its node, if it is up.
    pub fn running(&self, id: PeerId) -> Option<(Node, Arc<P::Server>)> {
        let machines = self.machines.lock();
        let machine = Some(&machines[id.0]).filter(|machine| machine.is_up())?;
        Some((machine.node.clone()?, machine.server.clone()?))
    }

    /// What the threads of `id` are doing, a line each.
    pub fn threads(&self, id: PeerId) -> Vec<String> {
        self.running(id).map_or(Vec::new(), |(node, _)| node.threads())
    }

    /// Crashes `id`, if it is up. It sends, saves and applies nothing more.
    pub fn crash(&self, id: PeerId) {
        let mut machines = self.machines.lock();
        let (node, server) = (machines[id.0].node.take(), machines[id.0].server.take());
        drop(machines);
        let Some(node) = node else { return };
        self.watchers.crash(id, &node);
        self.network().remove_server(self.host(id));
        retire::<P>(&node, server);
    }

    pub fn crash_all(&self) {
        step!("crash all servers{}", self.of_group());
        for id in self.ids() {
            self.crash(id);
        }
    }

    /// Crashes `id` at the `count`-th moment from now. A moment comes just before and just after
    /// each save, and just after each message and apply. Only a simulated server stops at once.
    pub fn crash_after(&self, id: PeerId, count: u32) {
        if let Some((node, _)) = self.running(id) {
            self.watchers.plan_crash(id, node, Moments::All, count, false);
        }
    }

    /// Crashes `id` just after its `count`-th save from now.
    pub fn crash_after_saves(&self, id: PeerId, count: u32) {
        if let Some((node, _)) = self.running(id) {
            self.watchers.plan_crash(id, node, Moments::AfterSaves, count, false);
        }
    }

    /// Calls off the crashes that have not come yet.
    pub fn cancel_crashes(&self) {
        for id in self.ids() {
            self.watchers.cancel_crash(id);
        }
    }

    /// Starts `id` on what its disk holds. If it is up, it crashes first.
    pub fn restart(&self, id: PeerId) {
        self.crash(id);
        let (node, host) = (Node::new(&self.monitor.name_of(id)), self.host(id));
        let disk = self.disk(id);
        let applied = match disk.snapshot_size() {
            0 => Some(Index(0)),
            _ => P::snapshot_index(&disk.snapshot()),
        };
        let observer = self.watchers.booted(id, &node, applied);
        let disk = disk.reopen(&node, observer.clone());
        {
            let machine = &mut self.machines.lock()[id.0];
            machine.node = Some(node.clone());
            machine.disk = disk.clone();
        }

        let network = self.network();
        let ends = self.hosts.iter().map(|&to| network.end(&node, host, to)).collect();
        let (sender, applies) = ApplySender::observed(&node, observer);
        let mut setup = PeerSetup::new(id, ends, network.new_server(host, &node), disk, sender);
        setup.members = self.members.clone();
        if let Some(server) = self.program.start(&node, setup, applies) {
            self.machines.lock()[id.0].server = Some(server);
            network.serve(host);
        }
    }

    /// Starts every server that is down.
    pub fn restart_crashed(&self) {
        for id in self.ids() {
            if !self.is_up(id) {
                self.restart(id);
            }
        }
    }

    /// Starts every server that is down, and lets all talk.
    pub fn repair_all(&self) {
        self.restart_crashed();
        self.heal();
    }

    /// Calls the method `what` of server `id`. `None` if it is down, or crashes first.
    #[track_caller]
    pub fn call<T: Send + 'static>(
        &self,
        id: PeerId,
        what: &str,
        method: impl FnOnce(&P::Server) -> T + Send + 'static,
    ) -> Option<T> {
        let (node, server) = self.running(id)?;
        call(&node, what, move || method(&server)).filter(|_| !node.is_crashed())
    }

    /// What `id` says of itself. A server that is down is in term 0, and does not lead.
    pub fn state(&self, id: PeerId) -> PeerState {
        let state = self.call(id, "state", |server| P::state(server)).unwrap_or_default();
        if state.is_leader {
            self.monitor.claims_to_lead(id, state.term);
        }
        state
    }

    /// The one of `ids` that claims to lead the highest term, and that term.
    pub fn leader_among(&self, ids: &[PeerId]) -> Option<(PeerId, Term)> {
        let states = ids.iter().map(|&id| (id, self.state(id)));
        let claims =
            states.filter(|(_, state)| state.is_leader).map(|(id, state)| (id, state.term));
        claims.max_by_key(|&(_, term)| term)
    }

    /// A failure of `rule`, with the state of each server and of the network.
    pub fn failure(&self, rule: &'static Rule, what: impl Into<String>) -> Failure {
        let mut lines: Vec<String> = self.ids().into_iter().map(|id| self.describe(id)).collect();
        let network = if self.network().faults().unreliable { "unreliable" } else { "reliable" };
        lines.push(format!("The network is {network}."));
        rule.broken(what).details(lines).details(self.refusals.lines())
    }

    /// Ends the test with that [`failure`](Cluster::failure).
    pub fn fail(&self, rule: &'static Rule, what: impl Into<String>) -> ! {
        self.failure(rule, what).fail()
    }

    /// A line on the state of `id`, for a report.
    pub fn describe(&self, id: PeerId) -> String {
        let PeerState { term, is_leader } = self.state(id);
        let state = match (self.is_up(id), is_leader) {
            (false, _) => "down".to_string(),
            (true, true) => format!("leader of term {term}"),
            (true, false) => format!("in term {term}"),
        };
        let links = if self.is_isolated(id) { ", cut off" } else { "" };
        format!("{}: {state}{links}; {}", self.monitor.name_of(id), self.monitor.describe(id))
    }
}

impl<S: ?Sized> Machine<S> {
    pub fn is_up(&self) -> bool {
        self.server.is_some() && self.node.as_ref().is_some_and(|node| !node.is_crashed())
    }
}

impl<P: Program> Drop for Cluster<P> {
    fn drop(&mut self) {
        labtest::figure("commands", self.monitor.highest_applied().0);
        for machine in self.machines.get_mut() {
            if let Some(node) = machine.node.take() {
                node.crash();
                retire::<P>(&node, machine.server.take());
            }
        }
    }
}

/// Real threads run on after a crash, fenced off, so `kill` asks them to stop. Simulated ones never
/// run again; there the server is only dropped, on its own node.
fn retire<P: Program>(node: &Node, server: Option<Arc<P::Server>>) {
    if let Some(server) = server {
        labrt::task::spawn(node, move || P::kill(&server));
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
    let seconds = if labrt::run::mode() == Mode::Real { 20 } else { 2 };
    match node.call(Duration::from_secs(seconds), body) {
        Ok(value) => Some(value),
        Err(CallError::Stuck(threads)) if !node.is_crashed() => {
            let what = format!("{}'s `{what}` has not returned after {seconds} s.", node.name());
            rules::CALLS_RETURN.broken(what).details(threads).fail()
        }
        Err(_) => None,
    }
}
