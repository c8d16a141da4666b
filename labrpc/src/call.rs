//! The life of a call: out as a request, through a handler, and back as a reply.
//!
//! Each step decides under the network's lock, where taps see it, and acts after unlocking.

use std::sync::Arc;
use std::time::Duration;

use labrt::node::Node;
use labrt::{run, task};
use parking_lot::Mutex;

use crate::network::{Shared, State};
use crate::request::{Decoder, Kind};
use crate::tap::{Action, Loss, Message, Stage};
use crate::{Body, Faults, Host, Misuse};

/// How often a call that is being handled is looked at, to see whether it is dead.
const CHECK_EVERY: Duration = Duration::from_millis(100);

/// Hands the reply, or its lack, to the caller.
pub(crate) type Completion = Box<dyn FnOnce(Option<Box<dyn Body>>) + Send>;

/// Where a call comes from and goes to.
#[derive(Clone)]
pub(crate) struct Route {
    pub network: Arc<Shared>,
    pub caller: Node,
    pub from: Host,
    pub to: Host,
}

pub(crate) struct Call {
    route: Arc<Route>,
    pub id: u64,
    pub copy_of: Option<u64>,
    pub from: Host,
    pub to: Host,
    pub kind: Kind,
    pub routine: bool,
    faults: Faults,
    /// Absent once the caller has its answer, and for a duplicate.
    completion: Mutex<Option<Completion>>,
}

/// A call whose handler has not answered yet.
pub(crate) struct Handling {
    pub call: Arc<Call>,
    life: u64,
    since: Duration,
    check_due: bool,
}

impl State {
    #[inline]
    fn tell(&self, call: &Call, is_reply: bool, body: Option<&dyn Body>, stage: Stage) {
        let message = Message { call, is_reply, body };
        self.taps.iter().for_each(|tap| tap.message(&message, stage));
    }

    /// Shows a message that has just been sent to the taps and, on an open link, to the filter.
    #[inline]
    fn admit(
        &mut self,
        call: &Call,
        is_reply: bool,
        body: &dyn Body,
        size: usize,
    ) -> Option<Action> {
        let message = Message { call, is_reply, body: Some(body) };
        let (from, to) = (message.from(), message.to());
        run::note((from.number() << 24 | to.number() << 16 ^ size) as u64);
        self.tell(call, is_reply, Some(body), Stage::Sent);
        self.is_open(from, to)
            .then(|| self.filter.as_mut().map_or(Action::Pass, |filter| filter(&message)))
    }

    fn hold(&mut self, call: Arc<Call>, is_reply: bool, bytes: Vec<u8>) {
        self.tell(&call, is_reply, None, Stage::Delayed);
        self.held.push(Held { call, is_reply, bytes: Some(bytes) });
    }

    fn is_dead(&self, handling: &Handling) -> bool {
        let call = &handling.call;
        !self.is_open(call.to, call.from) || self.hosts[call.to.number()].life != handling.life
    }

    fn stop_handling(&mut self, call: &Call) {
        if let Some(position) =
            self.handling.iter().rposition(|handling| handling.call.id == call.id)
        {
            self.handling.swap_remove(position);
        }
    }
}

/// Does `act` after `delay`: at once if there is none, which spares real mode its timer.
#[inline]
fn later(delay: Duration, act: impl FnOnce() + Send + 'static) {
    if delay.is_zero() { act() } else { task::after(delay, act) }
}

