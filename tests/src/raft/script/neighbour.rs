//! A neighbour that the test plays: a correct voter and follower, behind a link that the script
//! can make lose or delay what it likes.

use std::fmt;
use std::sync::Arc;

use contract::{
    AppendEntries, AppendEntriesReply, Conflict, Index, InstallSnapshot, InstallSnapshotReply,
    PeerId, RequestVote, RequestVoteReply, Term,
};
use labrpc::{Request, Responder};
use labrt::channel;
use labrt::node::Node;
use monitor::Position;
use parking_lot::Mutex;

use crate::raft::cluster::Cluster;
use crate::raft::service::Snapshots;

/// What a neighbour does with a kind of request.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Response {
    /// The request is lost.
    #[default]
    Ignore,
    Answer,
    /// It is handled, but the reply is delayed until the script releases it.
    Hold,
    /// It is lost if it brings entries past this index.
    AnswerUpTo(Index),
    /// It is lost if it is an InstallSnapshot.
    AnswerAllButSnapshots,
}

impl fmt::Display for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Response::Ignore => f.write_str("do not get"),
            Response::Answer => f.write_str("answer"),
            Response::Hold => f.write_str("are slow to answer"),
            Response::AnswerAllButSnapshots => f.write_str("get no snapshot, but otherwise answer"),
            Response::AnswerUpTo(index) => {
                write!(f, "get no entry past index {index}, but otherwise answer")
            }
        }
    }
}

/// A reply that is ready to go.
pub struct Reply(Box<dyn FnOnce() + Send>);

impl Reply {
    pub fn send(self) {
        (self.0)();
    }
}

pub struct Neighbour {
    id: PeerId,
    pub term: Term,
    voted_for: Option<PeerId>,
    /// The term of each entry. What a snapshot has replaced counts as being of the snapshot's term.
    pub log: Vec<Term>,
    covered: Index,
    incoming: (Index, Vec<u8>),
    snapshots: Arc<Snapshots>,
    pub votes: Response,
    pub appends: Response,
    pub held: Vec<Reply>,
}

/// A request on its way to the neighbour's thread. It returns the reply, if that is to go at once.
type Task = Box<dyn FnOnce(&mut Neighbour) -> Option<Reply> + Send>;

/// Gives the reply to an `R` and whether to hold it, or loses the request.
type Handler<R> = fn(&mut Neighbour, R) -> Option<(<R as Request>::Reply, Response)>;

/// Makes a task of each `R`.
fn task<R: Request>(handle: Handler<R>) -> impl Fn(R, Responder<R::Reply>) -> Task {
    move |request, responder| {
        Box::new(move |neighbour| {
            let (reply, response) = handle(neighbour, request)?;
            let reply = Reply(Box::new(move || responder.reply(reply)));
            if response != Response::Hold {
                return Some(reply);
            }
            neighbour.held.push(reply);
            None
        })
    }
}

impl Neighbour {
    pub fn start(id: PeerId, cluster: &Cluster) -> Arc<Mutex<Neighbour>> {
        let neighbour = Arc::new(Mutex::new(Neighbour {
            id,
            term: Term(0),
            voted_for: None,
            log: Vec::new(),
            covered: Index(0),
            incoming: Default::default(),
            snapshots: cluster.program.snapshots.clone(),
            votes: Response::Ignore,
            appends: Response::Ignore,
            held: Vec::new(),
        }));
        let (inbox, tasks) = channel::unbounded::<Task>();
        let server = cluster.network().new_server(cluster.host(id), &Node::current());
        server.forward(&inbox, task(Neighbour::on_request_vote));
        server.forward(&inbox, task(Neighbour::on_append_entries));
        server.forward(&inbox, task(Neighbour::on_install_snapshot));
        server.ignore_others();
        cluster.monitor.script(id);
        cluster.network().serve(cluster.host(id));
        let shared = neighbour.clone();
        labrt::thread::spawn(move || {
            for task in tasks {
                // Sending may switch threads, so it waits until the neighbour is unlocked.
                let reply = task(&mut shared.lock());
                if let Some(reply) = reply {
                    reply.send();
                }
            }
        });
        neighbour
    }

    pub fn last(&self) -> Position {
        Position {
            term: self.log.last().copied().unwrap_or_default(),
            index: Index(self.log.len() as u64),
        }
    }

    pub fn observe(&mut self, term: Term) {
        if term > self.term {
            self.term = term;
            self.voted_for = None;
        }
    }

