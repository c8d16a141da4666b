//! The network as a test sees it: hosts, links, servers, faults and counters.

use std::mem::take;
use std::sync::Arc;

use labrt::node::Node;

use crate::delivery::Shared;
use crate::end::End;
use crate::faults::Faults;
use crate::held::Held;
use crate::host::Host;
use crate::message::{Action, Message, Tap};
use crate::server::Server;
use crate::state::{State, Totals};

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

/// Shuts the network down when it is dropped.
struct Owner(Arc<Shared>);

impl Network {
    /// A reliable network with no hosts.
    pub fn new() -> Network {
        Network(Arc::new(Owner(Arc::new(Shared::new()))))
    }

    fn shared(&self) -> &Arc<Shared> {
        &self.0.0
    }

    fn state(&self) -> parking_lot::MutexGuard<'_, State> {
        self.shared().lock()
    }

    /// Adds a host, with no server and every link cut.
    pub fn add_host(&self, name: &str) -> Host {
        self.state().add_host(name)
    }

    /// The name that `host` was added with.
    pub fn name(&self, host: Host) -> String {
        self.state().hosts[host.0].name.clone()
    }

    /// An end through which `node`, at the host `from`, calls `to`. It sends nothing once that
    /// node has crashed.
    pub fn end(&self, node: &Node, from: Host, to: Host) -> End {
        End::new(self.shared().clone(), node.clone(), from, to)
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
        self.state().hosts[host.0].is_serving = true;
    }

    /// Takes the server at `host` away. The calls that it is handling fail within 100 ms. Replies
    /// that have left it still arrive.
    pub fn remove_server(&self, host: Host) {
        let mut state = self.state();
        let host = &mut state.hosts[host.0];
        host.is_serving = false;
        host.incarnation += 1;
        host.served = 0;
        let server = host.server.take();
        self.shared().schedule_checks(&mut state);
        drop(state);
        if let Some(server) = server {
            server.close();
        }
    }

    /// Opens or cuts the link in one direction. A call needs both: with only the way back cut,
    /// its request is handled and its reply is lost.
    pub fn set_link(&self, from: Host, to: Host, open: bool) {
        self.set_links([(from, to, open)]);
    }

    fn set_links(&self, links: impl IntoIterator<Item = (Host, Host, bool)>) {
        let mut state = self.state();
        for (from, to, open) in links {
            state.set_link(from, to, open);
        }
        self.shared().schedule_checks(&mut state);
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
        for (number, host) in state.hosts.iter().enumerate() {
            tap.host(Host(number), &host.name);
        }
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
        let packets = take(&mut self.state().held);
        packets.into_iter().map(|packet| Held::new(self.shared().clone(), packet)).collect()
    }

    /// Lets all messages that are held now go on, oldest first.
    pub fn release_held(&self) {
        for held in self.take_held() {
            held.release();
        }
    }

    /// Calls and bytes so far.
    pub fn totals(&self) -> Totals {
        self.state().totals
    }

    /// A view of the totals that does not keep the network running.
    pub fn meter(&self) -> Meter {
        Meter(self.shared().clone())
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
        state.is_shut_down = true;
        let servers: Vec<Server> =
            state.hosts.iter_mut().filter_map(|host| host.server.take()).collect();
        let (held, handling) = (take(&mut state.held), take(&mut state.handling));
        let observers = (take(&mut state.taps), state.filter.take());
        drop(state);
        for packet in held {
            packet.call.complete(None);
        }
        drop(observers);
        for server in servers {
            server.close();
        }
        for handling in handling {
            handling.call.complete(None);
        }
    }
}
