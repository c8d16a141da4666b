//! The network as a test sees it: hosts, links, servers, faults and counters.

use std::sync::Arc;
use std::time::Duration;

use labrt::node::Node;
use labrt::rand::Generator;
use labrt::run::Mode;
use parking_lot::Mutex;

use crate::call::{self, Call, Held};
use crate::tap::{Action, Message, Tap};
use crate::{End, Faults, Server};

/// An address in a [`Network`]. It outlives the crashes of the machine behind it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Host(usize);

impl Host {
    /// The host's number: 0 for the first one added, and so on.
    #[inline]
    pub fn number(self) -> usize {
        self.0
    }
}

/// What a network has carried so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Calls made, whether or not they arrived.
    pub rpcs: u64,
    /// Bytes of all requests, and of the replies that were delivered.
    pub bytes: u64,
}

/// Reads a network's [`Totals`], also after it has shut down.
#[derive(Clone)]
pub struct Meter(Arc<Shared>);

impl Meter {
    /// Calls and bytes so far.
    pub fn totals(&self) -> Totals {
        self.0.lock().totals
    }
}

/// Hosts, and a one-way link from each to each. Links start out cut.
///
/// Clones share the network. When the last is dropped its servers stop, and calls fail at once.
#[derive(Clone)]
pub struct Network(Arc<Owner>);

struct Owner(Arc<Shared>);

/// The part of the network that ends and calls keep alive.
pub(crate) type Shared = Mutex<State>;

