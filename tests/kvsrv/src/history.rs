//! The record of all gets and puts on one store.

use std::collections::BTreeMap;

use contract::kvsrv::Version;
use labrpc::Host;
use labrpc::tap::{Message, Stage, Tap};
use labtest::trace::{self, Kind};
use labtest::{Failure, Rule};
use parking_lot::{Mutex, MutexGuard};
use suites::harness::client_name;

use crate::operation::{Action, Operation, Wire};

/// How many earlier operations on its key a report shows, at most.
const MAX_CONTEXT: usize = 4;

/// A call or a return, with the operation's number.
#[derive(Clone, Copy)]
pub enum Event {
    Called(usize),
    Returned(usize),
}

#[derive(Default)]
pub struct History {
    /// In the order of their calls. An operation's number is its position here.
    pub operations: Vec<Operation>,
    /// In the order in which they happened.
    pub events: Vec<Event>,
    /// By the number of a client's host: its last operation, finished or not.
    latest: Vec<Option<usize>>,
    /// By key: the highest version that a result has shown.
    known_versions: BTreeMap<String, Version>,
    /// Keeps the operations of a test's second store apart from the first one's, in the picture.
    first_number: usize,
}

/// A history that clients and the network write to.
pub struct Recorder(Mutex<History>);

impl Recorder {
    pub fn new(first_number: usize) -> Recorder {
        Recorder(Mutex::new(History { first_number, ..History::default() }))
    }

    pub fn lock(&self) -> MutexGuard<'_, History> {
        self.0.lock()
    }
}

impl History {
    /// Records a call by the `client` at `host`, and returns the operation's number.
    pub fn call(&mut self, client: usize, host: Host, key: &str, action: Action) -> usize {
        let number = self.operations.len();
        let operation = Operation {
            client,
            key: key.to_owned(),
            action,
            called: labrt::run::elapsed(),
            returned: None,
            known_version: self.known_versions.get(key).copied().unwrap_or_default(),
            wire: Wire::default(),
        };
        if trace::is_on() {
            let kind = Kind::Called { op: self.first_number + number, text: operation.to_string() };
            draw(client, kind);
        }
        self.operations.push(operation);
        self.events.push(Event::Called(number));
        while self.latest.len() <= host.number() {
            self.latest.push(None);
        }
        self.latest[host.number()] = Some(number);
        number
    }

    /// Records the return of an operation whose result has been filled in.
    pub fn finish(&mut self, number: usize) {
        let operation = &mut self.operations[number];
        operation.returned = Some(labrt::run::elapsed());
        self.events.push(Event::Returned(number));
        let shown = operation.shown_version();
        if shown > operation.known_version {
            let known = self.known_versions.entry(operation.key.clone()).or_default();
            *known = shown.max(*known);
        }
        if trace::is_on() {
            let op = self.first_number + number;
            draw(operation.client, Kind::Returned { op, text: operation.to_string() });
        }
    }

    /// The number of the last operation of the client at `host`.
    pub fn latest(&self, host: Host) -> Option<usize> {
        *self.latest.get(host.number())?
    }

    /// The operation that has been open for the longest time.
    pub fn oldest_open(&self) -> Option<usize> {
        let mut oldest = None;
        for &latest in &self.latest {
            if let Some(number) = latest
                && self.operations[number].returned.is_none()
                && oldest.is_none_or(|oldest| number < oldest)
            {
                oldest = latest;
            }
        }
        oldest
    }

    /// A failure that the operations `numbers` prove. The picture marks them.
    pub fn failure(&self, rule: &'static Rule, what: String, numbers: &[usize]) -> Failure {
        let mut failure = rule.broken(what);
        for &number in numbers {
            let operation = &self.operations[number];
            draw(operation.client, Kind::Unordered { op: self.first_number + number });
            failure = operation.add_to(failure);
        }
        failure
    }

    /// The operation `number`, after the last few on its key.
    pub fn with_context(&self, number: usize) -> Vec<usize> {
        let mut numbers = vec![number];
        for earlier in (0..number).rev() {
            if self.operations[earlier].key == self.operations[number].key
                && numbers.len() <= MAX_CONTEXT
            {
                numbers.insert(0, earlier);
            }
        }
        numbers
    }
}

/// Adds an event to a client's lane in the picture.
pub fn draw(client: usize, kind: Kind) {
    trace::record(client_name(client), || kind);
}

impl Tap for Recorder {
    /// Counts a message towards the open operation of its client.
    fn message(&self, message: &Message<'_>, stage: Stage) {
        let client = if message.is_reply() { message.to() } else { message.from() };
        let mut history = self.lock();
        let Some(number) = history.latest(client) else { return };
        let Operation { wire, returned: None, .. } = &mut history.operations[number] else {
            return;
        };
        match (message.is_reply(), message.copy_of(), stage) {
            (false, None, Stage::Sent) => {
                wire.first_call.get_or_insert(message.call());
                wire.requests += 1;
            }
            (false, Some(_), Stage::Sent) => wire.was_copied = true,
            (false, Some(original), Stage::Delivered) => {
                wire.has_copy_arrived |= wire.first_call.is_some_and(|first| first <= original);
            }
            (true, _, Stage::Delivered) => wire.replies += 1,
            _ => {}
        }
    }
}
