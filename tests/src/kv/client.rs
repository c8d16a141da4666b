//! A clerk on a host of its own, whose operations are recorded and have a deadline.

use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use contract::PeerId;
use contract::kv::KvClerk;
use labrpc::Host;
use labrpc::tap::{Action, Held};
use labrt::channel::{self, Receiver};
use labrt::node::Node;
use labtest::linear::OpId;
use labtest::{Failure, step};
use parking_lot::Mutex;

use super::cluster::{Cluster, PATIENCE};
use super::record::Recorder;
use super::rules;
use crate::harness::boxed::{Boxed, unbox};
use crate::harness::{self, Testbed, client_name};
use crate::time::{ms, pause, wait_until};

/// The test's handle on a clerk.
pub struct Client<'a> {
    cluster: &'a Cluster,
    number: usize,
    host: Host,
    node: Node,
    /// Absent while a thread of the clerk's node is using it.
    idle: Arc<Mutex<Option<Session>>>,
}

/// A clerk as a thread of its own node uses it.
pub struct Session {
    /// No other client of this test has the same.
    pub number: usize,
    clerk: Box<dyn KvClerk>,
    recorder: Arc<Recorder>,
    testbed: Testbed,
}

/// Operations that a client is doing in the background.
#[must_use]
pub struct Pending<'a, T> {
    cluster: &'a Cluster,
    client: usize,
    /// How many of its requests had reached a server before.
    earlier_arrivals: u64,
    result: Receiver<Boxed>,
    result_type: PhantomData<fn() -> T>,
}

impl Session {
    pub fn get(&mut self, key: &str) -> String {
        let id = self.recorder.call(self.number, |history| history.call_get(self.number, key));
        let value = self.clerk.get(key);
        self.finish(id, Some(&value));
        value
    }

    pub fn put(&mut self, key: &str, value: &str) {
        let id = self.recorder.call(self.number, |h| h.call_put(self.number, key, value));
        self.clerk.put(key, value);
        self.finish(id, None);
    }

    pub fn append(&mut self, key: &str, value: &str) {
        let id = self.recorder.call(self.number, |h| h.call_append(self.number, key, value));
        self.clerk.append(key, value);
        self.finish(id, None);
    }

    fn finish(&self, id: OpId, read: Option<&str>) {
        if let Some(server) = self.testbed.answers().take_answerer(self.number) {
            self.recorder.answered_by(id, server);
        }
        self.recorder.finish(id, read);
    }

    /// A get that can have only one right result.
    pub fn expect(&mut self, key: &str, wanted: &str) {
        if self.get(key) != wanted {
            // The history nearly always shows the fault, and says more about it.
            self.recorder.check();
            let get = self.recorder.latest(self.number).expect("the get was recorded");
            let (at, text) = self.recorder.describe(get);
            let what = format!(
                "{}'s {text}, but the last write left {wanted:?}.",
                client_name(self.number)
            );
            let failure = rules::WRITES_LAST.broken(what);
            failure.event(at, client_name(self.number), format!("calls {text}")).fail();
        }
    }
}

impl<'a> Client<'a> {
    pub fn new(cluster: &'a Cluster) -> Client<'a> {
        let (host, number) = cluster.testbed.add_client();
        let (network, node) = (cluster.network(), Node::new(&client_name(number)));
        let mut ends = Vec::new();
        for &server in cluster.hosts() {
            network.connect(host, server);
            ends.push(network.end(&node, host, server));
        }
        labrt::rand::shuffle(&mut ends);
        let make = cluster.program.solution.clerk.clone();
        let clerk = harness::call(&node, "new", move || make(ends));
        let session = clerk.map(|clerk| Session {
            number,
            clerk,
            recorder: cluster.program.recorder.clone(),
            testbed: cluster.testbed.clone(),
        });
        Client { cluster, number, host, node, idle: Arc::new(Mutex::new(session)) }
    }

    /// No other client of this test has the same.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Connects the clerk to `servers`, and cuts it off from the others.
    pub fn reach_only(&self, servers: &[PeerId]) {
        step!("{} reaches only {servers:?}", client_name(self.number));
        self.link(|id| servers.contains(&id), true);
    }

    pub fn reach_all(&self) {
        step!("{} reaches all servers", client_name(self.number));
        self.link(|_| true, true);
    }

    /// From now on the clerk's requests arrive, but no reply does.
    pub fn lose_replies(&self) {
        step!("{} gets no replies", client_name(self.number));
        self.link(|_| true, false);
    }

    /// Runs `operation`, and returns a copy of the clerk's last request to each of `servers`, as the
    /// network might keep one. The clerk reaches only those at first, so that it tries them all.
    pub fn copy_requests(
        &self,
        servers: &[PeerId],
        operation: impl FnOnce(&mut Session) + Send + 'static,
    ) -> Vec<Held> {
        let (network, host) = (self.cluster.network(), self.host);
        step!("the network keeps copies of {}'s requests", client_name(self.number));
        self.reach_only(servers);
        network.filter(
            move |message| {
                if message.from() == host { Action::Hold } else { Action::Pass }
            },
        );
        let pending = self.begin(operation);
        let mut copies: Vec<Held> = Vec::new();
        wait_until(2, 2000, || {
            for request in network.take_held() {
                copies.retain(|copy| copy.message().to() != request.message().to());
                copies.extend(request.duplicate());
                request.release();
            }
            copies.len() == servers.len() || pending.is_finished()
        });
        network.clear_filter();
        network.release_held();
        self.reach_all();
        pending.wait();
        copies
    }

    fn link(&self, reaches: impl Fn(PeerId) -> bool, hears: bool) {
        for id in self.cluster.ids() {
            let (network, server) = (self.cluster.network(), self.cluster.host(id));
            network.set_link(self.host, server, reaches(id));
            network.set_link(server, self.host, reaches(id) && hears);
        }
    }

    /// Starts `operations` on a thread of the clerk's node. The clerk must be idle.
    #[track_caller]
    pub fn begin<T: Send + 'static>(
        &self,
        operations: impl FnOnce(&mut Session) -> T + Send + 'static,
    ) -> Pending<'a, T> {
        self.begin_boxed(Box::new(operations))
    }

    /// Is compiled once for each type of result, and not for each closure.
    fn begin_boxed<T: Send + 'static>(
        &self,
        operations: Box<dyn FnOnce(&mut Session) -> T + Send>,
    ) -> Pending<'a, T> {
        let Some(mut session) = self.idle.lock().take() else {
            let what = format!("{} was given two things to do at once.", client_name(self.number));
            labtest::rules::KIT_FAULT.broken(what).fail()
        };
        let earlier_arrivals = self.cluster.testbed.answers().arrivals(self.number);
        let (idle, (done, result)) = (self.idle.clone(), channel::bounded(1));
        labrt::task::spawn(&self.node, move || {
            let value = operations(&mut session);
            *idle.lock() = Some(session);
            // The test may have ended.
            let _ = done.send(Box::new(value) as Boxed);
        });
        Pending {
            cluster: self.cluster,
            client: self.number,
            earlier_arrivals,
            result,
            result_type: PhantomData,
        }
    }

    pub fn get(&self, key: &str) -> String {
        let key = key.to_owned();
        self.begin(move |clerk| clerk.get(&key)).wait()
    }

    pub fn put(&self, key: &str, value: &str) {
        self.with(key, value, Session::put);
    }

    pub fn append(&self, key: &str, value: &str) {
        self.with(key, value, Session::append);
    }

    /// A get that can have only one right result.
    pub fn expect(&self, key: &str, wanted: &str) {
        self.with(key, wanted, Session::expect);
    }

    fn with(&self, key: &str, value: &str, operation: fn(&mut Session, &str, &str)) {
        let (key, value) = (key.to_owned(), value.to_owned());
        self.begin(move |clerk| operation(clerk, &key, &value)).wait();
    }
}

