//! How things stand in a run, from the events that the viewer draws too.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use contract::{PeerId, PeerState};
use labtest::Failure;
use labtest::trace::{Event, Kind, Trace};
use monitor::Monitor;

use super::logs::Logs;
use super::messages::{Key, Messages};
use crate::frame::{self, Client, Frame, Line, Role};
use crate::session::{HostId, Setup};

/// Lines that are kept of the story, and of the solution's log.
const MAX_LINES: usize = 40;
/// The kinds of note that the story tells.
const TOLD: [&str; 3] = ["campaign", "lead", "commit"];

pub struct Scene {
    now: u64,
    /// The last two times at which something had just happened, the later first.
    eventful: [u64; 2],
    has_news: bool,
    /// How many of the trace's events have been read.
    read: usize,
    servers: Vec<Server>,
    clients: Vec<Client>,
    cuts: BTreeSet<(HostId, HostId)>,
    pub messages: Messages,
    logs: Logs,
    story: VecDeque<Line>,
    logged: VecDeque<Line>,
    missed_at: Option<u64>,
    monitor: Option<Arc<Monitor>>,
    broken_rule: Option<Failure>,
    ended_by: Option<Failure>,
}

struct Server {
    role: Role,
    term: Option<u64>,
    /// Whether something has happened to it since it was last asked for its state.
    is_worth_asking: bool,
    members: Option<String>,
    snapshot: Option<String>,
}

/// What a millisecond has brought.
pub struct News {
    pub any: bool,
    pub broke_rule: bool,
}

impl Scene {
    pub fn new(seed: u64, setup: &Setup) -> Scene {
        let server = |_| Server {
            role: Role::Starting,
            term: None,
            is_worth_asking: false,
            members: None,
            snapshot: None,
        };
        let client = |name| Client { name, operation: String::new(), waits: false };
        Scene {
            now: 0,
            eventful: [0; 2],
            has_news: false,
            read: 0,
            servers: (0..setup.servers).map(server).collect(),
            clients: setup.hosts().into_iter().filter(|it| !it.is_server()).map(client).collect(),
            cuts: BTreeSet::new(),
            messages: Messages::new(seed, setup.latency_ms),
            logs: Logs::new(setup.servers),
            story: VecDeque::new(),
            logged: VecDeque::new(),
            missed_at: None,
            monitor: None,
            broken_rule: None,
            ended_by: None,
        }
    }

    /// From now on, shows the verdict of `monitor`, which must defer it.
    pub fn watch(&mut self, monitor: Arc<Monitor>) {
        self.monitor = Some(monitor);
    }

    /// Moves on by a millisecond to `now`, with the events that `trace` has gained.
    pub fn move_to(&mut self, now: u64, trace: &Trace) -> News {
        self.now = now;
        let mut broke_rule = false;
        if self.broken_rule.is_none() {
            self.broken_rule = self.monitor.as_ref().and_then(|it| it.deferred_verdict());
            broke_rule = self.broken_rule.is_some();
        }
        let unread = trace.count() - std::mem::replace(&mut self.read, trace.count());
        for event in trace.events.range(trace.events.len().saturating_sub(unread)..) {
            self.read_event(event);
        }
        self.messages.travel();
        let any = std::mem::take(&mut self.has_news) || broke_rule;
        if any {
            self.eventful = [now, self.eventful[0]];
        }
        News { any, broke_rule }
    }

    /// `failure` has ended the run, in the millisecond that was under way.
    pub fn end(&mut self, trace: &Trace, failure: &Failure) {
        self.move_to(self.now + 1, trace);
        self.ended_by = Some(failure.clone());
    }

    fn read_event(&mut self, Event { lane, kind, .. }: &Event) {
        let line = |text| Line { at: self.now, text };
        match kind {
            Kind::Log { .. } => return keep(&mut self.logged, line(format!("{lane} {kind}"))),
            Kind::Step(text) => keep(&mut self.story, line(text.clone())),
            Kind::Note { kind: word, .. } if !TOLD.contains(word) => {}
            Kind::Start if self.now <= 1 => {}
            // One line is enough for the entries that commit together.
            Kind::Note { kind: "commit", .. } => {
                self.story.retain(|it| it.at < self.now || !it.text.contains("has committed"));
                keep(&mut self.story, line(format!("{lane} {kind}")));
            }
            Kind::Note { .. }
            | Kind::Start
            | Kind::Crash
            | Kind::Called { .. }
            | Kind::Returned { .. } => keep(&mut self.story, line(format!("{lane} {kind}"))),
            _ => {}
        }
        self.has_news = true;
        let Some(host) = HostId::parse(lane) else { return };
        self.messages.read(self.now, host, kind);
        match (host, kind) {
            (_, Kind::Link { to, open }) => {
                let Some(to) = HostId::parse(to) else { return };
                if *open {
                    self.cuts.remove(&(host, to));
                } else {
                    self.cuts.insert((host, to));
                }
            }
            (HostId::Server(id), _) => self.read_server_event(id, kind),
            (HostId::Client(id), Kind::Called { text, .. } | Kind::Returned { text, .. }) => {
                self.clients[id].operation = text.clone();
                self.clients[id].waits = matches!(kind, Kind::Called { .. });
            }
            _ => {}
        }
    }

