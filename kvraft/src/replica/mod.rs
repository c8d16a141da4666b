//! The loop that every service on Raft needs: propose, wait, apply, snapshot.
//!
//! A service writes a [`Machine`], which has no clock, thread or network. A [`Replica`] runs one
//! copy of it on a Raft peer, and a clerk finds the leader with [`Servers`]. Lab 3's store is one
//! such machine. Lab 4's controller and its sharded store are two more.

mod machine;
mod servers;
mod service;
mod snapshots;

use std::sync::Arc;

use contract::kv::ServerSetup;
use contract::{PeerState, RaftPeer};
use labrpc::{Request, Server};
use labrt::channel::{self, Sender};
use labrt::thread;
use raft::Raft;

pub use self::machine::{CorruptSnapshot, Machine, Reply, decode_snapshot};
pub use self::servers::Servers;
use self::service::{Caller, Event, Service};
use self::snapshots::Snapshotter;

/// One server's copy of a machine. The work is done by its threads, and this is the handle to them.
pub struct Replica<M: Machine> {
    raft: Arc<Raft>,
    server: Server,
    inbox: Sender<Event<M>>,
}

impl<M: Machine> Replica<M> {
    /// Starts from the stored snapshot, or else from `empty`.
    ///
    /// # Panics
    ///
    /// If the stored snapshot is corrupt.
    pub fn start(setup: ServerSetup, empty: M) -> Replica<M> {
        let persister = setup.raft.persister.clone();
        // Raft applies only the entries after the saved snapshot, so the machine has to start from it.
        let snapshot = persister.snapshot();
        let machine = if snapshot.is_empty() { empty } else { service::restore(&snapshot) };

        let server = setup.raft.server.clone();
        let raft = Arc::new(Raft::new(setup.raft));
        let mut snapshotter = None;
        if let Some(threshold) = setup.snapshot_threshold {
            snapshotter = Some(Snapshotter::spawn(threshold, persister, raft.clone()));
        }
        let service = Service::new(raft.clone(), machine, snapshotter);
        let (inbox, events) = channel::unbounded();
        thread::spawn(move || service.run(&events, &setup.applies));
        Replica { raft, server, inbox }
    }

    /// Answers each request of the type `R` by making a command of it, and executing that.
    pub fn serve<R>(&self, make_command: fn(R) -> M::Command)
    where
        R: Request<Reply = Reply<M::Output>>,
    {
        self.server.forward(&self.inbox, move |request, responder| {
            Event::Request(make_command(request), Caller::Remote(responder))
        });
    }

    /// Executes a command of this server's own. It waits until the command has been applied, or
    /// this server no longer leads.
    pub fn submit(&self, command: M::Command) -> Reply<M::Output> {
        let (caller, reply) = channel::bounded(1);
        // If the service has stopped, the send drops `caller`, and that ends the wait.
        let _ = self.inbox.send(Event::Request(command, Caller::Local(caller)));
        reply.recv().unwrap_or(Reply::TryAnother)
    }

    /// A copy of the machine as it is here, which may be behind the others. `None` once killed.
    pub fn copy(&self) -> Option<M> {
        let (caller, copy) = channel::bounded(1);
        self.inbox.send(Event::Copy(caller)).ok()?;
        copy.recv().ok()
    }

    /// The state of the Raft peer.
    pub fn state(&self) -> PeerState {
        self.raft.state()
    }

    /// Ends the threads of this replica and of its Raft peer.
    pub fn kill(&self) {
        // The send fails if the service has stopped already, which does no harm.
        let _ = self.inbox.send(Event::Kill);
        self.raft.kill();
    }
}