/// Sends a request.
pub(crate) fn start(
    route: &Arc<Route>,
    kind: Kind,
    request: &dyn Body,
    routine: bool,
    bytes: Vec<u8>,
    done: Completion,
) {
    let mut state = route.network.lock();
    let faults = state.faults;
    let new_call = |state: &mut State, copy_of, completion| {
        state.last_call += 1;
        let (id, from, to, completion) =
            (state.last_call, route.from, route.to, Mutex::new(completion));
        Arc::new(Call {
            route: route.clone(),
            id,
            copy_of,
            from,
            to,
            kind,
            routine,
            faults,
            completion,
        })
    };
    // Asked under the lock, so that no tap hears from a node after its server has been removed.
    if state.shut_down || route.caller.is_crashed() {
        drop(state);
        return done(None);
    }
    let call = new_call(&mut state, None, Some(done));
    state.totals.rpcs += 1;
    state.totals.bytes += bytes.len() as u64;

    let action = state.admit(&call, false, request, bytes.len());
    let mut delay = state.latency();
    let loss = match action {
        None => Some(Loss::Cut),
        Some(Action::Hold) => return state.hold(call, false, bytes),
        Some(Action::Drop) => Some(Loss::Dropped),
        Some(Action::Pass) if state.server(call.to).is_none() => Some(Loss::Down),
        Some(Action::Pass) => {
            delay += faults.jitter(&mut state.generator);
            faults.loses(&mut state.generator).then_some(Loss::Chance)
        }
    };
    if let Some(loss) = loss {
        if matches!(loss, Loss::Cut | Loss::Down) {
            delay = delay.max(faults.time_to_fail(&mut state.generator));
        }
        state.tell(&call, false, None, Stage::Lost(loss));
        drop(state);
        return call.fail_after(delay);
    }

    let duplicate = faults.duplicate_delay(&mut state.generator).map(|extra| {
        let copy = new_call(&mut state, Some(call.id), None);
        state.tell(&copy, false, Some(request), Stage::Sent);
        (copy, bytes.clone(), delay + extra)
    });
    let mut life = Some(state.hosts[call.to.number()].life);
    if let Some(lateness) = faults.request_lateness(&mut state.generator) {
        state.tell(&call, false, None, Stage::Delayed);
        (delay, life) = (delay + lateness, None);
    }
    drop(state);
    later(delay, move || call.deliver_request(&bytes, life));
    if let Some((copy, bytes, delay)) = duplicate {
        later(delay, move || copy.deliver_request(&bytes, None));
    }
}

/// After a link or a server has gone, has each call that depended on it looked at in its turn.
/// A link that is back by then does the call no harm.
pub(crate) fn schedule_checks(state: &mut State) {
    for position in 0..state.handling.len() {
        if !state.handling[position].check_due && state.is_dead(&state.handling[position]) {
            let handling = &mut state.handling[position];
            handling.check_due = true;
            let into_period = (run::elapsed() - handling.since).as_nanos() % CHECK_EVERY.as_nanos();
            let call = handling.call.clone();
            task::after(CHECK_EVERY - Duration::from_nanos(into_period as u64), move || {
                call.check()
            });
        }
    }
}

impl Call {
    fn decode(&self, decoder: Decoder, bytes: &[u8]) -> Option<Box<dyn Body>> {
        decoder(bytes)
            .map_err(|error| run::stop(Misuse::Undecodable { request: self.kind.name(), error }))
            .ok()
    }

    /// Hands the request to the server, which must be the host's `life`-th if that is given.
    fn deliver_request(self: Arc<Call>, bytes: &[u8], life: Option<u64>) {
        let Some(request) = self.decode(self.kind.decode_request, bytes) else { return };
        let mut state = self.route.network.lock();
        let host = &state.hosts[self.to.number()];
        let present = host.life;
        let server = state.server(self.to).filter(|_| life.is_none_or(|life| life == present));
        let Some(handler) = server.map(|server| server.handler(self.kind.id)) else {
            state.tell(&self, false, None, Stage::Lost(Loss::Down));
            drop(state);
            return self.complete(None);
        };
        let Some(handler) = handler else {
            return run::stop(Misuse::NoHandler {
                host: host.name.clone(),
                request: self.kind.name(),
            });
        };
        state.hosts[self.to.number()].served += 1;
        state.tell(&self, false, Some(&*request), Stage::Delivered);
        state.handling.push(Handling {
            call: self.clone(),
            life: present,
            since: run::elapsed(),
            check_due: false,
        });
        if !state.is_open(self.to, self.from) {
            schedule_checks(&mut state);
        }
        drop(state);
        handler(request, Answer { call: Some(self), life: present });
    }

