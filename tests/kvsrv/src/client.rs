//! The test's side of a client: it gives the client things to do, each with a deadline.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use contract::kvsrv::{Backend, Version};
use labrpc::Host;
use labrt::channel::{self, Receiver};
use labrt::choice::{self, Kind};
use labrt::node::Node;
use labrt::rand;
use labtest::{step, trace};
use suites::harness::{self, client_name};
use suites::time::{ms, pause, wait_until};

use crate::given::GivenClerk;
use crate::handle::Handle;
use crate::history::draw;
use crate::operation::PutResult;
use crate::session::{Clerk, Session};
use crate::store::Store;

/// A clerk on a host of its own.
pub struct Client<'a> {
    pub store: &'a Store,
    pub node: Node,
    pub session: Arc<Session>,
    /// Present if the store is the tests' own.
    pub given: Option<Arc<GivenClerk>>,
}

/// Work that a client is doing in the background.
#[must_use]
pub struct Pending<'a> {
    store: &'a Store,
    done: Receiver<()>,
}

/// Tells clients that work in a loop when to stop.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

fn new_clerk(store: &Store, node: &Node, host: Host) -> Clerk {
    let (make, end) = (store.solution.clerk.clone(), store.network.end(node, host, store.host));
    let clerk = harness::call(node, "new", move || make(end));
    Clerk::Solution(clerk.expect("a client does not crash"))
}

impl<'a> Client<'a> {
    pub fn new(store: &'a Store, number: usize) -> Client<'a> {
        let name = client_name(number);
        let (node, host) = (Node::new(&name), store.network.add_host(&name));
        store.network.connect(host, store.host);
        let given = store.given.clone().map(|table| Arc::new(GivenClerk::new(table)));
        let clerk = match &given {
            Some(given) => {
                draw(number, trace::Kind::Host);
                Clerk::Given(given.clone())
            }
            None => new_clerk(store, &node, host),
        };
        let session = Session {
            number,
            host,
            recorder: store.recorder.clone(),
            clerk: labrt::sync::Mutex::new(clerk),
            finished: 0.into(),
        };
        Client { store, node, session: Arc::new(session), given }
    }

    /// Starts `work` on a thread of the client's own.
    #[track_caller]
    pub fn begin(&self, work: impl FnOnce(&Session) + Send + 'static) -> Pending<'a> {
        self.begin_boxed(Box::new(work))
    }

    /// Is compiled once, and not for each closure.
    #[track_caller]
    fn begin_boxed(&self, work: Box<dyn FnOnce(&Session) + Send>) -> Pending<'a> {
        let (session, (sender, done)) = (self.session.clone(), channel::bounded(1));
        labrt::task::spawn(&self.node, move || {
            work(&session);
            // The test may have ended.
            let _ = sender.send(());
        });
        Pending { store: self.store, done }
    }

    /// Starts a get. The history judges its result.
    pub fn begin_get(&self, key: &str) -> Pending<'a> {
        let key = key.to_owned();
        self.begin(move |clerk| drop(clerk.get(&key)))
    }

    /// Starts a put. The history judges its result.
    pub fn begin_put(&self, key: &str, value: &str, version: u64) -> Pending<'a> {
        let (key, value) = (key.to_owned(), value.to_owned());
        self.begin(move |clerk| _ = clerk.put(&key, &value, Version(version)))
    }

    /// A put that must give `wanted`.
    pub fn expect_put(&self, key: &str, value: &str, version: u64, wanted: PutResult) {
        let (key, value) = (key.to_owned(), value.to_owned());
        self.begin(move |clerk| clerk.expect_put(&key, &value, version, wanted)).wait();
    }

    /// A get that must give this value and version.
    pub fn expect(&self, key: &str, value: &str, version: u64) {
        let (key, wanted) = (key.to_owned(), (value.to_owned(), Version(version)));
        self.begin(move |clerk| clerk.expect_get(&key, Some(wanted))).wait();
    }

    /// A get that must give `None`.
    pub fn expect_missing(&self, key: &str) {
        let key = key.to_owned();
        self.begin(move |clerk| clerk.expect_get(&key, None)).wait();
    }

    /// Has `count` new clerks use this client's host, one after the other. Each does `work`, which
    /// is also given the clerk's number.
    pub fn with_new_clerks(&self, count: u64, work: fn(&Session, u64)) {
        let make = self.store.solution.clerk.clone();
        let end = self.store.network.end(&self.node, self.session.host, self.store.host);
        let all = self.begin(move |session| {
            for number in 0..count {
                *session.clerk.lock() = Clerk::Solution(make(end.clone()));
                work(session, number);
            }
        });
        all.wait();
    }

    /// A new handle on the lock `name`, which uses this client's clerk.
    pub fn handle(&'a self, name: &str) -> Handle<'a> {
        let handle = Handle::unmade(self, name);
        handle.begin(|_, _| {}).wait();
        handle
    }

    /// From now on none of the client's requests reaches the server.
    pub fn cut_off(&self) {
        step!("{} is cut off from the server", self.node.name());
        self.store.network.disconnect(self.session.host, self.store.host);
    }

    /// From now on the client's requests are executed, but no reply arrives.
    pub fn lose_replies(&self) {
        step!("{} gets no replies", self.node.name());
        self.store.network.set_link(self.store.host, self.session.host, false);
    }

    pub fn reconnect(&self) {
        step!("{} reaches the server again", self.node.name());
        self.store.network.connect(self.session.host, self.store.host);
    }

    /// Lets the client go on until it has done `work`, or so many more `operations`, or 2 s are over.
    pub fn give_time(&self, work: &Pending<'_>, operations: usize) {
        let enough = self.session.operations() + operations;
        wait_until(10, 2000, || work.is_finished() || self.session.operations() >= enough);
    }
}

/// So many `times`, one of the `clients` loses its link for a while, in one direction or in both.
pub fn cut_links_at_random(clients: &[Client<'_>], times: u32) {
    for _ in choice::rounds(times) {
        let (client, is_whole) = (&clients[rand::range(0..clients.len())], rand::chance(0.5));
        let (calm, length) = (rand::range(0..300), rand::range(0..500));
        pause(calm);
        let name = client.node.name();
        let what = if is_whole { "is cut off" } else { "gets no replies" };
        if choice::keep(Kind::Cut, &name, &format_args!("{name} {what} for {length} ms")) {
            if is_whole {
                client.cut_off();
            } else {
                client.lose_replies();
            }
        }
        pause(length);
        client.reconnect();
    }
}

impl Pending<'_> {
    /// Waits until the work is done. From now on nothing may be in its way for long.
    #[track_caller]
    pub fn wait(self) {
        let since = labrt::run::elapsed();
        while self.done.recv_timeout(ms(1000)).is_err() {
            self.store.expect_progress(since);
        }
    }

    pub fn is_finished(&self) -> bool {
        !self.done.is_empty()
    }
}

impl Stop {
    pub fn is_due(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Tells the clients to finish what they have begun, and to begin nothing more.
    pub fn signal(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Tells them that, and waits until they have finished.
    pub fn end(&self, all: Vec<Pending<'_>>) {
        step!("the clients finish what they have begun");
        self.signal();
        for work in all {
            work.wait();
        }
    }
}
