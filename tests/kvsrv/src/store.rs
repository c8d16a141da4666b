//! One store under test: its server, its network, and all that watches them.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use contract::kvsrv::StoreServer;
use labrpc::tap::{Action, Message};
use labrpc::{Host, Network};
use labrt::node::Node;
use labrt::schedule;
use labtest::trace::{self, Kind};
use labtest::{Failure, step};
use suites::harness::{self, client_name};
use suites::time::{ms, pause, wait_until};

use crate::client::Client;
use crate::history::Recorder;
use crate::holders::Holders;
use crate::{Solution, given, linearize, rules};

/// How long an operation or a free lock may take, in ms, once nothing is in its way.
pub const PATIENCE: u64 = 20_000;
/// How long [`Store::outlast_any_patience`] waits for calls, in ms.
pub const LONGEST_WAIT: u64 = 600_000;
/// More than the operations of any one store.
const MAX_OPERATIONS: usize = 1_000_000;

/// What becomes of one request of a clerk's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lose {
    /// It never reaches the server.
    Request,
    /// It is executed, and its reply never arrives.
    Reply,
}

/// When it is dropped, its history is checked.
pub struct Store {
    pub solution: Solution,
    pub network: Network,
    pub host: Host,
    pub node: Node,
    pub recorder: Arc<Recorder>,
    pub holders: Arc<Holders>,
    /// Present if this is the tests' own store, and not the solution's.
    pub given: Option<given::Table>,
    server: Cell<Option<Box<dyn StoreServer>>>,
    /// How many clients the test has made, on any store.
    clients: Rc<Cell<usize>>,
}

impl Store {
    /// The solution's server, on a reliable network.
    pub fn new(solution: &Solution) -> Store {
        Store::empty(solution, labtest::network(), Rc::default(), 0).with_server()
    }

    /// The tests' own store, for the solution's locks.
    pub fn given(solution: &Solution) -> Store {
        step!("the locks use the tests' own store, so no message is sent");
        // This network counts towards nothing, or a report would ask why no request was sent.
        let mut store = Store::empty(solution, Network::new(), Rc::default(), 0);
        store.given = Some(given::Table::default());
        store
    }

    /// A second server of the solution's, which has nothing to do with this one.
    pub fn another(&self) -> Store {
        Store::empty(&self.solution, self.network.clone(), self.clients.clone(), 1).with_server()
    }

    fn empty(solution: &Solution, network: Network, clients: Rc<Cell<usize>>, id: usize) -> Store {
        let recorder = Arc::new(Recorder::new(id * MAX_OPERATIONS));
        network.tap(recorder.clone());
        let name = format!("S{id}");
        Store {
            solution: solution.clone(),
            host: network.add_host(&name),
            node: Node::new(&name),
            network,
            holders: Arc::new(Holders::new(recorder.clone())),
            recorder,
            given: None,
            server: Cell::new(None),
            clients,
        }
    }

    fn with_server(self) -> Store {
        let rpc = self.network.new_server(self.host, &self.node);
        let make = self.solution.server.clone();
        trace::record(self.node.name(), || Kind::Start);
        self.server.set(harness::call(&self.node, "new", move || make(rpc)));
        self.network.serve(self.host);
        self
    }

    /// A new client, on a host of its own that reaches the server.
    pub fn client(&self) -> Client<'_> {
        Client::new(self, self.clients.replace(self.clients.get() + 1))
    }

    pub fn clients(&self, count: usize) -> Vec<Client<'_>> {
        let mut clients = Vec::new();
        for _ in 0..count {
            clients.push(self.client());
        }
        clients
    }

    /// From now on requests wait up to 26 ms, and one request in ten and one reply in ten are lost.
    pub fn make_unreliable(&self) {
        step!("the network is unreliable");
        self.network.set_faults(|faults| faults.unreliable = true);
    }

    /// From now on this share of all requests arrives a second time, up to 2.2 s later.
    pub fn duplicate(&self, share: f64) {
        step!("the network duplicates {}% of the requests", share * 100.0);
        self.network.set_faults(|faults| faults.duplicates = share);
    }

    /// The next requests meet these `losses`, one each. Those after them get through.
    pub fn lose(&self, losses: &[Lose]) {
        // A clerk may still be tidying up after its last operation.
        pause(50);
        step!("the next calls lose their {losses:?}");
        let mut losses = Vec::from(losses).into_iter();
        let mut unanswered = Vec::new();
        self.network.filter(move |message: &Message<'_>| {
            if message.is_reply() {
                let is_lost = unanswered.contains(&message.call());
                return if is_lost { Action::Drop } else { Action::Pass };
            }
            match losses.next() {
                Some(Lose::Request) => return Action::Drop,
                Some(Lose::Reply) => unanswered.push(message.call()),
                None => {}
            }
            Action::Pass
        });
    }

    /// Waits for over a minute, and on until so many `clients` have each made over a thousand calls.
    /// That outlasts the usual limits on time and on tries.
    pub fn outlast_any_patience(&self, clients: u64) {
        let enough = self.network.totals().rpcs + 1100 * clients;
        pause(labrt::rand::range(65_000..95_000));
        wait_until(1000, LONGEST_WAIT, || self.network.totals().rpcs >= enough);
    }

    /// Ends the server, and returns the bytes that it held. That figure needs the simulator.
    pub fn measure_and_stop(&self) -> usize {
        step!("all is quiet for 10 s, and then {} is dropped and measured", self.node.name());
        pause(10_000);
        // Nothing else runs meanwhile, so neither the clerks nor the tests' own records count.
        heap::freed_by(|| {
            self.node.crash();
            self.network.remove_server(self.host);
            self.node.discard(self.server.take());
            pause(10);
        })
    }

    /// Fails the test unless the history so far is linearizable.
    pub fn check_history(&self) {
        if self.given.is_some() {
            return;
        }
        let violation = linearize::find_violation(&self.recorder.lock());
        if let Some(failure) = violation {
            failure.fail();
        }
    }

    /// Fails the test if nothing has been in the way `since` then, and yet an operation or a lock is stuck.
    pub fn expect_progress(&self, since: Duration) {
        let long_ago = labrt::run::elapsed().saturating_sub(ms(PATIENCE));
        if since >= long_ago || schedule::held_threads() > 0 {
            return;
        }
        let stuck_lock = self.holders.find_stuck(long_ago);
        // An operation that is stuck too began a little later than its lock's call.
        let limit = if stuck_lock.is_some() { long_ago + ms(PATIENCE / 2) } else { long_ago };
        if let Some(failure) = self.find_stuck_operation(limit).or(stuck_lock) {
            self.check_history();
            failure.fail();
        }
    }

    fn find_stuck_operation(&self, called_before: Duration) -> Option<Failure> {
        let history = self.recorder.lock();
        let operation = &history.operations[history.oldest_open()?];
        if operation.called >= called_before {
            return None;
        }
        let what = format!(
            "{} has not returned, though {} can reach the server. Its clerk has had {} replies.",
            operation.in_full(),
            client_name(operation.client),
            operation.wire.replies
        );
        Some(operation.add_to(rules::STORE_ANSWERS.broken(what)))
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if !labrt::thread::panicking() {
            // The destructor of a lock's handle may still be using the store.
            let mut events = usize::MAX;
            wait_until(20, PATIENCE, || {
                let history = self.recorder.lock();
                let is_quiet = events == history.events.len() && history.oldest_open().is_none();
                events = history.events.len();
                is_quiet
            });
            labtest::figure("operations", self.recorder.lock().operations.len() as u64);
            self.check_history();
        }
        self.node.discard(self.server.take());
    }
}
