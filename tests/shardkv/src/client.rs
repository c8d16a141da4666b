//! A clerk of either kind on a host of its own, whose operations have a deadline.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use labrpc::Host;
use labrt::channel::{self, Receiver};
use labrt::choice::{self, Kind};
use labrt::node::Node;
use labtest::{Failure, step};
use parking_lot::Mutex;
use suites::harness::{self, Testbed, client_name};
use suites::time::{ms, wait_until};

use crate::traffic::Traffic;

/// For how long before an operation's deadline the network is listened to, in ms.
const LISTENING: u64 = 10_000;

/// The servers that a client works with.
pub trait Service {
    fn testbed(&self) -> &Testbed;

    /// Every server's host.
    fn hosts(&self) -> Vec<Host>;

    /// How long an operation may take when progress is due, in ms.
    fn patience(&self) -> u64;

    /// The failure for an operation that has taken longer. `what` says so.
    fn stuck(&self, what: String, operation: &Operation) -> Failure;
}

/// An operation that a clerk has begun.
#[derive(Clone, Default, PartialEq)]
pub struct Operation {
    pub called: Duration,
    /// Such as `get("k")`.
    pub text: String,
    /// The shard that it is about, if any.
    pub shard: Option<usize>,
}

/// Where a clerk's thread notes its latest operation.
#[derive(Clone, Default)]
pub struct Latest(Arc<Mutex<Operation>>);

impl Latest {
    pub fn begins(&self, text: String, shard: Option<usize>) {
        *self.0.lock() = Operation { called: labrt::run::elapsed(), text, shard };
    }

    pub fn get(&self) -> Operation {
        self.0.lock().clone()
    }
}

/// Whether the client with this `number` is to do `operation`, which a shrunk run may leave out.
pub fn is_wanted(number: usize, operation: fmt::Arguments<'_>) -> bool {
    let name = client_name(number);
    choice::keep(Kind::Operation, &name, &format_args!("{name} calls {operation}"))
}

/// Where a new client runs, for making its clerk.
pub struct Seat {
    /// No other client of this test has the same.
    pub number: usize,
    pub host: Host,
    pub node: Node,
    pub latest: Latest,
}

/// The test's handle on a clerk. `S` is that clerk as a thread of its own node uses it.
pub struct Client<'a, S: Send + 'static> {
    service: &'a dyn Service,
    seat: Seat,
    /// Absent while a thread of the clerk's node is using it.
    idle: Arc<Mutex<Option<S>>>,
}

/// Operations that a client is doing in the background.
#[must_use]
pub struct Pending<'a> {
    service: &'a dyn Service,
    pub client: String,
    pub latest: Latest,
    done: Receiver<()>,
}

impl<'a, S: Send + 'static> Client<'a, S> {
    /// A client that reaches every server. The function that `prepare` returns runs on its node,
    /// and calls the solution's `new`.
    pub fn new<F>(service: &'a dyn Service, prepare: impl FnOnce(&Seat) -> F) -> Client<'a, S>
    where
        F: FnOnce() -> S + Send + 'static,
    {
        let (host, number) = service.testbed().add_client();
        let node = Node::new(&client_name(number));
        let seat = Seat { number, host, node, latest: Latest::default() };
        for server in service.hosts() {
            service.testbed().network.connect(host, server);
        }
        let session = harness::call(&seat.node, "new", prepare(&seat));
        Client { service, seat, idle: Arc::new(Mutex::new(session)) }
    }

    pub fn name(&self) -> String {
        client_name(self.seat.number)
    }

    /// Opens or cuts the way to each of `servers`, and the way back.
    pub fn set_links(&self, servers: &[Host], reaches: bool, hears: bool) {
        let network = &self.service.testbed().network;
        for &server in servers {
            network.set_link(self.seat.host, server, reaches);
            network.set_link(server, self.seat.host, hears);
        }
    }

    pub fn reach_all(&self) {
        step!("{} reaches all servers", self.name());
        self.set_links(&self.service.hosts(), true, true);
    }

    pub fn reach_none(&self) {
        step!("{} reaches no server", self.name());
        self.set_links(&self.service.hosts(), false, false);
    }

    /// Whether a server has had the clerk's last request for seconds, and has not answered it.
    pub fn is_held_by_a_server(&self) -> bool {
        let wait = self.service.testbed().answers().awaited_by(self.seat.number);
        wait.is_some_and(|(_, since)| labrt::run::elapsed() - since > ms(LISTENING))
    }

    /// Starts `operations` on a thread of the clerk's node. The clerk must be idle.
    pub fn begin(&self, operations: impl FnOnce(&mut S) + Send + 'static) -> Pending<'a> {
        self.begin_boxed(Box::new(operations))
    }

    /// Is compiled once for each kind of clerk, and not for each closure.
    fn begin_boxed(&self, operations: Box<dyn FnOnce(&mut S) + Send>) -> Pending<'a> {
        let Some(mut session) = self.idle.lock().take() else {
            let what = format!("{} was given two things to do at once.", self.name());
            labtest::rules::KIT_FAULT.broken(what).fail()
        };
        let (idle, (finish, done)) = (self.idle.clone(), channel::bounded(1));
        labrt::task::spawn(&self.seat.node, move || {
            operations(&mut session);
            *idle.lock() = Some(session);
            // The test may have ended.
            let _ = finish.send(());
        });
        let latest = self.seat.latest.clone();
        Pending { service: self.service, client: self.name(), latest, done }
    }

    /// Does `operations`, and waits for them.
    pub fn run(&self, operations: impl FnOnce(&mut S) + Send + 'static) {
        self.begin(operations).wait();
    }
}

impl<S: Send + 'static> Drop for Client<'_, S> {
    fn drop(&mut self) {
        let session = self.idle.lock().take();
        self.seat.node.discard(session);
    }
}

impl Pending<'_> {
    /// Waits for the end. From now on progress must be due, and each operation has a deadline.
    pub fn wait(self) {
        let patience = self.service.patience();
        loop {
            let before = self.latest.get();
            if self.done.recv_timeout(ms(patience - LISTENING)).is_ok() {
                return;
            }
            let traffic = Traffic::listen(&self.service.testbed().network, self.client.clone());
            let is_done = self.done.recv_timeout(ms(LISTENING)).is_ok();
            let exchanges = traffic.stop();
            if is_done {
                return;
            }
            if self.latest.get() == before {
                let (client, text, seconds) = (&self.client, &before.text, patience / 1000);
                let what = format!(
                    "{client}'s {text} has not returned, though all that it needs has been in reach for {seconds} s."
                );
                let failure = self.service.stuck(what, &before).details(exchanges);
                failure.event(before.called, client, format!("calls {text}")).fail();
            }
        }
    }

    pub fn is_finished(&self) -> bool {
        !self.done.is_empty()
    }

    /// Gives the operations up to `patience` ms, and says whether they have ended. They need not.
    pub fn try_for(&self, patience: u64) -> bool {
        wait_until(5, patience, || self.is_finished())
    }
}
