//! The thread that owns the store. It gives commands to Raft, applies entries and answers clerks.
//!
//! One thread does all three, so the store needs no lock. It also means that an entry cannot be
//! applied between the call of Raft's `start` and the moment at which its request is put in `waiting`.

use std::collections::BTreeMap;
use std::iter;
use std::sync::Arc;

use contract::{Apply, Entry, Index, Payload, RaftPeer, Started, Term};
use labrpc::{Responder, codec};
use labrt::channel::{self, Receiver};
use labrt::select;
use labrt::time::Duration;
use raft::Raft;

use crate::messages::{Command, Reply};
use crate::snapshots::Snapshotter;
use crate::store::Store;

/// Raft does not announce that it has stepped down, so the service asks it this often.
const LEADER_CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// An entry takes no further command once its keys and values have this many bytes.
const MAX_BATCH_BYTES: usize = 32 * 1024;

/// What arrives in the service's inbox.
pub enum Event {
    /// A clerk's request, and the way to reply to it.
    Request(Command, Responder<Reply>),
    Kill,
}

/// Requests that share one entry. On a real disk Raft waits for every save, and the requests that
/// arrive meanwhile then cost one more save, instead of one each.
#[derive(Default)]
struct Batch {
    commands: Vec<Command>,
    responders: Vec<Responder<Reply>>,
}

impl Batch {
    /// Takes `first`, and the requests that are waiting behind it. `None` if the server is killed.
    fn gather(first: Event, events: &Receiver<Event>) -> Option<Batch> {
        let mut batch = Batch::default();
        let mut size = 0;
        for event in iter::once(first).chain(events.try_iter()) {
            let Event::Request(command, responder) = event else { return None };
            size += command.size();
            batch.commands.push(command);
            batch.responders.push(responder);
            if size >= MAX_BATCH_BYTES {
                break;
            }
        }
        Some(batch)
    }
}

pub struct Service {
    raft: Arc<Raft>,
    store: Store,
    /// `None` if this server takes no snapshots.
    snapshotter: Option<Snapshotter>,
    /// The requests that wait for their entries to commit. An index alone does not identify an
    /// entry, as a later leader may put another one there. An index and a term do (section 5.3).
    /// They are in the order of the entry's commands.
    waiting: BTreeMap<(Index, Term), Vec<Responder<Reply>>>,
}

impl Service {
    pub fn new(raft: Arc<Raft>, store: Store, snapshotter: Option<Snapshotter>) -> Service {
        Service { raft, store, snapshotter, waiting: BTreeMap::new() }
    }

    /// The thread's loop, which ends when the server is killed.
    pub fn run(mut self, events: &Receiver<Event>, applies: &Receiver<Apply>) {
        let leader_checks = channel::tick(LEADER_CHECK_INTERVAL);
        loop {
            select! {
                recv(events) -> first => {
                    let Ok(first) = first else { return };
                    let Some(batch) = Batch::gather(first, events) else { return };
                    self.on_requests(batch);
                },
                recv(applies) -> first => {
                    // The channel closes when Raft's thread ends.
                    let Ok(first) = first else { return };
                    self.on_apply(first);
                    // Entries often commit together. Apply them all before any snapshot is taken.
                    for apply in applies.try_iter() {
                        self.on_apply(apply);
                    }
                },
                recv(leader_checks) -> _ => self.refuse_stale_requests(),
            }
            if let Some(snapshotter) = &mut self.snapshotter {
                snapshotter.take_snapshot_if_due(&self.store);
            }
        }
    }

    /// Section 8: a leader puts the commands in the log, and any other server sends the clerks on.
    /// The leader does not reply yet, because the entry may never commit.
    fn on_requests(&mut self, batch: Batch) {
        match self.raft.start(codec::encode(&batch.commands).into()) {
            Ok(Started { index, term }) => {
                self.waiting.insert((index, term), batch.responders);
            }
            Err(_) => refuse(batch.responders),
        }
    }

    /// Applies what Raft has committed. This happens on every server, leader or not.
    fn on_apply(&mut self, apply: Apply) {
        match apply {
            Apply::Entry { index, entry } => self.apply_entry(index, &entry),
            // Figure 13, step 8: this server had fallen behind, and gets the leader's store.
            Apply::Snapshot { data, .. } => self.store = restore(&data),
        }
    }

    /// Figure 2, "Leaders": executes a committed entry, and only then replies to its clerks.
    fn apply_entry(&mut self, index: Index, entry: &Entry) {
        let mut commands: Vec<Command> = Vec::new();
        let mut command_size = 0;
        if let Payload::Command(bytes) = &entry.payload {
            commands = codec::decode(bytes).expect("the log holds only commands");
            command_size = bytes.len();
        }
        // A no-op or a configuration has no command, but the store still has to count its index.
        self.store.advance_to(index);
        let responders = self.waiting.remove(&(index, entry.term)).unwrap_or_default();
        let mut responders = responders.into_iter();
        for command in commands {
            let value = self.store.execute(command);
            if let Some(responder) = responders.next() {
                responder.reply(Reply::Done(value.to_owned()));
            }
        }
        if let Some(snapshotter) = &mut self.snapshotter {
            snapshotter.record_applied(command_size);
        }
    }

    /// Sends on the clerks whose requests are from a term that this server no longer leads.
    ///
    /// They could otherwise wait for ever: the index may get another entry or none, or a snapshot
    /// may skip it. If the entry commits after all, the clerk's retry does no harm, as the store
    /// executes each write only once.
    fn refuse_stale_requests(&mut self) {
        if self.waiting.is_empty() {
            return;
        }
        let state = self.raft.state();
        // Take all requests out, and put back those that may still succeed.
        let requests = std::mem::take(&mut self.waiting);
        for ((index, term), responders) in requests {
            if state.is_leader && state.term == term {
                self.waiting.insert((index, term), responders);
            } else {
                log::debug!("no longer leads term {term}, and gives up on index {index}");
                refuse(responders);
            }
        }
    }
}

fn refuse(responders: Vec<Responder<Reply>>) {
    for responder in responders {
        responder.reply(Reply::TryAnother);
    }
}

/// The store that `snapshot` holds. A server that cannot read its snapshot panics, because without
/// that data its answers would be wrong.
pub fn restore(snapshot: &[u8]) -> Store {
    match Store::restore(snapshot) {
        Ok(store) => store,
        Err(corrupt) => panic!("{corrupt}"),
    }
}
