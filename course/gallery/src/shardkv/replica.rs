//! The loop that the controller and the store share: propose, wait, apply, snapshot.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use contract::kv::ServerSetup;
use contract::{Apply, Bytes, Index, Payload, PeerState, Persister, RaftPeer, Term};
use labrpc::{End, NoReply, Request, codec};
use labrt::channel::{self, Receiver, RecvTimeoutError, Sender};
use labrt::sync::Mutex;
use labrt::thread;
use labrt::time::{Duration, Instant};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Mistake::*;
use crate::raft::Raft;
use crate::{Release, Switches};

/// How often a waiting thread checks whether it should give up.
const CHECK_INTERVAL: Duration = Duration::from_millis(100);
/// How long a handler or a caller waits, if it has a timeout.
const TIMEOUT: Duration = Duration::from_millis(800);

pub trait Machine: Send + 'static {
    type Command: Serialize + DeserializeOwned;
    type Output: Send;

    fn execute(&mut self, command: Self::Command, switches: &Switches) -> Self::Output;
    fn snapshot(&self, switches: &Switches) -> Bytes;
    fn restore(&mut self, snapshot: &[u8]);
}

pub struct Replica<M: Machine> {
    pub raft: Raft,
    pub switches: Switches,
    pub state: Mutex<State<M>>,
    persister: Persister,
    threshold: Option<usize>,
    killed: AtomicBool,
}

pub struct State<M: Machine> {
    pub machine: M,
    /// The term of the last entry that was applied since this server started.
    pub applied_term: Term,
    /// Each is told the term of the entry that is applied at its index, and the output.
    waiters: BTreeMap<Index, Sender<(Term, M::Output)>>,
}

impl<M: Machine> Replica<M> {
    pub fn start(switches: Switches, setup: ServerSetup, mut machine: M) -> Arc<Replica<M>> {
        let persister = setup.raft.persister.clone();
        if persister.snapshot_size() > 0 {
            machine.restore(&persister.snapshot());
        }
        let replica = Arc::new(Replica {
            raft: Raft::with(switches.clone(), setup.raft),
            switches,
            state: Mutex::new(State { machine, applied_term: Term(0), waiters: BTreeMap::new() }),
            persister,
            threshold: setup.snapshot_threshold,
            killed: AtomicBool::new(false),
        });
        let applier = replica.clone();
        thread::spawn(move || applier.run_applier(&setup.applies));
        replica
    }

    pub fn kill(&self) {
        self.killed.store(true, Ordering::Relaxed);
        self.raft.kill();
        self.state.lock().waiters.clear();
    }

    pub fn is_killed(&self) -> bool {
        self.killed.load(Ordering::Relaxed)
    }

    /// Gives `command` to Raft, and does not wait. False if this server does not lead.
    pub fn propose(&self, command: &M::Command) -> bool {
        self.raft.start(codec::encode(command).into()).is_ok()
    }

    /// Gives `command` to Raft, and waits for its output. `None` means "try another server".
    pub fn submit(&self, command: &M::Command) -> Option<M::Output> {
        let (waiter, result) = channel::bounded(1);
        let mut state = self.state.lock();
        let started = self.raft.start(codec::encode(command).into()).ok()?;
        state.waiters.insert(started.index, waiter);
        drop(state);

        let deadline = Instant::now() + TIMEOUT;
        loop {
            match result.recv_timeout(CHECK_INTERVAL) {
                Ok((term, output)) => return (term == started.term).then_some(output),
                Err(RecvTimeoutError::Disconnected) => return None,
                Err(RecvTimeoutError::Timeout) => {}
            }
            let gives_up = match self.switches.design.release {
                Release::HandlerTimeout => Instant::now() >= deadline,
                _ => self.raft.state() != PeerState { term: started.term, is_leader: true },
            };
            if gives_up {
                return None;
            }
        }
    }

    fn snapshot_if_due(&self, machine: &M, index: Index) {
        if self.threshold.is_some_and(|limit| self.persister.state_size() >= limit) {
            self.raft.snapshot(index, machine.snapshot(&self.switches));
        }
    }

    fn run_applier(&self, applies: &Receiver<Apply>) {
        while !self.is_killed() {
            match applies.recv_timeout(5 * CHECK_INTERVAL) {
                Ok(Apply::Entry { index, entry }) => {
                    let mut state = self.state.lock();
                    if self.switches.has(SnapshotBeforeDelete) {
                        self.snapshot_if_due(&state.machine, index - 1);
                    }
                    let waiter = state.waiters.remove(&index);
                    if let Payload::Command(command) = &entry.payload {
                        let command = codec::decode(command).expect("the log holds only commands");
                        let output = state.machine.execute(command, &self.switches);
                        if let Some(waiter) = waiter {
                            // The handler may have given up.
                            let _ = waiter.send((entry.term, output));
                        }
                    }
                    state.applied_term = entry.term;
                    if !self.switches.has(SnapshotBeforeDelete) {
                        self.snapshot_if_due(&state.machine, index);
                    }
                }
                Ok(Apply::Snapshot { term, data, .. }) => {
                    let mut state = self.state.lock();
                    state.machine.restore(&data);
                    state.applied_term = term;
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }
}

/// Calls `end`, with a timeout if that is the design's way out of a leader that never answers.
pub fn call<R: Request>(end: &End, request: &R, release: Release) -> Result<R::Reply, NoReply> {
    if release == Release::ClerkTimeout {
        end.call_timeout(request, TIMEOUT)
    } else {
        end.call(request)
    }
}