pub(crate) type Filter = Box<dyn FnMut(&Message<'_>) -> Action + Send>;

pub(crate) struct State {
    pub hosts: Vec<HostState>,
    pub faults: Faults,
    pub generator: Generator,
    pub totals: Totals,
    pub last_call: u64,
    pub taps: Vec<Arc<dyn Tap>>,
    pub filter: Option<Filter>,
    pub held: Vec<Held>,
    /// Calls whose handler has not answered yet.
    pub handling: Vec<call::Handling>,
    pub simulated: bool,
    pub shut_down: bool,
}

pub(crate) struct HostState {
    pub name: String,
    /// For each host, whether the link to it is open. Hosts past the end are cut off.
    links: Vec<bool>,
    server: Option<Server>,
    serving: bool,
    /// How many servers the host has had.
    pub life: u64,
    pub served: u64,
}

impl State {
    #[inline]
    pub(crate) fn is_open(&self, from: Host, to: Host) -> bool {
        self.hosts[from.0].links.get(to.0) == Some(&true)
    }

    /// The server that takes requests at `host`, if there is one.
    #[inline]
    pub(crate) fn server(&self, host: Host) -> Option<&Server> {
        let host = &self.hosts[host.0];
        host.server.as_ref().filter(|server| host.serving && !server.node().is_crashed())
    }

    /// The time that a message takes on a good link. With none, a simulated loop of calls would
    /// never let the clock move.
    #[inline]
    pub(crate) fn latency(&mut self) -> Duration {
        if self.simulated {
            Duration::from_micros(self.generator.range(1000..=3000))
        } else {
            Duration::ZERO
        }
    }

    fn set_link(&mut self, from: Host, to: Host, open: bool) {
        if self.is_open(from, to) != open {
            let links = &mut self.hosts[from.0].links;
            links.resize(links.len().max(to.0 + 1), false);
            links[to.0] = open;
            self.taps.iter().for_each(|tap| tap.link(from, to, open));
        }
    }
}

impl Network {
    /// A reliable network with no hosts.
    pub fn new() -> Network {
        Network(Arc::new(Owner(Arc::new(Mutex::new(State {
            hosts: Vec::new(),
            faults: Faults::default(),
            generator: Generator::new(labrt::rand::u64()),
            totals: Totals::default(),
            last_call: 0,
            taps: Vec::new(),
            filter: None,
            held: Vec::new(),
            handling: Vec::new(),
            simulated: labrt::run::mode() == Mode::Simulated,
            shut_down: false,
        })))))
    }

    fn state(&self) -> parking_lot::MutexGuard<'_, State> {
        self.0.0.lock()
    }

    /// Adds a host, with no server and every link cut.
    pub fn add_host(&self, name: &str) -> Host {
        let mut state = self.state();
        let host = Host(state.hosts.len());
        let name = name.to_string();
        state.taps.iter().for_each(|tap| tap.host(host, &name));
        state.hosts.push(HostState {
            name,
            links: Vec::new(),
            server: None,
            serving: false,
            life: 0,
            served: 0,
        });
        host
    }

    /// An end through which `node`, at the host `from`, calls `to`. It sends nothing once that
    /// node has crashed.
    pub fn end(&self, node: &Node, from: Host, to: Host) -> End {
        End::new(self.0.0.clone(), node.clone(), from, to)
    }

    /// Replaces the server at `host` with a new one whose handlers run on `node`. It gets no
    /// request until [`serve`](Network::serve) is called.
    pub fn new_server(&self, host: Host, node: &Node) -> Server {
        self.remove_server(host);
        let server = Server::new(node.clone());
        self.state().hosts[host.0].server = Some(server.clone());
        server
    }

    /// Lets requests reach the server at `host`.
    pub fn serve(&self, host: Host) {
        self.state().hosts[host.0].serving = true;
    }

    /// Takes the server at `host` away. The calls that it is handling fail within 100 ms. Replies
    /// that have left it still arrive.
    pub fn remove_server(&self, host: Host) {
        let mut state = self.state();
        let host = &mut state.hosts[host.0];
        (host.serving, host.life, host.served) = (false, host.life + 1, 0);
        let server = host.server.take();
        call::schedule_checks(&mut state);
        drop(state);
        server.inspect(Server::close);
    }

    /// Opens or cuts the link in one direction. A call needs both: with only the way back cut,
    /// its request is handled and its reply is lost.
    pub fn set_link(&self, from: Host, to: Host, open: bool) {
        self.set_links([(from, to, open)]);
    }

    fn set_links(&self, links: impl IntoIterator<Item = (Host, Host, bool)>) {
        let mut state = self.state();
        links.into_iter().for_each(|(from, to, open)| state.set_link(from, to, open));
        call::schedule_checks(&mut state);
    }

    /// Opens both directions between two hosts.
    pub fn connect(&self, a: Host, b: Host) {
        self.set_links([(a, b, true), (b, a, true)]);
    }

    /// Cuts both directions between two hosts.
    pub fn disconnect(&self, a: Host, b: Host) {
        self.set_links([(a, b, false), (b, a, false)]);
    }

    /// Among the hosts named, lets those talk that share a group, and no others. Groups may
    /// overlap. Links to hosts in no group stay as they are.
    pub fn partition(&self, groups: &[&[Host]]) {
        let hosts = || groups.iter().flat_map(|group| group.iter().copied());
        let together = |a, b| groups.iter().any(|group| group.contains(&a) && group.contains(&b));
        self.set_links(
            hosts().flat_map(|from| hosts().map(move |to| (from, to, together(from, to)))),
        );
    }

    /// Changes the faults, as in `network.set_faults(|faults| faults.unreliable = true)`.
    pub fn set_faults(&self, change: impl FnOnce(&mut Faults)) {
        change(&mut self.state().faults);
    }

    /// The faults in force.
    pub fn faults(&self) -> Faults {
        self.state().faults
    }

    /// Shows `tap` the hosts so far, and everything from now on.
    pub fn tap(&self, tap: Arc<dyn Tap>) {
        let mut state = self.state();
        state
            .hosts
            .iter()
            .enumerate()
            .for_each(|(number, host)| tap.host(Host(number), &host.name));
        state.taps.push(tap);
    }

    /// Lets `filter` decide on each message that is sent over an open link, in place of any
    /// earlier filter. Like a [`Tap`], it must neither block nor use the network.
    pub fn filter(&self, filter: impl FnMut(&Message<'_>) -> Action + Send + 'static) {
        self.state().filter = Some(Box::new(filter));
    }

    /// Removes the filter. Messages that it held stay held.
    pub fn clear_filter(&self) {
        self.state().filter = None;
    }

    /// The messages held since the last call of this, oldest first.
    pub fn take_held(&self) -> Vec<Held> {
        std::mem::take(&mut self.state().held)
    }

    /// Calls and bytes so far.
    pub fn totals(&self) -> Totals {
        self.state().totals
    }

    /// A view of the totals that does not keep the network running.
    pub fn meter(&self) -> Meter {
        Meter(self.0.0.clone())
    }

    /// The number of requests that have reached the present server at `host`.
    pub fn served(&self, host: Host) -> u64 {
        self.state().hosts[host.0].served
    }
}

impl Default for Network {
    fn default() -> Network {
        Network::new()
    }
}

impl Drop for Owner {
    /// Handlers hold solutions, which hold ends, which hold the network: this breaks the circle.
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.shut_down = true;
        let servers: Vec<Server> =
            state.hosts.iter_mut().filter_map(|host| host.server.take()).collect();
        let calls: Vec<Arc<Call>> =
            state.handling.drain(..).map(|handling| handling.call).collect();
        let rest =
            (std::mem::take(&mut state.held), std::mem::take(&mut state.taps), state.filter.take());
        drop(state);
        drop(rest);
        servers.iter().for_each(Server::close);
        calls.into_iter().for_each(|call| call.fail_after(Duration::ZERO));
    }
}
