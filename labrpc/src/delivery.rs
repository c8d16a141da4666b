//! The way of a call: out as a request, through a handler, and back as a reply.
//!
//! Each step finds its [`Fate`] under the network's lock, where taps see it, and acts after unlocking.

use std::sync::Arc;
use std::time::Duration;

use labrt::node::Node;
use labrt::{run, task};
use parking_lot::{Mutex, MutexGuard};

use crate::answer::{Answer, Carrier};
use crate::call::{Call, Completion};
use crate::fate::{self, Conditions, Fate};
use crate::host::Host;
use crate::message::{Loss, Message, Stage};
use crate::request::{Body, Decoder, Kind, Misuse};
use crate::state::{Handling, Packet, State};

/// How often a call that is being handled is looked at, to see whether it can still be answered.
const CHECK_EVERY: Duration = Duration::from_millis(100);

/// The part of the network that ends and calls keep alive.
pub(crate) struct Shared(Mutex<State>);

/// Where the calls of one end come from and go to.
pub(crate) struct Route {
    pub network: Arc<Shared>,
    pub caller: Node,
    pub from: Host,
    pub to: Host,
}

/// A request as its caller hands it over.
pub(crate) struct Outgoing<'a> {
    pub kind: Kind,
    pub body: &'a dyn Body,
    pub routine: bool,
    pub size: usize,
    /// Absent if the link was cut. Such a request is only measured, since it can be a long backlog.
    pub bytes: Option<Vec<u8>>,
}

impl Route {
    pub(crate) fn is_open(&self) -> bool {
        self.network.lock().is_open(self.from, self.to)
    }

    /// Begins a call, which ends with `done`.
    pub(crate) fn send_request(&self, request: Outgoing<'_>, done: Completion) {
        let mut state = self.network.lock();
        // Asked under the lock, so that no tap hears from a node after its server has been removed.
        if state.is_shut_down || self.caller.is_crashed() {
            drop(state);
            return done(None);
        }
        let call = self.new_call(&mut state, &request, done);
        state.totals.rpcs += 1;
        state.totals.bytes += request.size as u64;

        let message = Message::request(&call, Some(request.body));
        state.note_sent(&message, request.size);
        let mut generator = call.generator(false);
        let conditions = Conditions {
            faults: call.faults,
            action: if request.bytes.is_some() { state.ask_filter(&message) } else { None },
            latency: state.draw_latency(&mut generator),
            has_receiver: state.server(call.to).is_some(),
        };
        let fate = fate::of_request(&state.subject(&message), &conditions, &mut generator);
        let packet = Packet { call, is_reply: false, bytes: request.bytes.unwrap_or_default() };
        self.network.carry_out(state, fate, packet, request.body);
    }

    #[inline]
    fn new_call(&self, state: &mut State, request: &Outgoing<'_>, done: Completion) -> Arc<Call> {
        Arc::new(Call {
            id: state.next_call_id(),
            copy_of: None,
            caller: self.caller.clone(),
            from: self.from,
            to: self.to,
            kind: request.kind,
            routine: request.routine,
            turn: state.next_turn(self.from, self.to, request.kind, request.routine),
            faults: state.faults,
            completion: Mutex::new(Some(done)),
        })
    }
}

impl Shared {
    pub(crate) fn new() -> Shared {
        Shared(Mutex::new(State::new()))
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock()
    }

    /// Gives a message its `fate`. `body` is what its bytes stand for.
    fn carry_out(
        self: &Arc<Shared>,
        mut state: MutexGuard<'_, State>,
        fate: Fate,
        packet: Packet,
        body: &dyn Body,
    ) {
        let message = Message { call: &packet.call, is_reply: packet.is_reply, body: None };
        match fate {
            Fate::Held => {
                state.tell_taps(&message, Stage::Delayed);
                state.held.push(packet);
            }
            Fate::Lost { loss, after } => {
                state.tell_taps(&message, Stage::Lost(loss));
                drop(state);
                fail_after(after, packet.call);
            }
            Fate::Arrives { after, is_late, copy_after } => {
                let copy =
                    copy_after.map(|after| (after, duplicate(&mut state, &packet, Some(body))));
                let mut incarnation = Some(state.hosts[packet.call.to.number()].incarnation);
                if is_late {
                    state.tell_taps(&message, Stage::Delayed);
                    incarnation = None;
                }
                drop(state);
                self.deliver_after(after, packet, incarnation);
                if let Some((after, copy)) = copy {
                    self.deliver_after(after, copy, None);
                }
            }
        }
    }

    #[inline]
    fn deliver_after(
        self: &Arc<Shared>,
        delay: Duration,
        packet: Packet,
        incarnation: Option<u64>,
    ) {
        let network = self.clone();
        later(delay, move || network.deliver(packet, incarnation));
    }

    /// Hands a message over. A request needs its host's `incarnation`-th server, if that is given.
    pub(crate) fn deliver(self: Arc<Shared>, packet: Packet, incarnation: Option<u64>) {
        let Packet { call, is_reply, bytes } = packet;
        let decoder = if is_reply { call.kind.decode_reply } else { call.kind.decode_request };
        let Some(body) = decode(&call, decoder, &bytes) else { return };
        if is_reply {
            self.deliver_reply(&call, body, bytes.len());
        } else {
            drop(bytes);
            self.deliver_request(call, body, incarnation);
        }
    }

