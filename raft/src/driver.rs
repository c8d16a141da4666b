//! The peer's one thread: it feeds the core with events, and carries out what the core asks for.

use contract::{
    AppendEntries, AppendEntriesReply, ApplySender, Bytes, ChangeRefused, Index, InstallSnapshot,
    InstallSnapshotReply, Members, NotLeader, PeerId, PeerSetup, PeerState, RequestVote,
    RequestVoteReply, Started, Term,
};
use labrpc::{End, Responder};
use labrt::channel::{self, Receiver, Sender};
use labrt::thread;
use labrt::time::Instant;

use crate::core::{AppendSent, Core, Message, PieceSent, Stored};
use crate::storage::Storage;

/// Events that are handled before their effects go out together: one save, one message a follower.
const MOST_EVENTS_A_BATCH: usize = 256;

/// Everything that can happen to a peer, except for time passing.
pub enum Event {
    State(Sender<PeerState>),
    Start(Bytes, Sender<Result<Started, NotLeader>>),
    Snapshot(Index, Bytes, Sender<()>),
    ChangeMembers(Members, Sender<Result<(), ChangeRefused>>),
    Kill,
    RequestVote(RequestVote, Responder<RequestVoteReply>),
    AppendEntries(AppendEntries, Responder<AppendEntriesReply>),
    InstallSnapshot(InstallSnapshot, Responder<InstallSnapshotReply>),
    Voted(PeerId, Term, RequestVoteReply),
    Appended(PeerId, AppendSent, AppendEntriesReply),
    Installed(PeerId, PieceSent, InstallSnapshotReply),
    /// A call failed. The timers retry, so there is nothing to do.
    NoReply,
}

/// An answer that has to wait until what it promises has been saved.
enum Promise {
    Vote(Responder<RequestVoteReply>, RequestVoteReply),
    Append(Responder<AppendEntriesReply>, AppendEntriesReply),
    Install(Responder<InstallSnapshotReply>, InstallSnapshotReply),
    Compacted(Sender<()>),
}

struct Driver {
    core: Core,
    storage: Storage,
    peers: Vec<End>,
    applies: ApplySender,
    inbox: Sender<Event>,
    promises: Vec<Promise>,
    /// The core counts time from here.
    born: Instant,
}

/// Starts a peer's thread, and returns its inbox.
pub fn start(setup: PeerSetup, stored: Stored) -> Sender<Event> {
    let (inbox, events) = channel::unbounded();
    setup.server.forward(&inbox, Event::RequestVote);
    setup.server.forward(&inbox, Event::AppendEntries);
    setup.server.forward(&inbox, Event::InstallSnapshot);
    let driver = Driver {
        core: Core::new(setup.me, setup.peers.len(), stored, labrt::rand::u64()),
        storage: Storage::new(setup.persister),
        peers: setup.peers,
        applies: setup.applies,
        inbox: inbox.clone(),
        promises: Vec::new(),
        born: Instant::now(),
    };
    thread::spawn(move || driver.run(&events));
    inbox
}

impl Driver {
    fn run(mut self, events: &Receiver<Event>) {
        loop {
            let first = events.recv_deadline(self.born + self.core.next_deadline()).ok();
            self.core.set_time(self.born.elapsed());
            for event in first.into_iter().chain(events.try_iter().take(MOST_EVENTS_A_BATCH)) {
                if matches!(event, Event::Kill) {
                    return;
                }
                self.handle(event);
            }
            // After the events, so that a heartbeat that waited in the inbox still counts.
            self.core.tick();
            self.flush();
        }
    }

    fn handle(&mut self, event: Event) {
        let Driver { core, promises, .. } = self;
        // A caller's answer cannot be refused: the caller is waiting for it.
        match event {
            Event::State(answer) => _ = answer.send(core.state()),
            Event::Start(command, answer) => _ = answer.send(core.start(command)),
            Event::ChangeMembers(members, answer) => _ = answer.send(core.change_members(members)),
            Event::Snapshot(index, data, saved) => {
                core.compact(index, data);
                promises.push(Promise::Compacted(saved));
            }
            Event::RequestVote(request, to) => {
                promises.push(Promise::Vote(to, core.on_request_vote(&request)))
            }
            Event::AppendEntries(request, to) => {
                promises.push(Promise::Append(to, core.on_append_entries(request)))
            }
            Event::InstallSnapshot(request, to) => {
                promises.push(Promise::Install(to, core.on_install_snapshot(request)));
            }
            Event::Voted(voter, asked_in, reply) => core.on_vote_reply(voter, asked_in, &reply),
            Event::Appended(follower, sent, reply) => core.on_append_reply(follower, sent, &reply),
            Event::Installed(follower, sent, reply) => {
                core.on_snapshot_reply(follower, sent, &reply)
            }
            Event::NoReply | Event::Kill => {}
        }
    }

    /// Saves first: every reply, request and apply may depend on what is saved (Figure 2).
    fn flush(&mut self) {
        self.storage.save(self.core.take_unsaved(), self.core.stored());
        for promise in self.promises.drain(..) {
            match promise {
                Promise::Vote(to, reply) => to.reply(reply),
                Promise::Append(to, reply) => to.reply(reply),
                Promise::Install(to, reply) => to.reply(reply),
                Promise::Compacted(saved) => _ = saved.send(()),
            }
        }
        for (to, message) in self.core.take_messages() {
            send(&self.peers[to.0], to, message, &self.inbox);
        }
        while let Some(apply) = self.core.next_apply() {
            self.applies.send(apply);
        }
    }
}

/// Starts a call whose reply comes back as an event, along with what was asked.
fn send(end: &End, to: PeerId, message: Message, inbox: &Sender<Event>) {
    match message {
        Message::Vote(request) => {
            let term = request.term;
            end.start(&request, inbox, move |reply| {
                reply.map_or(Event::NoReply, |reply| Event::Voted(to, term, reply))
            });
        }
        Message::Append(request, sent) => {
            end.start(&request, inbox, move |reply| {
                reply.map_or(Event::NoReply, |reply| Event::Appended(to, sent, reply))
            });
        }
        Message::Piece(request, sent) => {
            end.start(&request, inbox, move |reply| {
                reply.map_or(Event::NoReply, |reply| Event::Installed(to, sent, reply))
            });
        }
    }
}
