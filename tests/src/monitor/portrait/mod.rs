//! Tells the trace what each server's own messages, saves and applies prove about it.
//!
//! A portrait is as of the server's last word: it lags behind a server that is silent. It checks
//! nothing, and takes no notice of the checks, so it also shows the step that breaks a rule.

mod log;

use std::collections::HashMap;

use contract::{
    AppendEntries, AppendEntriesReply, Apply, Bytes, Configuration, Entry, Index, InstallSnapshot,
    InstallSnapshotReply, Members, Payload, PeerId, RequestVote, RequestVoteReply, Started, Term,
};
use labrpc::tap::{Message, Stage};
use labtest::trace::{self, Kind};

use self::log::{Log, Tree};
use super::elections::in_words;
use super::{Monitor, Position};

/// Tells the index of a stored snapshot.
type SnapshotReader = fn(&[u8]) -> Option<Index>;

pub(super) struct Portraits {
    servers: Vec<Portrait>,
    tree: Tree,
    first_configuration: Configuration,
    /// Delivered requests that have no answer yet: the receiver, the term and what is asked.
    unanswered: HashMap<u64, (PeerId, Term, Asked)>,
    reader: Option<SnapshotReader>,
}

#[derive(Clone, Copy)]
enum Asked {
    Vote,
    Append { last: Position },
    Snapshot,
}

/// Within one term a server only moves down this list.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Role {
    /// It has shown the term, but not that it follows anybody in it.
    Voter,
    Candidate,
    Follower,
    Leader,
}

#[derive(Default)]
struct Portrait {
    /// Unknown until its present life has spoken.
    role: Option<(Term, Role)>,
    has_lived: bool,
    log: Log,
    /// The last value that the trace has been told for each fact.
    facts: HashMap<&'static str, String>,
}

impl Monitor {
    pub(super) fn portray(&self, update: impl FnOnce(&mut Portraits)) {
        if let Some(portraits) = &self.portraits {
            update(&mut portraits.lock());
        }
    }

    /// Lets the picture of the run show how far each stored snapshot reaches.
    pub fn read_snapshots_with(&self, reader: SnapshotReader) {
        self.portray(|portraits| portraits.reader = Some(reader));
    }
}

impl Portraits {
    pub fn new(servers: usize, members: &Members) -> Portraits {
        Portraits {
            servers: (0..servers).map(|_| Portrait::default()).collect(),
            tree: Tree::default(),
            first_configuration: Configuration::Stable(members.clone()),
            unanswered: HashMap::new(),
            reader: None,
        }
    }

    pub fn boots(&mut self, id: PeerId, snapshot: Option<Index>) {
        let was_asked = self.unanswered.extract_if(|_, (to, ..)| *to == id).count() > 0;
        let server = &mut self.servers[id.0];
        server.role = None;
        if std::mem::replace(&mut server.has_lived, true) {
            server.log.restarts(snapshot, was_asked);
            trace::record(id, || Kind::Role { name: "restarted", leads: false, round: None });
        } else {
            server.log.ends_at(&self.tree, Position::default());
            server.is(id, Term(0), Role::Voter);
        }
        self.publish(id);
    }

    pub fn starts(&mut self, id: PeerId, Started { index, term }: Started, command: &Bytes) {
        let entry = Entry { term, payload: Payload::Command(command.clone()) };
        self.tree.learn(index, &entry, None);
        self.leads(id, term, Position { term, index });
        self.publish(id);
    }

    pub fn saves(&mut self, id: PeerId, snapshot: Option<&[u8]>) {
        let Some(snapshot) = snapshot else { return };
        let server = &mut self.servers[id.0];
        match self.reader.and_then(|read| read(snapshot)) {
            Some(index) => server.log.compacts(index),
            None => server.tell(id, "snapshot", format!("of {} bytes saved", snapshot.len())),
        }
        self.publish(id);
    }

    pub fn applies(&mut self, id: PeerId, apply: &Apply) {
        let log = &mut self.servers[id.0].log;
        match *apply {
            Apply::Entry { index, ref entry } => {
                self.tree.learn(index, entry, None);
                log.holds(&self.tree, Position { term: entry.term, index });
            }
            Apply::Snapshot { index, term, .. } => {
                log.holds(&self.tree, Position { term, index });
                log.compacts(index);
            }
        }
        log.commits(apply.index());
        self.publish(id);
    }

