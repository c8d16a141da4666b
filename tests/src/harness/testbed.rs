//! A network that knows its hosts, and shows each message to those who must see it.

use std::sync::Arc;

use contract::{AppendEntries, InstallSnapshot, PeerId, RequestVote};
use labrpc::tap::{Message, Stage, Tap};
use labrpc::{Host, Network};
use parking_lot::RwLock;

use super::answers::Answers;
use super::meanwhile;
use super::watchers::Watchers;

/// The network of one test, which any number of Raft groups and clients can share.
#[derive(Clone)]
pub struct Testbed {
    pub network: Network,
    directory: Arc<Directory>,
}

#[derive(Default)]
struct Directory {
    /// By host number. `None` for a host that was put on the network behind the harness's back.
    hosts: RwLock<Vec<Option<Role>>>,
    answers: Answers,
}

/// What a host is.
enum Role {
    Server { group: Arc<Watchers>, id: PeerId },
    Client { number: usize },
}

/// What reports and pictures call a client.
pub fn client_name(number: usize) -> String {
    format!("C{number}")
}

impl Default for Testbed {
    fn default() -> Testbed {
        Testbed::new()
    }
}

impl Testbed {
    pub fn new() -> Testbed {
        labtest::background::forget();
        let testbed = Testbed { network: labtest::network(), directory: Arc::default() };
        testbed.network.tap(testbed.directory.clone());
        testbed
    }

    /// Adds a host for a server of `group`. It can reach only itself.
    pub(super) fn add_server(&self, group: &Arc<Watchers>, id: PeerId) -> Host {
        let host = self.add_host(Role::Server { group: group.clone(), id });
        self.network.connect(host, host);
        host
    }

    /// Adds a host that reaches nobody yet, and returns it with the client's number.
    pub fn add_client(&self) -> (Host, usize) {
        let number = self.directory.answers.add_client();
        (self.add_host(Role::Client { number }), number)
    }

    /// What servers have answered to the clients.
    pub fn answers(&self) -> &Answers {
        &self.directory.answers
    }

    fn add_host(&self, role: Role) -> Host {
        let host = self.network.add_host(&role.name());
        let mut hosts = self.directory.hosts.write();
        hosts.resize_with(host.number(), || None);
        hosts.push(Some(role));
        host
    }
}

impl Role {
    fn name(&self) -> String {
        match self {
            Role::Server { group, id } => group.monitor.name_of(id),
            Role::Client { number } => client_name(*number),
        }
    }
}

fn is_raft_request(message: &Message<'_>) -> bool {
    message.get::<RequestVote>().is_some()
        || message.get::<AppendEntries>().is_some()
        || message.get::<InstallSnapshot>().is_some()
}

impl Tap for Directory {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        let hosts = self.hosts.read();
        let role_of = |host: Host| hosts.get(host.number())?.as_ref();
        let (Some(from), Some(to)) = (role_of(message.from()), role_of(message.to())) else {
            if is_raft_request(message) {
                let name = message.name();
                let what =
                    format!("A {name} has a host that is in no group, so nothing checks it.");
                labtest::rules::KIT_FAULT.broken(what).report();
            }
            return;
        };
        // First, so that a report has the message that broke its rule.
        meanwhile::note(message, stage, || (from.name(), to.name()));
        match (from, to) {
            (Role::Server { group, id: from }, Role::Server { group: other, id: to }) => {
                if Arc::ptr_eq(group, other) {
                    group.message(*from, *to, message, stage);
                } else {
                    group.count_if_sent(*from, message, stage);
                }
            }
            (Role::Client { number }, Role::Server { id, .. })
            | (Role::Server { id, .. }, Role::Client { number }) => {
                self.answers.message(*number, *id, message, stage);
            }
            (Role::Client { .. }, Role::Client { .. }) => {}
        }
    }
}
