//! The peer's one thread. It hands events to the core, and then saves and sends what the core has
//! produced. All waiting, saving and sending happens here, and none of Raft's decisions.

use contract::{
    AppendEntries, AppendEntriesReply, ApplySender, Bytes, ChangeRefused, Index, InstallSnapshot,
    InstallSnapshotReply, Members, NotLeader, PeerId, PeerSetup, PeerState, RequestVote,
    RequestVoteReply, Started, Term,
};
use labrpc::{End, NoReply, Responder};
use labrt::channel::{self, Receiver, Sender};
use labrt::thread;
use labrt::time::Instant;

use crate::core::{Core, Persistent, Request, SentEntries, SentPiece};
use crate::storage::Storage;

/// After one event, the driver handles up to this many more that are waiting already. They then
/// share one save, and one request to each follower. The limit keeps heartbeats going under load.
const MAX_EXTRA_EVENTS: usize = 256;

/// Everything that can happen to a peer, except for time passing.
pub enum Event {
    // Calls of `Raft`'s methods. The caller waits for its answer at the other end of the `Sender`.
    State(Sender<PeerState>),
    Start(Bytes, Sender<Result<Started, NotLeader>>),
    Compact(Index, Bytes, Sender<()>),
    ChangeMembers(Members, Sender<Result<(), ChangeRefused>>),
    Kill,

    // Requests from other peers. Every event is as large as the largest, so that one is in a box.
    RequestVote(RequestVote, Responder<RequestVoteReply>),
    AppendEntries(AppendEntries, Responder<AppendEntriesReply>),
    InstallSnapshot(Box<InstallSnapshot>, Responder<InstallSnapshotReply>),

    // Replies to this peer's requests: who replied, what had been sent, and the reply.
    VoteReply(PeerId, Term, RequestVoteReply),
    AppendReply(PeerId, SentEntries, AppendEntriesReply),
    SnapshotReply(PeerId, SentPiece, InstallSnapshotReply),
    /// A call has failed. The next heartbeat or election tries again, so there is nothing to do.
    CallFailed,
}

/// A reply that is held back until the next save. If a peer sent "you have my vote" and crashed
/// before it saved that vote, it could vote again in the same term.
enum PendingReply {
    Vote(Responder<RequestVoteReply>, RequestVoteReply),
    Append(Responder<AppendEntriesReply>, AppendEntriesReply),
    Snapshot(Responder<InstallSnapshotReply>, InstallSnapshotReply),
    Compacted(Sender<()>),
}

struct Driver {
    core: Core,
    storage: Storage,
    peers: Vec<End>,
    applies: ApplySender,
    /// The sending end of this thread's own inbox, where replies are to arrive.
    inbox: Sender<Event>,
    pending_replies: Vec<PendingReply>,
    /// The core counts time from here.
    start_time: Instant,
}

/// Starts a peer's thread, and returns its inbox.
pub fn spawn(setup: PeerSetup, persistent: Persistent) -> Sender<Event> {
    let (inbox, events) = channel::unbounded();
    setup.server.forward(&inbox, Event::RequestVote);
    setup.server.forward(&inbox, Event::AppendEntries);
    setup
        .server
        .forward(&inbox, |request, responder| Event::InstallSnapshot(Box::new(request), responder));
    let driver = Driver {
        core: Core::new(setup.me, setup.peers.len(), persistent, labrt::rand::u64()),
        storage: Storage::new(setup.persister),
        peers: setup.peers,
        applies: setup.applies,
        inbox: inbox.clone(),
        pending_replies: Vec::new(),
        start_time: Instant::now(),
    };
    thread::spawn(move || driver.run(&events));
    inbox
}

