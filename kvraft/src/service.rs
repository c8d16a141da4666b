//! The thread that owns the store: it starts commands, applies entries and answers clerks.
//!
//! Because one thread does all three, a request is always waiting before its entry is applied.

use std::collections::BTreeMap;
use std::iter::once;
use std::sync::Arc;

use contract::{Apply, Entry, Index, Payload, RaftPeer, Started, Term};
use labrpc::{Responder, codec};
use labrt::channel::{self, Receiver};
use labrt::select;
use labrt::time::Duration;
use raft::Raft;

use crate::messages::{Command, Reply};
use crate::snapshots::Snapshots;
use crate::store::Store;

/// Raft does not announce that it has lost its leadership, so the service asks this often.
const TICK: Duration = Duration::from_millis(100);

pub enum Event {
    Request(Command, Responder<Reply>),
    Kill,
}

pub struct Service {
    raft: Arc<Raft>,
    store: Store,
    snapshots: Option<Snapshots>,
    /// The requests that wait for their entries. An index and a term name one entry (section 5.3).
    waiting: BTreeMap<(Index, Term), Responder<Reply>>,
}

impl Service {
    pub fn new(raft: Arc<Raft>, store: Store, snapshots: Option<Snapshots>) -> Service {
        Service { raft, store, snapshots, waiting: BTreeMap::new() }
    }

    pub fn run(mut self, events: &Receiver<Event>, applies: &Receiver<Apply>) {
        let ticks = channel::tick(TICK);
        loop {
            select! {
                recv(events) -> event => match event {
                    Ok(Event::Request(command, responder)) => self.start(&command, responder),
                    Ok(Event::Kill) | Err(_) => return,
                },
                recv(applies) -> apply => match apply {
                    // Entries commit in batches.
                    Ok(first) => once(first).chain(applies.try_iter()).for_each(|a| self.apply(a)),
                    Err(_) => return,
                },
                recv(ticks) -> _ => self.release_hopeless(),
            }
            if let Some(snapshots) = &mut self.snapshots {
                snapshots.take_if_due(&self.store);
            }
        }
    }

    fn start(&mut self, command: &Command, responder: Responder<Reply>) {
        match self.raft.start(codec::encode(command).into()) {
            Ok(Started { index, term }) => _ = self.waiting.insert((index, term), responder),
            Err(_) => responder.reply(Reply::TryAnother),
        }
    }

    fn apply(&mut self, apply: Apply) {
        match apply {
            Apply::Entry { index, entry } => self.apply_entry(index, &entry),
            Apply::Snapshot { data, .. } => self.store = restore(&data),
        }
    }

    fn apply_entry(&mut self, index: Index, entry: &Entry) {
        let (command, size) = match &entry.payload {
            Payload::Command(bytes) => {
                (Some(codec::decode(bytes).expect("the log holds only commands")), bytes.len())
            }
            Payload::Noop | Payload::Configuration(_) => (None, 0),
        };
        let value = self.store.apply(index, command);
        if let Some(responder) = self.waiting.remove(&(index, entry.term)) {
            responder.reply(Reply::Done(value.to_owned()));
        }
        if let Some(snapshots) = &mut self.snapshots {
            snapshots.note_entry(size);
        }
    }

    /// Releases the requests that were started in a term which this server no longer leads. Their
    /// indexes may never be filled, or be filled with other entries, or vanish into a snapshot.
    fn release_hopeless(&mut self) {
        if self.waiting.is_empty() {
            return;
        }
        let state = self.raft.state();
        for ((index, term), responder) in std::mem::take(&mut self.waiting) {
            if state.is_leader && state.term == term {
                self.waiting.insert((index, term), responder);
            } else {
                log::debug!("no longer leads term {term}, and gives up on index {index}");
                responder.reply(Reply::TryAnother);
            }
        }
    }
}

/// A server that cannot read its snapshot stops, since its answers would be wrong.
pub fn restore(snapshot: &[u8]) -> Store {
    Store::restore(snapshot).unwrap_or_else(|corrupt| panic!("{corrupt}"))
}
