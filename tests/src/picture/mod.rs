//! Tells the trace what each server's own messages, saves and applies prove about it.
//!
//! The picture of a server is as of its last message, so it lags behind a server that is silent.
//! It checks nothing, and so also shows the step that breaks a rule. The entries themselves come
//! from the monitor's tree, so the monitor must hear of each event first.

mod log;
mod server;

use std::collections::HashMap;
use std::sync::Arc;

use contract::observe::Save;
use contract::{
    AppendEntries, AppendEntriesReply, Apply, Configuration, Index, InstallSnapshot,
    InstallSnapshotReply, Members, PeerId, RequestVote, RequestVoteReply, Started, Term,
};
use labrpc::tap::{Message, Stage};
use monitor::{Monitor, Position};

use self::server::{Role, Server};

/// Tells the index of a stored snapshot.
pub type SnapshotReader = fn(&[u8]) -> Option<Index>;

/// What the viewer shows of one Raft group.
pub struct Picture {
    monitor: Arc<Monitor>,
    servers: Vec<Server>,
    first_configuration: Configuration,
    /// By call, the requests that have been delivered and have no answer yet.
    unanswered: HashMap<u64, Unanswered>,
    reader: SnapshotReader,
    /// The highest commit that has had its note.
    noted_commit: Index,
}

struct Unanswered {
    receiver: PeerId,
    term: Term,
    asked: Asked,
}

#[derive(Clone, Copy)]
enum Asked {
    Vote,
    Append { last: Position },
    Snapshot,
}

/// The last entry that `request` shows its sender to have.
fn last_in(request: &AppendEntries) -> Position {
    let term = request.entries.last().map_or(request.prev_log_term, |entry| entry.term);
    let index = request.prev_log_index.0.saturating_add(request.entries.len() as u64);
    Position { term, index: Index(index) }
}

impl Picture {
    pub fn new(
        monitor: Arc<Monitor>,
        servers: usize,
        members: &Members,
        reader: SnapshotReader,
    ) -> Picture {
        Picture {
            servers: (0..servers).map(|id| Server::new(monitor.name_of(PeerId(id)))).collect(),
            monitor,
            first_configuration: Configuration::Stable(members.clone()),
            unanswered: HashMap::new(),
            reader,
            noted_commit: Index(0),
        }
    }

    pub fn boots(&mut self, id: PeerId, snapshot: Option<Index>) {
        let was_asked = self.unanswered.extract_if(|_, call| call.receiver == id).count() > 0;
        self.monitor.with_tree(|tree| self.servers[id.0].boots(tree, snapshot, was_asked));
        self.publish(id);
    }

    pub fn starts(&mut self, id: PeerId, Started { index, term }: Started) {
        self.leads(id, term, Position { term, index });
        self.publish(id);
    }

    pub fn saves(&mut self, id: PeerId, save: &Save<'_>) {
        let (server, written) = (&mut self.servers[id.0], save.written);
        let Some(snapshot) = save.snapshot.filter(|snapshot| !snapshot.is_empty()) else {
            return server.note("save", format!("saves {written} bytes"));
        };
        server.note("save", format!("saves {written} bytes, and a snapshot of {}", snapshot.len()));
        match (self.reader)(snapshot) {
            Some(index) => server.log.compacts(index),
            None => server.tell("snapshot", format!("of {} bytes saved", snapshot.len())),
        }
        self.publish(id);
    }

    pub fn applies(&mut self, id: PeerId, apply: &Apply) {
        self.note_commit(id);
        let (server, index) = (&mut self.servers[id.0], apply.index());
        let (term, words) = match apply {
            Apply::Entry { entry, .. } => {
                (entry.term, format!("index {index} of term {}: {:?}", entry.term, entry.payload))
            }
            Apply::Snapshot { term, .. } => {
                (*term, format!("a snapshot at index {index} of term {term}"))
            }
        };
        server.note("apply", format!("applies {words}"));
        self.monitor.with_tree(|tree| server.log.holds(tree, Position { term, index }));
        if matches!(apply, Apply::Snapshot { .. }) {
            server.log.compacts(index);
        }
        server.log.commits(index);
        self.publish(id);
    }

