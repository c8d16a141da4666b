//! All that a network knows, which one lock guards.

use std::any::TypeId;
use std::sync::Arc;
use std::time::Duration;

use labrt::choice::{self, Series, Turn};
use labrt::rand::Generator;
use labrt::run::{self, Mode};

use crate::call::Call;
use crate::fate::Subject;
use crate::faults::Faults;
use crate::host::Host;
use crate::message::{Action, Message, Stage, Tap};
use crate::request::Kind;
use crate::server::Server;

/// What a network has carried so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Calls made, whether or not they arrived.
    pub rpcs: u64,
    /// Bytes of all requests, and of the replies that were delivered.
    pub bytes: u64,
}

pub(crate) type Filter = Box<dyn FnMut(&Message<'_>) -> Action + Send>;

pub(crate) struct State {
    pub hosts: Vec<HostState>,
    pub faults: Faults,
    pub totals: Totals,
    pub taps: Vec<Arc<dyn Tap>>,
    pub filter: Option<Filter>,
    pub held: Vec<Packet>,
    pub handling: Vec<Handling>,
    pub is_shut_down: bool,
    seed: u64,
    last_call: u64,
    is_simulated: bool,
}

#[derive(Default)]
pub(crate) struct HostState {
    pub name: String,
    /// For each host, whether the link to it is open. Hosts past the end are cut off.
    links: Vec<bool>,
    /// For each host that it has called, those calls by type and by whether they are routine.
    calls: Vec<Vec<(TypeId, bool, Series)>>,
    pub server: Option<Server>,
    pub is_serving: bool,
    /// How many servers the host has had.
    pub incarnation: u64,
    /// How many requests have reached the present one.
    pub served: u64,
}

/// A message on its way.
pub(crate) struct Packet {
    pub call: Arc<Call>,
    pub is_reply: bool,
    pub bytes: Vec<u8>,
}

/// A call whose handler has not answered yet.
pub(crate) struct Handling {
    pub call: Arc<Call>,
    /// Which of its host's servers has it.
    pub incarnation: u64,
    pub since: Duration,
    pub is_check_due: bool,
}

impl State {
    pub(crate) fn new() -> State {
        State {
            hosts: Vec::new(),
            faults: Faults::default(),
            totals: Totals::default(),
            taps: Vec::new(),
            filter: None,
            held: Vec::new(),
            handling: Vec::new(),
            is_shut_down: false,
            seed: labrt::rand::u64(),
            last_call: 0,
            is_simulated: run::mode() == Mode::Simulated,
        }
    }

    pub(crate) fn add_host(&mut self, name: &str) -> Host {
        let host = Host(self.hosts.len());
        for tap in &self.taps {
            tap.host(host, name);
        }
        self.hosts.push(HostState { name: name.into(), ..HostState::default() });
        host
    }

    #[inline]
    pub(crate) fn next_call_id(&mut self) -> u64 {
        self.last_call += 1;
        self.last_call
    }

    /// Counts a call among those of its sort on its link.
    pub(crate) fn next_turn(&mut self, from: Host, to: Host, kind: Kind, routine: bool) -> Turn {
        let calls = &mut self.hosts[from.0].calls;
        if calls.len() <= to.0 {
            calls.resize_with(to.0 + 1, Vec::new);
        }
        let sorts = &mut calls[to.0];
        let known = sorts.iter().position(|sort| sort.0 == kind.id && sort.1 == routine);
        let position = known.unwrap_or_else(|| {
            let (from, to, name) = (from.0 as u64, to.0 as u64, choice::hash(kind.name()));
            let series = Series::new(&[self.seed, from, to, name, routine.into()]);
            sorts.push((kind.id, routine, series));
            sorts.len() - 1
        });
        sorts[position].2.turn(choice::period())
    }

    #[inline]
    pub(crate) fn subject<'a>(&'a self, message: &'a Message<'a>) -> Subject<'a> {
        let name = |host: Host| self.hosts[host.0].name.as_str();
        Subject { message, caller: name(message.call.from), server: name(message.call.to) }
    }

    #[inline]
    pub(crate) fn is_open(&self, from: Host, to: Host) -> bool {
        self.hosts[from.0].links.get(to.0) == Some(&true)
    }

    pub(crate) fn set_link(&mut self, from: Host, to: Host, open: bool) {
        if self.is_open(from, to) != open {
            if !open {
                let (from, to) = (&self.hosts[from.0].name, &self.hosts[to.0].name);
                let what = format_args!("The test cuts links, first that from {from} to {to}");
                choice::note(choice::Kind::Cut, &what);
            }
            let links = &mut self.hosts[from.0].links;
            links.resize(links.len().max(to.0 + 1), false);
            links[to.0] = open;
            for tap in &self.taps {
                tap.link(from, to, open);
            }
        }
    }

    /// The server that takes requests at `host`, if there is one.
    #[inline]
    pub(crate) fn server(&self, host: Host) -> Option<&Server> {
        let host = &self.hosts[host.0];
        host.server.as_ref().filter(|server| host.is_serving && !server.node().is_crashed())
    }

    /// Draws the time that a message takes on a good link. With none, a simulated loop of calls
    /// would never let the clock move.
    #[inline]
    pub(crate) fn draw_latency(&self, generator: &mut Generator) -> Duration {
        if self.is_simulated {
            Duration::from_micros(generator.range(1000..=3000))
        } else {
            Duration::ZERO
        }
    }

    #[inline]
    pub(crate) fn tell_taps(&self, message: &Message<'_>, stage: Stage) {
        for tap in &self.taps {
            tap.message(message, stage);
        }
    }

    /// Takes note of a message of `size` bytes that has just been sent.
    #[inline]
    pub(crate) fn note_sent(&self, message: &Message<'_>, size: usize) {
        run::note((message.from().number() << 24 | message.to().number() << 16 ^ size) as u64);
        self.tell_taps(message, Stage::Sent);
    }

    /// What the filter says of a message, or `None` if its link is cut.
    #[inline]
    pub(crate) fn ask_filter(&mut self, message: &Message<'_>) -> Option<Action> {
        if !self.is_open(message.from(), message.to()) {
            return None;
        }
        Some(self.filter.as_mut().map_or(Action::Pass, |filter| filter(message)))
    }

    /// Whether the way back or the server of a call has gone.
    pub(crate) fn cannot_answer(&self, handling: &Handling) -> bool {
        let call = &handling.call;
        !self.is_open(call.to, call.from)
            || self.hosts[call.to.0].incarnation != handling.incarnation
    }

    pub(crate) fn stop_handling(&mut self, call: &Call) {
        if let Some(position) = self.handling.iter().rposition(|it| it.call.id == call.id) {
            self.handling.swap_remove(position);
        }
    }
}