    fn check(self: Arc<Call>) {
        let mut state = self.route.network.lock();
        let Some(position) = state.handling.iter().position(|handling| handling.call.id == self.id)
        else {
            return;
        };
        state.handling[position].check_due = false;
        if state.is_dead(&state.handling[position]) {
            state.handling.swap_remove(position);
            drop(state);
            self.complete(None);
        }
    }

    fn send_reply(self: Arc<Call>, life: u64, reply: &dyn Body, bytes: Vec<u8>) {
        let mut state = self.route.network.lock();
        state.stop_handling(&self);
        let mut delay = state.latency();
        // This is what keeps a crashed server from acknowledging what it could no longer save.
        if state.hosts[self.to.number()].life != life || state.server(self.to).is_none() {
            drop(state);
            return self.fail_after(delay);
        }
        let loss = match state.admit(&self, true, reply, bytes.len()) {
            _ if self.completion.lock().is_none() => Some(Loss::Unwanted),
            None => Some(Loss::Cut),
            Some(Action::Hold) => return state.hold(self.clone(), true, bytes),
            Some(Action::Drop) => Some(Loss::Dropped),
            Some(Action::Pass) => self.faults.loses(&mut state.generator).then_some(Loss::Chance),
        };
        if let Some(loss) = loss {
            state.tell(&self, true, None, Stage::Lost(loss));
            drop(state);
            return self.fail_after(delay);
        }
        if let Some(lateness) = self.faults.reply_lateness(&mut state.generator) {
            state.tell(&self, true, None, Stage::Delayed);
            delay += lateness;
        }
        drop(state);
        later(delay, move || self.deliver_reply(&bytes));
    }

    fn deliver_reply(&self, bytes: &[u8]) {
        let Some(reply) = self.decode(self.kind.decode_reply, bytes) else { return };
        let mut state = self.route.network.lock();
        let arrives = !self.route.caller.is_crashed();
        if arrives {
            state.totals.bytes += bytes.len() as u64;
            state.tell(self, true, Some(&*reply), Stage::Delivered);
        } else {
            state.tell(self, true, None, Stage::Lost(Loss::Down));
        }
        drop(state);
        self.complete(arrives.then_some(reply));
    }

    pub(crate) fn fail_after(self: Arc<Call>, delay: Duration) {
        later(delay, move || self.complete(None));
    }

    fn complete(&self, reply: Option<Box<dyn Body>>) {
        let completion = self.completion.lock().take();
        if let Some(completion) = completion {
            completion(reply);
        }
    }
}

/// The duty to answer a call. If it is dropped, the call fails.
pub(crate) struct Answer {
    call: Option<Arc<Call>>,
    life: u64,
}

impl Answer {
    pub(crate) fn send(mut self, reply: &dyn Body, bytes: Vec<u8>) {
        if let Some(call) = self.call.take() {
            call.send_reply(self.life, reply, bytes);
        }
    }
}

impl Drop for Answer {
    fn drop(&mut self) {
        let Some(call) = self.call.take() else { return };
        let mut state = call.route.network.lock();
        state.stop_handling(&call);
        let delay = state.latency();
        drop(state);
        call.fail_after(delay);
    }
}

/// A message that a filter has held. Dropping it loses the message, and fails its call.
pub struct Held {
    call: Arc<Call>,
    is_reply: bool,
    bytes: Option<Vec<u8>>,
}

impl Held {
    /// The message, without its body.
    pub fn message(&self) -> Message<'_> {
        Message { call: &self.call, is_reply: self.is_reply, body: None }
    }

    /// Delivers the message now, whatever has become of the links.
    pub fn release(mut self) {
        let (call, bytes) = (self.call.clone(), self.bytes.take().unwrap_or_default());
        if self.is_reply { call.deliver_reply(&bytes) } else { call.deliver_request(&bytes, None) }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        if self.bytes.is_some() {
            self.call.route.network.lock().tell(
                &self.call,
                self.is_reply,
                None,
                Stage::Lost(Loss::Dropped),
            );
            self.call.complete(None);
        }
    }
}