    fn read_server_event(&mut self, id: usize, kind: &Kind) {
        let server = &mut self.servers[id];
        server.is_worth_asking = true;
        match kind {
            Kind::Crash => server.role = Role::Down,
            Kind::Start => {
                server.role = Role::Starting;
                server.term = None;
            }
            // A message may leave well after it was made, and so tell of an earlier term.
            Kind::Role { name, round: Some((_, term)), .. }
                if server.role != Role::Down && server.term <= Some(*term) =>
            {
                server.term = Some(*term);
                server.role = match *name {
                    "leader" => Role::Leader,
                    "candidate" => Role::Candidate,
                    _ => Role::Follower,
                };
            }
            Kind::Fact { name: "members", value } => server.members = Some(value.clone()),
            Kind::Fact { name: "snapshot", value } => server.snapshot = Some(value.clone()),
            Kind::Slots(change) => {
                self.logs.change(id, change);
                // No entry is lost before a rule is broken.
                if self.broken_rule.is_some()
                    && let Some((index, text)) = self.logs.find_lost(id)
                {
                    let text = format!(
                        "the committed entry {text} at index {index} is lost: S{id} has another there"
                    );
                    keep(&mut self.story, Line { at: self.now, text });
                }
            }
            _ => {}
        }
    }

    /// The servers whose state may have changed, or else `all` that are up.
    pub fn take_servers_to_ask(&mut self, all: bool) -> Vec<PeerId> {
        let mut ids = Vec::new();
        for (id, server) in self.servers.iter_mut().enumerate() {
            if (std::mem::take(&mut server.is_worth_asking) || all) && server.role != Role::Down {
                ids.push(PeerId(id));
            }
        }
        ids
    }

    /// A server has said this of itself. Only its messages tell a candidate from a follower.
    pub fn note_state(&mut self, id: PeerId, PeerState { term, is_leader }: PeerState) {
        let server = &mut self.servers[id.0];
        let role = match server.role {
            _ if is_leader => Role::Leader,
            Role::Candidate if server.term == Some(term.0) => Role::Candidate,
            _ => Role::Follower,
        };
        self.has_news |= (role, Some(term.0)) != (server.role, server.term);
        server.role = role;
        server.term = Some(term.0);
    }

    /// Returns the messages that arrive now, and those that are lost now.
    pub fn take_due_messages(&mut self) -> (Vec<Key>, Vec<Key>) {
        self.messages.take_due(
            |from, to| self.cuts.contains(&(from, to)),
            |host| host.is_server() && self.servers[host.number()].role == Role::Down,
        )
    }

    pub fn note_missed_action(&mut self) {
        self.missed_at.get_or_insert(self.now);
    }

    pub fn frame(&self) -> Frame {
        let server = |(id, server): (usize, &Server)| frame::Server {
            name: HostId::Server(id),
            role: server.role,
            term: server.term,
            log: self.logs.of(id),
            members: server.members.clone(),
            snapshot: server.snapshot.clone(),
        };
        Frame {
            time: self.now,
            previous: self.eventful.into_iter().find(|&at| at < self.now).unwrap_or(0),
            digest: Some(format!("{:016x}", self.messages.digest)),
            missed_at: self.missed_at,
            servers: self.servers.iter().enumerate().map(server).collect(),
            clients: self.clients.clone(),
            cuts: self.cuts.iter().copied().collect(),
            messages: self.messages.shown(),
            sent: self.messages.sent(),
            first_index: self.logs.first_shown(),
            committed: self.logs.committed(),
            lost: self.logs.lost(),
            story: self.story.iter().cloned().collect(),
            logged: self.logged.iter().cloned().collect(),
            failures: self.broken_rule.iter().chain(&self.ended_by).map(Into::into).collect(),
            is_over: self.ended_by.is_some(),
        }
    }
}

fn keep(lines: &mut VecDeque<Line>, line: Line) {
    if lines.len() == MAX_LINES {
        lines.pop_front();
    }
    lines.push_back(line);
}