    /// Whether its term and its vote still let it vote for `candidate` in `term`.
    pub fn may_vote(&self, term: Term, candidate: PeerId) -> bool {
        term > self.term || (term == self.term && self.voted_for.is_none_or(|id| id == candidate))
    }

    pub fn is_candidate_in(&self, term: Term) -> bool {
        self.term == term && self.voted_for == Some(self.id)
    }

    /// Votes for `candidate`, which may be itself, by messages that are never really sent.
    pub fn vote(&mut self, term: Term, candidate: PeerId) {
        self.term = term;
        self.voted_for = Some(candidate);
    }

    /// Becomes a candidate of `term` whose log has these terms, unless that term is over for it and
    /// its request is a late one. Returns the end of that log.
    pub fn campaign(&mut self, term: Term, terms: &[u64]) -> Position {
        if term >= self.term {
            self.vote(term, self.id);
            self.log = terms.iter().copied().map(Term).collect();
            self.covered = Index(0);
        }
        Position {
            term: Term(terms.last().copied().unwrap_or(0)),
            index: Index(terms.len() as u64),
        }
    }

    fn on_request_vote(&mut self, request: RequestVote) -> Option<(RequestVoteReply, Response)> {
        let up_to_date =
            Position { term: request.last_log_term, index: request.last_log_index } >= self.last();
        // Pre-votes always get through, so that a script meets every design as a real candidate.
        if request.pre_vote {
            let vote_granted = up_to_date && request.term > self.term;
            return Some((RequestVoteReply { term: self.term, vote_granted }, Response::Answer));
        }
        if self.votes == Response::Ignore {
            return None;
        }
        self.observe(request.term);
        let vote_granted = request.term == self.term
            && up_to_date
            && *self.voted_for.get_or_insert(request.candidate_id) == request.candidate_id;
        Some((RequestVoteReply { term: self.term, vote_granted }, self.votes))
    }

    fn on_append_entries(
        &mut self,
        request: AppendEntries,
    ) -> Option<(AppendEntriesReply, Response)> {
        let (prev, log_length) = (request.prev_log_index, self.last().index);
        match self.appends {
            Response::Ignore => return None,
            Response::AnswerUpTo(limit) if prev + request.entries.len() as u64 > limit => {
                return None;
            }
            _ => self.observe(request.term),
        }
        let mut reply = AppendEntriesReply { term: self.term, success: false, conflict: None };
        if request.term < self.term {
            return Some((reply, self.appends));
        }
        let term = prev.0.checked_sub(1).and_then(|at| self.log.get(at as usize).copied());
        reply.success = prev <= self.covered || term == Some(request.prev_log_term);
        if reply.success {
            for (at, entry) in (prev.0 as usize..).zip(&request.entries) {
                if at >= self.covered.0 as usize && self.log.get(at) != Some(&entry.term) {
                    self.log.truncate(at);
                    self.log.push(entry.term);
                }
            }
        } else {
            let before =
                term.map_or(self.log.len(), |term| self.log.partition_point(|&other| other < term));
            reply.conflict = Some(Conflict {
                term,
                first_index: self.covered.max(Index(before as u64)) + 1,
                log_length,
            });
        }
        Some((reply, self.appends))
    }

    fn on_install_snapshot(
        &mut self,
        piece: InstallSnapshot,
    ) -> Option<(InstallSnapshotReply, Response)> {
        if matches!(self.appends, Response::Ignore | Response::AnswerAllButSnapshots) {
            return None;
        }
        self.observe(piece.term);
        let (index, offset) = (piece.last_included_index, piece.offset as usize);
        if offset == 0 && self.incoming.0 != index {
            self.incoming = (index, Vec::new());
        }
        let (incoming, bytes) = &mut self.incoming;
        let success = piece.term == self.term && *incoming == index && offset <= bytes.len();
        if success {
            bytes.extend(piece.data.iter().skip(bytes.len() - offset));
        }
        if success && piece.done && index > self.covered {
            self.snapshots.expect(piece.leader_id, "sent", index, &bytes[..].into());
            if self.log.get(index.0 as usize - 1) != Some(&piece.last_included_term) {
                self.log = vec![piece.last_included_term; index.0 as usize];
            }
            self.covered = index;
        }
        Some((InstallSnapshotReply { term: self.term, success }, self.appends))
    }
}
