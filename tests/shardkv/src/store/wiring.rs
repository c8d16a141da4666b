//! Gives a server or a clerk its ways to the controller and to the groups.

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::shard::{Controller, Dialler};
use labrpc::{End, Host, Network};
use labrt::node::Node;
use parking_lot::Mutex;

use super::played::Played;
use crate::Solution;

/// Where configurations come from.
pub enum Source {
    /// The solution's controller, on these hosts.
    Solution(Vec<Host>),
    Played(Arc<Played>),
}

pub struct Wiring {
    pub solution: Solution,
    network: Network,
    source: Source,
    /// The servers of all groups, by name.
    servers: Mutex<BTreeMap<String, Host>>,
}

impl Wiring {
    pub fn new(solution: &Solution, network: Network, source: Source) -> Wiring {
        Wiring { solution: solution.clone(), network, source, servers: Mutex::default() }
    }

    pub fn add_server(&self, name: String, host: Host) {
        self.servers.lock().insert(name, host);
    }

    pub fn host_of(&self, name: &str) -> Host {
        self.servers.lock()[name]
    }

    /// The hosts of all servers, the controller's too.
    pub fn hosts(&self) -> Vec<Host> {
        let mut hosts: Vec<Host> = self.servers.lock().values().copied().collect();
        if let Source::Solution(controller) = &self.source {
            hosts.extend(controller);
        }
        hosts
    }

    /// The ends are made now. A solution that held the network itself would keep it from shutting down.
    pub fn connect(&self, node: &Node, from: Host) -> (Controller, Dialler) {
        let end = |&to: &Host| self.network.end(node, from, to);
        let controller = match &self.source {
            Source::Played(played) => played.controller(node.name()),
            Source::Solution(hosts) => {
                let mut ends: Vec<End> = hosts.iter().map(end).collect();
                labrt::rand::shuffle(&mut ends);
                let make = self.solution.controller_clerk.clone();
                Controller::new(move || make(ends.clone()))
            }
        };
        let servers = self.servers.lock().clone();
        let ends: BTreeMap<String, End> =
            servers.into_iter().map(|(name, host)| (name, end(&host))).collect();
        (controller, Dialler::new(move |name| ends.get(name).cloned()))
    }
}