    pub fn message(&mut self, from: PeerId, message: &Message<'_>, stage: Stage) {
        match (stage, message.is_reply()) {
            (Stage::Sent, false) if message.copy_of().is_none() => self.requests(from, message),
            (Stage::Sent, true) => self.replies(from, message),
            (Stage::Delivered, false) => return self.delivered(message),
            _ => return,
        }
        self.publish(from);
    }

    fn requests(&mut self, id: PeerId, message: &Message<'_>) {
        if let Some(request) = message.get::<AppendEntries>() {
            let last = self.tree.learn_all(request);
            if self.leads(id, request.term, last) {
                self.servers[id.0].log.commits(request.leader_commit);
            }
        } else if let Some(request) = message.get::<InstallSnapshot>() {
            let index = request.last_included_index;
            if self.leads(id, request.term, Position { term: request.last_included_term, index }) {
                self.servers[id.0].log.compacts(index);
            }
        } else if let Some(request) = message.get::<RequestVote>().filter(|it| !it.pre_vote) {
            let server = &mut self.servers[id.0];
            if server.role < Some((request.term, Role::Candidate)) {
                server.is(id, request.term, Role::Candidate);
                let last = Position { term: request.last_log_term, index: request.last_log_index };
                server.log.ends_at(&self.tree, last);
            }
        }
    }

    /// `id` holds `last` as leader of `term`. Returns whether that term is still its own.
    fn leads(&mut self, id: PeerId, term: Term, last: Position) -> bool {
        let server = &mut self.servers[id.0];
        let is_current = server.is(id, term, Role::Leader);
        if is_current {
            server.log.leads_with(&self.tree, last);
        }
        is_current
    }

    fn delivered(&mut self, message: &Message<'_>) {
        let (term, asked) = if let Some(request) = message.get::<AppendEntries>() {
            (request.term, Asked::Append { last: self.tree.learn_all(request) })
        } else if let Some(request) = message.get::<RequestVote>().filter(|it| !it.pre_vote) {
            (request.term, Asked::Vote)
        } else if let Some(request) = message.get::<InstallSnapshot>() {
            (request.term, Asked::Snapshot)
        } else {
            return;
        };
        self.unanswered.insert(message.call(), (PeerId(message.to().number()), term, asked));
    }

    fn replies(&mut self, id: PeerId, message: &Message<'_>) {
        let Some((_, asked_in, asked)) = self.unanswered.remove(&message.call()) else { return };
        let appended = message.get::<AppendEntriesReply>();
        let term = (appended.map(|reply| reply.term))
            .or(message.get::<RequestVoteReply>().map(|reply| reply.term))
            .or(message.get::<InstallSnapshotReply>().map(|reply| reply.term));
        let Some(term) = term else { return };
        let server = &mut self.servers[id.0];
        let follows = term == asked_in && !matches!(asked, Asked::Vote);
        if !server.is(id, term, if follows { Role::Follower } else { Role::Voter }) {
            return;
        }
        let (Asked::Append { last }, Some(reply)) = (asked, appended) else { return };
        if reply.success {
            server.log.acknowledges(&self.tree, asked_in, last);
        } else if let Some(conflict) = reply.conflict.filter(|_| follows) {
            server.log.has_length(term, conflict.log_length);
        }
    }

    /// Tells the trace what has changed in the log of `id`, and in the members that it names.
    fn publish(&mut self, id: PeerId) {
        let server = &mut self.servers[id.0];
        let Some(change) = server.log.take_change(&self.tree) else { return };
        trace::record(id, || Kind::Slots(Box::new(change)));
        let members = server.log.configuration(&self.tree, &self.first_configuration);
        server.tell(id, "members", members.map_or("unknown".into(), in_words));
    }
}

impl Portrait {
    /// The server shows `role` in `term`. Returns whether it has shown no later term.
    fn is(&mut self, id: PeerId, term: Term, role: Role) -> bool {
        let name = |role| match role {
            Role::Voter | Role::Follower => "follower",
            Role::Candidate => "candidate",
            Role::Leader => "leader",
        };
        if self.role < Some((term, role)) {
            let before = self.role.replace((term, role)).map(|(term, role)| (term, name(role)));
            if before != Some((term, name(role))) {
                let (leads, round) = (role == Role::Leader, Some(("term", term.0)));
                trace::record(id, || Kind::Role { name: name(role), leads, round });
            }
        }
        self.role.is_some_and(|(latest, _)| latest == term)
    }

    fn tell(&mut self, id: PeerId, name: &'static str, value: String) {
        if self.facts.get(name) != Some(&value) {
            self.facts.insert(name, value.clone());
            trace::record(id, || Kind::Fact { name, value });
        }
    }
}
