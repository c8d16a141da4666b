//! A store with one lock round its state, an applier thread, and handlers that block until their
//! command has been applied.

mod clerk;
mod machine;
mod reads;

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::kv::{KvServer, ServerSetup};
use contract::{Apply, Index, Payload, PeerState, Persister, RaftPeer, Started, Term};
use labrpc::{End, Request, codec};
use labrt::channel::{self, Receiver, RecvTimeoutError, Sender};
use labrt::sync::Mutex;
use labrt::thread;
use labrt::time::{Duration, Instant};
use serde::{Deserialize, Serialize};

pub use self::clerk::Clerk;
use self::machine::Machine;
use crate::Mistake::{self, *};
use crate::raft::Raft;
use crate::{Lab, Release, Switches};

/// How often a waiting handler looks whether it should give up.
const LOOK_EVERY: Duration = Duration::from_millis(50);
/// How long a handler or a clerk waits, if it has a timeout.
const TIMEOUT: Duration = Duration::from_millis(800);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Op {
    client: u64,
    seq: u64,
    key: String,
    action: Action,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Action {
    Get,
    Put(String),
    Append(String),
}

/// The value, or `None` for "try another server".
type Reply = Option<String>;

impl Request for Op {
    type Reply = Reply;
}

/// A server of the gallery's store.
pub struct Server(Arc<Shared>);

struct Shared {
    raft: Raft,
    peers: Vec<End>,
    persister: Persister,
    threshold: Option<usize>,
    switches: Switches,
    state: Mutex<State>,
}

struct State {
    machine: Machine,
    /// The term of the last entry that this life has applied.
    applied_term: Term,
    /// Each handler is told the term of the entry that lands at its index, and the result.
    waiters: BTreeMap<Index, Sender<(Term, String)>>,
    killed: bool,
}

impl Server {
    /// A server with these switches.
    pub fn with(switches: Switches, setup: ServerSetup) -> Server {
        let design = &switches.design;
        assert!(design.includes(Lab::Store), "this solution stops before Lab 3A");
        let (server, persister) = (setup.raft.server.clone(), setup.raft.persister.clone());
        let machine = Machine::restore(&persister.snapshot());
        let state =
            State { machine, applied_term: Term(0), waiters: BTreeMap::new(), killed: false };
        let shared = Arc::new(Shared {
            peers: setup.raft.peers.clone(),
            raft: Raft::with(switches.clone(), setup.raft),
            persister,
            threshold: setup.snapshot_threshold.filter(|_| design.includes(Lab::StoreSnapshots)),
            switches,
            state: Mutex::new(state),
        });
        let [for_ops, for_terms, applier] = [(); 3].map(|()| shared.clone());
        server.handle(move |op| for_ops.on_op(&op));
        server.handle(move |reads::WhichTerm| for_terms.raft.state().term);
        thread::spawn(move || applier.run_applier(&setup.applies));
        Server(shared)
    }
}

impl KvServer for Server {
    fn new(setup: ServerSetup) -> Server {
        Server::with(Switches::default(), setup)
    }

    fn state(&self) -> PeerState {
        self.0.raft.state()
    }

    fn kill(&self) {
        self.0.raft.kill();
        let mut state = self.0.state.lock();
        state.killed = true;
        state.waiters.clear();
    }
}

impl Shared {
    fn has(&self, mistake: Mistake) -> bool {
        self.switches.has(mistake)
    }

    fn on_op(&self, op: &Op) -> Reply {
        if op.action == Action::Get {
            if let Some(reply) = self.get_without_log(&op.key) {
                return reply;
            }
        } else if self.has(DedupOutsideStateMachine) && self.state.lock().machine.has_executed(op) {
            return Some(String::new());
        }

        let start = || self.raft.start(codec::encode(op).into()).ok();
        let (mut state, started);
        if self.has(WaiterRegisteredAfterStart) {
            started = start()?;
            state = self.state.lock();
        } else {
            state = self.state.lock();
            started = start()?;
        }
        let (waiter, result) = channel::bounded(1);
        state.waiters.insert(started.index, waiter);
        drop(state);

        let (term, value) = self.wait(started, &result)?;
        (term == started.term || self.has(ReplyByIndexOnly)).then_some(value)
    }

    /// Waits for what lands at the index, unless the handler is released first.
    fn wait(&self, started: Started, result: &Receiver<(Term, String)>) -> Option<(Term, String)> {
        let release = self.switches.design.release;
        if release == Release::ClerkTimeout || self.has(WaiterNeverReleased) {
            return result.recv().ok();
        }
        let deadline = Instant::now() + TIMEOUT;
        loop {
            match result.recv_timeout(LOOK_EVERY) {
                Err(RecvTimeoutError::Timeout) => {}
                outcome => return outcome.ok(),
            }
            let is_hopeless = match release {
                Release::HandlerTimeout => Instant::now() >= deadline,
                _ => self.raft.state() != PeerState { term: started.term, is_leader: true },
            };
            if is_hopeless {
                return None;
            }
        }
    }

    fn run_applier(&self, applies: &Receiver<Apply>) {
        loop {
            let apply = applies.recv_timeout(LOOK_EVERY);
            let mut state = self.state.lock();
            match apply {
                _ if state.killed => return,
                Ok(Apply::Entry { index, entry }) => {
                    let value = match &entry.payload {
                        Payload::Command(command) => {
                            let op = codec::decode(command).expect("a command is an op");
                            state.machine.execute(op, &self.switches)
                        }
                        _ => String::new(),
                    };
                    state.applied_term = entry.term;
                    if let Some(waiter) = state.waiters.remove(&index) {
                        // The handler may have given up.
                        let _ = waiter.send((entry.term, value));
                    }
                    if self.threshold.is_some_and(|limit| self.persister.state_size() >= limit) {
                        self.raft.snapshot(index, state.machine.snapshot(&self.switches));
                    }
                }
                Ok(Apply::Snapshot { term, data, .. }) => {
                    (state.machine, state.applied_term) = (Machine::restore(&data), term);
                }
                Err(_) => {}
            }
        }
    }
}