impl Drop for Client<'_> {
    fn drop(&mut self) {
        let session = self.idle.lock().take();
        self.node.discard(session);
    }
}

impl<T: 'static> Pending<'_, T> {
    /// Waits for the result. From now on the clerk must be able to reach a majority that can talk,
    /// and each of its operations has a deadline.
    pub fn wait(self) -> T {
        let recorder = &self.cluster.program.recorder;
        loop {
            let before = recorder.latest(self.client);
            if let Ok(value) = self.result.recv_timeout(ms(PATIENCE / 2)) {
                return unbox(value);
            }
            self.cluster.testbed.answers().count_replies_to(self.client);
            let result = self.result.recv_timeout(ms(PATIENCE / 2));
            let replies = self.cluster.testbed.answers().take_replies_to(self.client);
            if let Ok(value) = result {
                return unbox(value);
            }
            if before.is_some() && recorder.latest(self.client) == before {
                self.cluster.expect_linearizable();
                self.stuck().details(replies).fail();
            }
        }
    }

    /// Whether a request has reached a server. A clerk may first try some that are out of its reach.
    pub fn has_arrived(&self) -> bool {
        self.cluster.testbed.answers().arrivals(self.client) > self.earlier_arrivals
    }

    /// Waits for that, for a second at most, and then for a few ms in which the server can act on it.
    pub fn await_arrival(&self) {
        wait_until(2, 1000, || self.has_arrived());
        pause(5);
    }

    pub fn is_finished(&self) -> bool {
        !self.result.is_empty()
    }

    /// Fails the test if the operations have returned, which they cannot without a majority.
    pub fn expect_blocked(&self) {
        if self.is_finished() {
            self.cluster.expect_linearizable();
            let (at, client, text) = self.latest();
            let what =
                format!("{client}'s {text} returned, though {client} reaches only a minority.");
            rules::ANSWER_NEEDS_MAJORITY
                .broken(what)
                .event(at, client, format!("calls {text}"))
                .fail();
        }
    }

    /// When the client's last operation was called, the client's name, and the operation.
    fn latest(&self) -> (Duration, String, String) {
        let recorder = &self.cluster.program.recorder;
        let (at, text) =
            recorder.latest(self.client).map(|id| recorder.describe(id)).unwrap_or_default();
        (at, client_name(self.client), text)
    }

    /// The server that has had the client's request for seconds without answering, and since when.
    fn long_wait(&self) -> Option<(PeerId, Duration)> {
        let wait = self.cluster.testbed.answers().awaited_by(self.client);
        wait.filter(|&(_, since)| labrt::run::elapsed() - since > ms(PATIENCE / 2))
    }

    /// Whether there is such a server.
    pub fn is_held_by_a_server(&self) -> bool {
        self.long_wait().is_some()
    }

    fn stuck(&self) -> Failure {
        let (at, client, text) = self.latest();
        let what = format!(
            "{client}'s {text} has not returned, though a majority has been in reach for {} s.",
            PATIENCE / 1000
        );
        let cluster = self.cluster;
        let failure = match self.long_wait() {
            Some((server, since)) => {
                let what = format!("{what} Its request is still waiting at {server}.");
                (cluster.failure(&rules::WAITERS_RELEASED, what))
                    .event(since, server, format!("gets {client}'s request, and never answers it"))
                    .details(cluster.threads(server))
            }
            None => cluster.failure(&rules::OPERATIONS_FINISH, what),
        };
        failure.event(at, client, format!("calls {text}"))
    }
}
