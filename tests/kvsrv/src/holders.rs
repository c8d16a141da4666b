//! Watches every call of every lock handle: who holds each lock, and who waits for it.

use std::sync::Arc;
use std::time::Duration;

use contract::kvsrv::PutError;
use labtest::Failure;
use labtest::trace::{self, Kind};
use parking_lot::Mutex;
use suites::harness::client_name;

use crate::history::{Recorder, draw};
use crate::operation::{Action, Operation, quoted};
use crate::session::Session;
use crate::store::PATIENCE;
use crate::{diagnose, rules};

/// How many of the last puts a report shows.
const MAX_PUTS_SHOWN: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    New,
    Acquire,
    Release,
}

struct Call {
    client: usize,
    name: String,
    method: Method,
    called: Duration,
    returned: Duration,
    /// How many operations its client had finished before.
    earlier_operations: usize,
}

pub struct Holders {
    recorder: Arc<Recorder>,
    state: Mutex<State>,
}

/// The lists have positions in `calls`.
#[derive(Default)]
struct State {
    calls: Vec<Call>,
    /// The calls that have not returned, oldest first.
    open: Vec<usize>,
    /// The acquires that have returned, and whose release has not been called.
    holding: Vec<usize>,
    /// When a call last began or returned.
    last_change: Duration,
}

impl Call {
    fn text(&self) -> String {
        let method = ["new", "acquire", "release"][self.method as usize];
        format!("{method} of lock {}", quoted(&self.name))
    }

    fn in_full(&self) -> String {
        format!("{}'s {}", client_name(self.client), self.text())
    }

    fn add_return_to(&self, failure: Failure) -> Failure {
        let what = format!("returns from its {}", self.text());
        failure.event(self.returned, client_name(self.client), what)
    }
}

impl State {
    /// The acquire by which the lock `name` is held.
    fn holder_of(&self, name: &str) -> Option<usize> {
        self.holding.iter().copied().find(|&number| self.calls[number].name == name)
    }

    /// Shows in the picture what has happened to a call, and what its client is now.
    fn draw(&self, call: &Call, happens: &str) {
        if !trace::is_on() {
            return;
        }
        let is_own = |&number: &usize| self.calls[number].client == call.client;
        let is_wait =
            |number: &usize| is_own(number) && self.calls[*number].method == Method::Acquire;
        let leads = self.holding.iter().any(is_own);
        let waits = self.open.iter().any(is_wait);
        let name = if leads { "holder" } else { ["idle", "waiter"][usize::from(waits)] };
        let text = format!("{happens} its {}", call.text());
        draw(call.client, Kind::Note { kind: "lock", text });
        draw(call.client, Kind::Role { name, leads, round: None });
    }
}

impl Holders {
    pub fn new(recorder: Arc<Recorder>) -> Holders {
        Holders { recorder, state: Mutex::default() }
    }

    /// Notes the call of a method, and returns its number.
    pub fn called(&self, session: &Session, name: &str, method: Method) -> usize {
        let (mut state, now) = (self.state.lock(), labrt::run::elapsed());
        if method == Method::Release {
            let holder = state.holder_of(name);
            state.holding.retain(|&number| Some(number) != holder);
        }
        let number = state.calls.len();
        state.calls.push(Call {
            client: session.number,
            name: name.to_owned(),
            method,
            called: now,
            returned: Duration::MAX,
            earlier_operations: session.operations(),
        });
        state.open.push(number);
        state.last_change = now;
        state.draw(&state.calls[number], "begins");
        number
    }

    /// Notes the return of the call `number`, and says which rule that breaks.
    pub fn returned(&self, session: &Session, number: usize) -> Option<Failure> {
        let (mut state, now) = (self.state.lock(), labrt::run::elapsed());
        state.calls[number].returned = now;
        state.open.retain(|&open| open != number);
        state.last_change = now;
        let is_acquire = state.calls[number].method == Method::Acquire;
        let rival = state.holder_of(&state.calls[number].name);
        if is_acquire {
            state.holding.push(number);
        }
        let call = &state.calls[number];
        state.draw(call, "returns from");
        if !is_acquire {
            return None;
        }
        if session.operations() == call.earlier_operations {
            let what = format!("{} returned without any get or put.", call.in_full());
            return Some(call.add_return_to(rules::LOCK_LIVES_IN_STORE.broken(what)));
        }
        let rival = &state.calls[rival?];
        let holder = if rival.client == call.client {
            "another handle on the same clerk".to_owned()
        } else {
            client_name(rival.client)
        };
        let what = format!("{} returned, but {holder} holds that lock.", call.in_full());
        let failure = rival.add_return_to(call.add_return_to(rules::MUTUAL_EXCLUSION.broken(what)));
        // No lock is safe on a store that is wrong.
        let flaw_of_store = diagnose::find_flaw(&self.recorder.lock());
        flaw_of_store.or_else(|| Some(self.with_operations(failure, call.client)))
    }

    /// Whether the client with this number holds any lock.
    pub fn is_held_by(&self, client: usize) -> bool {
        let state = self.state.lock();
        state.holding.iter().any(|&number| state.calls[number].client == client)
    }

    /// If no call has begun or returned since `long_ago`, one that should have returned.
    pub fn find_stuck(&self, long_ago: Duration) -> Option<Failure> {
        let state = self.state.lock();
        if state.last_change >= long_ago {
            return None;
        }
        let mut stuck: Option<&Call> = None;
        for &number in &state.open {
            let call = &state.calls[number];
            // A release that is stuck explains why its waiters are.
            if call.method != Method::Acquire {
                stuck = Some(call);
                break;
            }
            if stuck.is_none() && state.holder_of(&call.name).is_none() {
                stuck = Some(call);
            }
        }
        let call = stuck?;
        let what = format!("{} has not returned after {} s", call.in_full(), PATIENCE / 1000);
        let failure = match state.holding.last().map(|&number| &state.calls[number]) {
            _ if call.method != Method::Acquire => rules::ONLY_ACQUIRE_WAITS.broken(what + "."),
            Some(other) if !self.has_seen_maybe() => {
                let name = quoted(&other.name);
                let what = format!("{what}. Nobody holds that lock, but the lock {name} is held.");
                other.add_return_to(rules::NAMES_ARE_INDEPENDENT.broken(what))
            }
            _ => rules::FREE_LOCK_IS_GRANTED.broken(what + ", though nobody holds that lock."),
        };
        let begins = format!("begins its {}", call.text());
        let failure = failure.event(call.called, client_name(call.client), begins);
        Some(self.with_operations(failure, call.client))
    }

    fn has_seen_maybe(&self) -> bool {
        let is_maybe = |operation: &Operation| operation.put_result() == Some(Err(PutError::Maybe));
        self.recorder.lock().operations.iter().any(is_maybe)
    }

    /// Adds the last operation of `client`, and the last few puts that may have changed its key.
    fn with_operations(&self, mut failure: Failure, client: usize) -> Failure {
        let history = self.recorder.lock();
        let is_last =
            |operation: &&Operation| operation.client == client && operation.returned.is_some();
        let Some(last) = history.operations.iter().rfind(is_last) else { return failure };
        failure = last.add_to(failure);
        let mut shown = 0;
        for operation in history.operations.iter().rev() {
            if let Action::Put { .. } = operation.action
                && shown < MAX_PUTS_SHOWN
                && !operation.is_refused()
                && operation.key == last.key
                && !std::ptr::eq(operation, last)
            {
                failure = operation.add_to(failure);
                shown += 1;
            }
        }
        failure
    }
}
