//! One server's lane of the picture.

use std::collections::HashMap;

use contract::{Configuration, Index, Term};
use labtest::trace::{self, Kind};
use monitor::{EntryTree, Position, in_words};

use super::log::Log;

/// Within one term a server only moves down this list.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Role {
    /// It has shown the term, but not that it follows anybody in it.
    Voter,
    Candidate,
    Follower,
    Leader,
}

impl Role {
    fn name(self) -> &'static str {
        match self {
            Role::Voter | Role::Follower => "follower",
            Role::Candidate => "candidate",
            Role::Leader => "leader",
        }
    }
}

pub struct Server {
    lane: String,
    /// After a restart, unknown until it has sent something.
    role: Option<(Term, Role)>,
    has_started: bool,
    pub log: Log,
    /// The last value that the trace has been told for each fact.
    facts: HashMap<&'static str, String>,
}

impl Server {
    pub fn new(lane: String) -> Server {
        Server { lane, role: None, has_started: false, log: Log::default(), facts: HashMap::new() }
    }

    /// It starts, on a snapshot at `snapshot` if that is known. It may have been `interrupted` while
    /// it handled a request.
    pub fn boots(&mut self, tree: &EntryTree, snapshot: Option<Index>, interrupted: bool) {
        self.role = None;
        if self.has_started {
            self.log.restarts(snapshot, interrupted);
            trace::record(&self.lane, || Kind::Role {
                name: "restarted",
                leads: false,
                round: None,
            });
        } else {
            self.has_started = true;
            self.log.ends_at(tree, Position::default());
            self.shows(Term(0), Role::Voter);
        }
    }

    /// It asks for votes in `term`, with a log that ends at `last`.
    pub fn campaigns(&mut self, tree: &EntryTree, term: Term, last: Position) {
        if self.role < Some((term, Role::Candidate)) {
            self.shows(term, Role::Candidate);
            self.log.ends_at(tree, last);
        }
    }

    /// A message shows it to have `role` in `term`. A late one changes nothing.
    pub fn shows(&mut self, term: Term, role: Role) {
        if self.role >= Some((term, role)) {
            return;
        }
        let before = self.role.replace((term, role));
        if before.is_some_and(|before| before.0 == term && before.1.name() == role.name()) {
            return;
        }
        let (leads, round) = (role == Role::Leader, Some(("term", term.0)));
        trace::record(&self.lane, || Kind::Role { name: role.name(), leads, round });
        match role {
            Role::Candidate => self.note("campaign", format!("campaigns in term {term}")),
            Role::Leader => self.note("lead", format!("leads term {term}")),
            Role::Voter | Role::Follower => {}
        }
    }

    /// Whether `term` is the latest that it has shown.
    pub fn is_in(&self, term: Term) -> bool {
        self.role.is_some_and(|(latest, _)| latest == term)
    }

    pub fn note(&self, kind: &'static str, text: String) {
        trace::record(&self.lane, || Kind::Note { kind, text });
    }

    /// Sets the fact `name`, which the viewer shows beside the server's log.
    pub fn tell(&mut self, name: &'static str, value: String) {
        if self.facts.get(name) != Some(&value) {
            self.facts.insert(name, value.clone());
            trace::record(&self.lane, || Kind::Fact { name, value });
        }
    }

    /// Tells the trace what has changed in its log, and in the members that the log names.
    pub fn publish(&mut self, tree: &EntryTree, first: &Configuration) {
        let Some(change) = self.log.take_change(tree) else { return };
        trace::record(&self.lane, || Kind::Slots(Box::new(change)));
        let members = self.log.configuration(tree, first);
        self.tell("members", members.map_or("unknown".into(), in_words));
    }
}