impl Driver {
    /// The thread's loop, which ends when the peer is killed.
    fn run(mut self, events: &Receiver<Event>) {
        loop {
            // `None` if a timer of the core's runs out before any event arrives.
            let first = events.recv_deadline(self.start_time + self.core.next_deadline()).ok();
            self.core.set_time(self.start_time.elapsed());

            let already_waiting = events.try_iter().take(MAX_EXTRA_EVENTS);
            for event in first.into_iter().chain(already_waiting) {
                if matches!(event, Event::Kill) {
                    return;
                }
                self.handle(event);
            }
            // The timers come after the events, so that a heartbeat which has been waiting in the
            // inbox still prevents an election.
            self.core.tick();
            self.save_and_send();
        }
    }

    /// Calls the core's method for one event.
    fn handle(&mut self, event: Event) {
        match event {
            Event::State(caller) => answer(&caller, self.core.state()),
            Event::Start(command, caller) => {
                // This need not wait for the save: `start` does not promise that the entry commits.
                let result = self.core.start(command);
                answer(&caller, result);
            }
            Event::Compact(index, data, caller) => {
                self.core.compact(index, data);
                self.pending_replies.push(PendingReply::Compacted(caller));
            }
            Event::ChangeMembers(members, caller) => {
                let result = self.core.change_members(members);
                answer(&caller, result);
            }
            Event::RequestVote(request, responder) => {
                let reply = self.core.on_request_vote(&request);
                self.pending_replies.push(PendingReply::Vote(responder, reply));
            }
            Event::AppendEntries(request, responder) => {
                let reply = self.core.on_append_entries(request);
                self.pending_replies.push(PendingReply::Append(responder, reply));
            }
            Event::InstallSnapshot(request, responder) => {
                let reply = self.core.on_install_snapshot(*request);
                self.pending_replies.push(PendingReply::Snapshot(responder, reply));
            }
            Event::VoteReply(from, term, reply) => self.core.on_vote_reply(from, term, &reply),
            Event::AppendReply(from, sent, reply) => self.core.on_append_reply(from, sent, &reply),
            Event::SnapshotReply(from, sent, reply) => {
                self.core.on_snapshot_reply(from, sent, &reply);
            }
            Event::CallFailed | Event::Kill => {}
        }
    }

    /// Figure 2, "Persistent state": saves first, because any reply, request or apply may depend on
    /// what has changed. No message to another peer and no apply is sent from anywhere else.
    fn save_and_send(&mut self) {
        let unsaved = self.core.take_unsaved();
        self.storage.save(unsaved, self.core.persistent());

        for pending in self.pending_replies.drain(..) {
            match pending {
                PendingReply::Vote(responder, reply) => responder.reply(reply),
                PendingReply::Append(responder, reply) => responder.reply(reply),
                PendingReply::Snapshot(responder, reply) => responder.reply(reply),
                PendingReply::Compacted(caller) => answer(&caller, ()),
            }
        }
        for (to, request) in self.core.take_requests() {
            send_request(&self.peers[to.0], to, request, &self.inbox);
        }
        while let Some(apply) = self.core.take_next_apply() {
            self.applies.send(apply);
        }
    }
}

/// Answers a thread that has called one of `Raft`'s methods.
#[track_caller]
fn answer<T>(caller: &Sender<T>, value: T) {
    // The send fails only if the caller is gone, and then nobody needs the answer.
    let _ = caller.send(value);
}

/// Starts a call to the peer `to`, and does not wait for it. When the call ends, the closure turns
/// its result into an event for `inbox`.
fn send_request(end: &End, to: PeerId, request: Request, inbox: &Sender<Event>) {
    match request {
        Request::Vote(request) => {
            let term = request.term;
            end.start(&request, inbox, move |result| match result {
                Ok(reply) => Event::VoteReply(to, term, reply),
                Err(NoReply) => Event::CallFailed,
            });
        }
        Request::Append(request, sent) => {
            end.start(&request, inbox, move |result| match result {
                Ok(reply) => Event::AppendReply(to, sent, reply),
                Err(NoReply) => Event::CallFailed,
            });
        }
        Request::Install(request, sent) => {
            end.start(&request, inbox, move |result| match result {
                Ok(reply) => Event::SnapshotReply(to, sent, reply),
                Err(NoReply) => Event::CallFailed,
            });
        }
    }
}
