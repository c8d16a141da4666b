//! Watches what servers answer to clerks, for the report of an operation that does not finish.

use std::time::Duration;

use contract::PeerId;
use labrpc::Host;
use labrpc::tap::{Message, Stage, Tap};
use parking_lot::Mutex;

use crate::refusals::Refusals;

/// Characters of a reply that a report shows.
const MAX_REPLY: usize = 60;

/// Tells a server that never answers from a clerk that never asks the right one, or is always refused.
pub struct Answers {
    /// The clients' hosts come after this many, in the order of their numbers.
    servers: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// For each client whose last request waits at a server: that server, and when it got there.
    waiting: Vec<Option<(PeerId, Duration)>>,
    /// For each client, how many of its requests have reached a server.
    arrived: Vec<u64>,
    /// The client that seems to be stuck, and the replies that it has had since.
    stuck: Option<(usize, Refusals)>,
}

impl Answers {
    pub fn new(servers: usize) -> Answers {
        Answers { servers, state: Mutex::default() }
    }

    pub fn awaited_by(&self, client: usize) -> Option<(PeerId, Duration)> {
        self.state.lock().waiting[client]
    }

    /// How many of the client's requests have reached a server.
    pub fn arrivals(&self, client: usize) -> u64 {
        self.state.lock().arrived[client]
    }

    /// From now on, counts the replies that `client` gets, in place of any other client's.
    pub fn listen_to(&self, client: usize) {
        self.state.lock().stuck = Some((client, Refusals::default()));
    }

    /// A line for each reply that came often.
    pub fn refusals(&self) -> Vec<String> {
        self.state.lock().stuck.as_ref().map_or(Vec::new(), |(_, replies)| replies.lines())
    }
}

impl Tap for Answers {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        let (from, to) = (message.from().number(), message.to().number());
        let Some(client) = from.max(to).checked_sub(self.servers) else { return };
        let mut state = self.state.lock();
        let arrives = stage == Stage::Delivered;
        let waits = arrives && !message.is_reply();
        state.waiting[client] = waits.then(|| (PeerId(to), labrt::run::elapsed()));
        state.arrived[client] += u64::from(waits);

        if let Some((stuck, replies)) = &state.stuck
            && let Some(reply) = message.body().filter(|_| arrives && !waits && *stuck == client)
        {
            let words = labrt::run::unobserved(|| format!("{reply:?}"));
            let words: String = words.chars().take(MAX_REPLY).collect();
            replies.note(PeerId(from), "the clerk", Some(&words));
        }
    }

    fn host(&self, host: Host, _: &str) {
        let clients = (host.number() + 1).saturating_sub(self.servers);
        let mut state = self.state.lock();
        state.waiting.resize(clients, None);
        state.arrived.resize(clients, 0);
    }
}