    fn deliver_request(
        self: Arc<Shared>,
        call: Arc<Call>,
        body: Box<dyn Body>,
        wanted: Option<u64>,
    ) {
        let mut state = self.lock();
        let host = &state.hosts[call.to.number()];
        let incarnation = host.incarnation;
        let server = state.server(call.to).filter(|_| wanted.is_none_or(|it| it == incarnation));
        let Some(server) = server else {
            state.tell_taps(&Message::request(&call, None), Stage::Lost(Loss::Down));
            drop(state);
            return call.complete(None);
        };
        let Some(handler) = server.handler(call.kind.id) else {
            return run::stop(Misuse::NoHandler {
                host: host.name.clone(),
                request: call.kind.name(),
            });
        };
        state.hosts[call.to.number()].served += 1;
        state.tell_taps(&Message::request(&call, Some(&*body)), Stage::Delivered);
        let since = run::elapsed();
        state.handling.push(Handling {
            call: call.clone(),
            incarnation,
            since,
            is_check_due: false,
        });
        if !state.is_open(call.to, call.from) {
            self.schedule_checks(&mut state);
        }
        drop(state);
        handler(body, Answer::new(self, call, incarnation));
    }

    fn deliver_reply(&self, call: &Call, body: Box<dyn Body>, size: usize) {
        let mut state = self.lock();
        let arrives = !call.caller.is_crashed();
        if arrives {
            state.totals.bytes += size as u64;
            state.tell_taps(&Message::reply(call, Some(&*body)), Stage::Delivered);
        } else {
            state.tell_taps(&Message::reply(call, None), Stage::Lost(Loss::Down));
        }
        drop(state);
        call.complete(arrives.then_some(body));
    }

    /// After a link or a server has gone, has each call that depended on it looked at in its turn.
    /// A link that is back by then does the call no harm.
    pub(crate) fn schedule_checks(self: &Arc<Shared>, state: &mut State) {
        for position in 0..state.handling.len() {
            let handling = &state.handling[position];
            if handling.is_check_due || !state.cannot_answer(handling) {
                continue;
            }
            let into_period = (run::elapsed() - handling.since).as_nanos() % CHECK_EVERY.as_nanos();
            let delay = CHECK_EVERY - Duration::from_nanos(into_period as u64);
            let (network, call) = (self.clone(), handling.call.clone());
            task::after(delay, move || network.check(&call));
            state.handling[position].is_check_due = true;
        }
    }

    /// Fails `call` if it is still being handled and cannot be answered.
    fn check(&self, call: &Call) {
        let mut state = self.lock();
        let Some(position) = state.handling.iter().position(|it| it.call.id == call.id) else {
            return;
        };
        state.handling[position].is_check_due = false;
        if state.cannot_answer(&state.handling[position]) {
            state.handling.swap_remove(position);
            drop(state);
            call.complete(None);
        }
    }
}

impl Carrier for Shared {
    fn send_reply(
        self: Arc<Self>,
        call: Arc<Call>,
        incarnation: u64,
        reply: &dyn Body,
        bytes: Vec<u8>,
    ) {
        let mut state = self.lock();
        state.stop_handling(&call);
        let mut generator = call.generator(true);
        let latency = state.draw_latency(&mut generator);
        // This is what keeps a crashed server from acknowledging what it could no longer save.
        if state.hosts[call.to.number()].incarnation != incarnation
            || state.server(call.to).is_none()
        {
            drop(state);
            return fail_after(latency, call);
        }
        let message = Message::reply(&call, Some(reply));
        state.note_sent(&message, bytes.len());
        let conditions = Conditions {
            faults: call.faults,
            action: state.ask_filter(&message),
            latency,
            has_receiver: call.is_awaited(),
        };
        let fate = fate::of_reply(&state.subject(&message), &conditions, &mut generator);
        self.carry_out(state, fate, Packet { call, is_reply: true, bytes }, reply);
    }

    fn give_no_reply(&self, call: Arc<Call>) {
        let mut state = self.lock();
        state.stop_handling(&call);
        let latency = state.draw_latency(&mut call.generator(true));
        drop(state);
        fail_after(latency, call);
    }
}

/// Sends a second copy of a request, as a call of its own.
pub(crate) fn duplicate(state: &mut State, packet: &Packet, body: Option<&dyn Body>) -> Packet {
    let call = Arc::new(packet.call.duplicate(state.next_call_id()));
    state.tell_taps(&Message::request(&call, body), Stage::Sent);
    Packet { call, is_reply: false, bytes: packet.bytes.clone() }
}

/// `None` if the bytes do not decode, which stops the run.
fn decode(call: &Call, decoder: Decoder, bytes: &[u8]) -> Option<Box<dyn Body>> {
    match decoder(bytes) {
        Ok(body) => Some(body),
        Err(error) => {
            run::stop(Misuse::Undecodable { request: call.kind.name(), error });
            None
        }
    }
}

fn fail_after(delay: Duration, call: Arc<Call>) {
    later(delay, move || call.complete(None));
}

/// Does `act` after `delay`: at once if there is none, which spares real mode its timer.
#[inline]
fn later(delay: Duration, act: impl FnOnce() + Send + 'static) {
    if delay.is_zero() { act() } else { task::after(delay, act) }
}
