//! The reference Raft: one thread a peer, round a pure state machine.
//!
//! The state machine is in `core`. It has no clock, thread, disk or network: events go in, and
//! things to save, send and apply come out. The `driver` is the thread that owns it, so no lock
//! guards it. [`Raft`] only posts to that thread's inbox.
//!
//! It has elections, replication, snapshots in pieces and joint consensus. It answers pre-votes but
//! does not ask for them, and leaves out leadership transfer and reads that bypass the log.

mod core;
mod driver;
mod storage;

use contract::{
    Bytes, ChangeRefused, Index, Members, NotLeader, PeerSetup, PeerState, RaftPeer, Started,
};
use labrt::channel::{self, Sender};

use crate::driver::Event;

/// A Raft peer.
pub struct Raft {
    inbox: Sender<Event>,
}

impl Raft {
    /// Posts an event and waits for its answer. `None` once the peer has been killed.
    fn ask<T>(&self, event: impl FnOnce(Sender<T>) -> Event) -> Option<T> {
        let (tx, answer) = channel::bounded(1);
        self.inbox.send(event(tx)).ok()?;
        answer.recv().ok()
    }
}

impl RaftPeer for Raft {
    /// Panics if the persister holds something other than what this Raft saves. To start afresh
    /// instead would break the promises of the peer's earlier life.
    fn new(setup: PeerSetup) -> Raft {
        match storage::load(&setup.persister, &setup.members) {
            Ok(stored) => Raft { inbox: driver::start(setup, stored) },
            Err(error) => panic!("{} cannot start: {error}", setup.me),
        }
    }

    fn state(&self) -> PeerState {
        self.ask(Event::State).unwrap_or_default()
    }

    fn start(&self, command: Bytes) -> Result<Started, NotLeader> {
        self.ask(|answer| Event::Start(command, answer)).unwrap_or(Err(NotLeader::default()))
    }

    /// Returns once the shorter log has been saved, so that the service sees its new size.
    fn snapshot(&self, index: Index, data: Bytes) {
        self.ask(|saved| Event::Snapshot(index, data, saved));
    }

    fn change_members(&self, members: Members) -> Result<(), ChangeRefused> {
        self.ask(|answer| Event::ChangeMembers(members, answer))
            .unwrap_or(Err(NotLeader::default().into()))
    }

    fn kill(&self) {
        // A second kill finds the inbox closed.
        let _ = self.inbox.send(Event::Kill);
    }
}