    pub fn message(&mut self, from: PeerId, to: PeerId, message: &Message<'_>, stage: Stage) {
        match (stage, message.is_reply()) {
            (Stage::Sent, false) if message.copy_of().is_none() => self.requests(from, message),
            (Stage::Sent, true) => self.replies(from, message),
            (Stage::Delivered, false) => return self.delivered(to, message),
            _ => return,
        }
        self.publish(from);
    }

    fn requests(&mut self, id: PeerId, message: &Message<'_>) {
        if let Some(request) = message.get::<AppendEntries>() {
            if self.leads(id, request.term, last_in(request)) {
                self.servers[id.0].log.commits(request.leader_commit);
            }
            self.note_commit(id);
        } else if let Some(request) = message.get::<InstallSnapshot>() {
            let index = request.last_included_index;
            if self.leads(id, request.term, Position { term: request.last_included_term, index }) {
                self.servers[id.0].log.compacts(index);
            }
        } else if let Some(request) = message.get::<RequestVote>().filter(|it| !it.pre_vote) {
            let last = Position { term: request.last_log_term, index: request.last_log_index };
            self.monitor.with_tree(|tree| self.servers[id.0].campaigns(tree, request.term, last));
        }
    }

    /// `id` holds `last` as leader of `term`. Returns whether that term is still its own.
    fn leads(&mut self, id: PeerId, term: Term, last: Position) -> bool {
        let server = &mut self.servers[id.0];
        server.shows(term, Role::Leader);
        if server.is_in(term) {
            self.monitor.with_tree(|tree| server.log.leads_with(tree, last));
        }
        server.is_in(term)
    }

    /// Notes a commit that `id` has just been the first to show.
    fn note_commit(&mut self, id: PeerId) {
        let (index, committer) = self
            .monitor
            .with_tree(|tree| (tree.commit_index(), tree.committer(tree.commit_index())));
        if index > self.noted_commit && committer.is_some_and(|(_, committer)| committer == id) {
            self.noted_commit = index;
            self.servers[id.0].note("commit", format!("has committed up to index {index}"));
        }
    }

    fn delivered(&mut self, receiver: PeerId, message: &Message<'_>) {
        let (term, asked) = if let Some(request) = message.get::<AppendEntries>() {
            (request.term, Asked::Append { last: last_in(request) })
        } else if let Some(request) = message.get::<RequestVote>().filter(|it| !it.pre_vote) {
            (request.term, Asked::Vote)
        } else if let Some(request) = message.get::<InstallSnapshot>() {
            (request.term, Asked::Snapshot)
        } else {
            return;
        };
        self.unanswered.insert(message.call(), Unanswered { receiver, term, asked });
    }

    fn replies(&mut self, id: PeerId, message: &Message<'_>) {
        let Some(call) = self.unanswered.remove(&message.call()) else { return };
        let appended = message.get::<AppendEntriesReply>();
        let term = (appended.map(|reply| reply.term))
            .or(message.get::<RequestVoteReply>().map(|reply| reply.term))
            .or(message.get::<InstallSnapshotReply>().map(|reply| reply.term));
        let Some(term) = term else { return };
        let server = &mut self.servers[id.0];
        let follows = term == call.term && !matches!(call.asked, Asked::Vote);
        server.shows(term, if follows { Role::Follower } else { Role::Voter });
        let (Asked::Append { last }, Some(reply)) = (call.asked, appended) else { return };
        if !server.is_in(term) {
            return;
        }
        if reply.success {
            self.monitor.with_tree(|tree| server.log.acknowledges(tree, call.term, last));
        } else if let Some(conflict) = reply.conflict.filter(|_| follows) {
            server.log.has_length(term, conflict.log_length);
        }
    }

    fn publish(&mut self, id: PeerId) {
        self.monitor.with_tree(|tree| self.servers[id.0].publish(tree, &self.first_configuration));
    }
}
