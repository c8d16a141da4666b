//! The thread that owns the machine. It gives commands to Raft, applies entries and answers clerks.
//!
//! One thread does all three, so the machine needs no lock. It also means that an entry cannot be
//! applied between the call of Raft's `start` and the moment at which its request is put in `waiting`.

use std::collections::BTreeMap;
use std::iter;
use std::sync::Arc;

use contract::{Apply, Entry, Index, Payload, RaftPeer, Started, Term};
use labrpc::{Responder, codec};
use labrt::channel::{self, Receiver, Sender};
use labrt::select;
use labrt::time::Duration;
use raft::Raft;

use super::snapshots::Snapshotter;
use super::{Machine, Reply, decode_snapshot};

/// Raft does not announce that it has stepped down, so the service asks it this often.
const LEADER_CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// An entry takes no further command once its commands have this many bytes.
const MAX_BATCH_BYTES: usize = 32 * 1024;

/// What arrives in the service's inbox.
pub enum Event<M: Machine> {
    /// A command, and who waits for it.
    Request(M::Command, Caller<M>),
    /// Asks for a copy of the machine.
    Copy(Sender<M>),
    Kill,
}

/// Who waits for a command's output.
pub enum Caller<M: Machine> {
    /// A clerk, or a server of another cluster.
    Remote(Responder<Reply<M::Output>>),
    /// Another thread of this server.
    Local(Sender<Reply<M::Output>>),
}

impl<M: Machine> Caller<M> {
    fn reply(self, reply: Reply<M::Output>) {
        match self {
            Caller::Remote(responder) => responder.reply(reply),
            // The send fails if that thread has ended, which does no harm.
            Caller::Local(sender) => _ = sender.send(reply),
        }
    }
}

pub struct Service<M: Machine> {
    raft: Arc<Raft>,
    machine: M,
    /// `None` if this server takes no snapshots.
    snapshotter: Option<Snapshotter<M>>,
    /// The requests that wait for their entries to commit. An index alone does not identify an
    /// entry, as a later leader may put another one there. An index and a term do (section 5.3).
    /// They are in the order of the entry's commands.
    waiting: BTreeMap<(Index, Term), Vec<Caller<M>>>,
}

impl<M: Machine> Service<M> {
    pub fn new(raft: Arc<Raft>, machine: M, snapshotter: Option<Snapshotter<M>>) -> Service<M> {
        Service { raft, machine, snapshotter, waiting: BTreeMap::new() }
    }

    /// The thread's loop, which ends when the server is killed.
    pub fn run(mut self, events: &Receiver<Event<M>>, applies: &Receiver<Apply>) {
        let leader_checks = channel::tick(LEADER_CHECK_INTERVAL);
        loop {
            select! {
                recv(events) -> first => {
                    let Ok(first) = first else { return };
                    if !self.on_events(first, events) {
                        return;
                    }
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
                snapshotter.take_snapshot_if_due(&self.machine);
            }
        }
    }

    /// Handles `first`, and the events that are waiting behind it. False if the server is killed.
    ///
    /// Their commands share one entry. On a real disk Raft waits for every save, and the requests
    /// that arrive meanwhile then cost one more save, instead of one each.
    fn on_events(&mut self, first: Event<M>, events: &Receiver<Event<M>>) -> bool {
        let (mut commands, mut callers) = (Vec::new(), Vec::new());
        let mut size = 0;
        for event in iter::once(first).chain(events.try_iter()) {
            match event {
                Event::Request(command, caller) => {
                    size += M::size_of(&command);
                    commands.push(command);
                    callers.push(caller);
                }
                Event::Copy(sender) => _ = sender.send(self.machine.clone()),
                Event::Kill => return false,
            }
            if size >= MAX_BATCH_BYTES {
                break;
            }
        }
        if !commands.is_empty() {
            self.propose(&commands, callers);
        }
        true
    }

    /// Section 8: a leader puts the commands in the log, and any other server sends the clerks on.
    /// The leader does not reply yet, because the entry may never commit.
    fn propose(&mut self, commands: &[M::Command], callers: Vec<Caller<M>>) {
        match self.raft.start(codec::encode(commands).into()) {
            Ok(Started { index, term }) => {
                self.waiting.insert((index, term), callers);
            }
            Err(_) => refuse(callers),
        }
    }

    /// Applies what Raft has committed. This happens on every server, leader or not.
    fn on_apply(&mut self, apply: Apply) {
        match apply {
            Apply::Entry { index, entry } => self.apply_entry(index, &entry),
            // Figure 13, step 8: this server had fallen behind, and gets the leader's machine.
            Apply::Snapshot { data, .. } => self.machine = restore(&data),
        }
    }

    /// Figure 2, "Leaders": executes a committed entry, and only then replies to its clerks.
    fn apply_entry(&mut self, index: Index, entry: &Entry) {
        let mut commands: Vec<M::Command> = Vec::new();
        let mut command_size = 0;
        if let Payload::Command(bytes) = &entry.payload {
            commands = codec::decode(bytes).expect("the log holds only commands");
            command_size = bytes.len();
        }
        // A no-op or a configuration has no command, but the machine still has to count its index.
        self.machine.advance_to(index);
        let callers = self.waiting.remove(&(index, entry.term)).unwrap_or_default();
        let mut callers = callers.into_iter();
        for command in commands {
            match callers.next() {
                Some(caller) => caller.reply(Reply::Done(self.machine.execute(command))),
                None => self.machine.execute_without_output(command),
            }
        }
        if let Some(snapshotter) = &mut self.snapshotter {
            snapshotter.record_applied(command_size);
        }
    }

    /// Sends on the clerks whose requests are from a term that this server no longer leads.
    ///
    /// They could otherwise wait for ever: the index may get another entry or none, or a snapshot
    /// may skip it. If the entry commits after all, the clerk's retry does no harm, as the machine
    /// executes each write only once.
    fn refuse_stale_requests(&mut self) {
        if self.waiting.is_empty() {
            return;
        }
        let state = self.raft.state();
        // Take all requests out, and put back those that may still succeed.
        let requests = std::mem::take(&mut self.waiting);
        for ((index, term), callers) in requests {
            if state.is_leader && state.term == term {
                self.waiting.insert((index, term), callers);
            } else {
                log::debug!("no longer leads term {term}, and gives up on index {index}");
                refuse(callers);
            }
        }
    }
}

fn refuse<M: Machine>(callers: Vec<Caller<M>>) {
    for caller in callers {
        caller.reply(Reply::TryAnother);
    }
}

/// The machine that `snapshot` holds. A server that cannot read its snapshot panics, because without
/// that data its answers would be wrong.
pub fn restore<M: Machine>(snapshot: &[u8]) -> M {
    match decode_snapshot(snapshot) {
        Ok(machine) => machine,
        Err(corrupt) => panic!("{corrupt}"),
    }
}
