//! A store with one lock round its state, an applier thread, and handlers that block until their
//! command has been applied.

mod clerk;
mod machine;
mod reads;
mod snapshots;

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::kv::{KvServer, ServerSetup};
use contract::{Apply, Bytes, Index, Payload, PeerState, Persister, RaftPeer, Started, Term};
use labrpc::{End, Request, codec};
use labrt::channel::{self, Receiver, RecvTimeoutError, Sender};
use labrt::sync::{Condvar, Mutex};
use labrt::thread;
use labrt::time::{Duration, Instant};
use serde::{Deserialize, Serialize};

pub use self::clerk::Clerk;
use self::machine::Machine;
use crate::Mistake::{self, *};
use crate::raft::Raft;
use crate::{Lab, Release, Switches};

/// How often a waiting handler checks whether it should give up.
const CHECK_INTERVAL: Duration = Duration::from_millis(50);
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
    /// Wakes the gets that wait for the store, and the thread that takes snapshots.
    applied: Condvar,
    /// With several locks, the waiters are here and not in the state. Taken after `state`.
    waiters: Mutex<Waiters>,
}

type Waiters = BTreeMap<Index, Sender<Applied>>;

/// What a handler is told of the entry that is applied at its index.
struct Applied {
    term: Term,
    /// Absent if the entry holds no command.
    client: Option<u64>,
    value: String,
}

struct State {
    machine: Machine,
    /// The index and the term of the last entry that was applied since this server started.
    applied_index: Index,
    applied_term: Term,
    /// When that was. Only a mistake looks at it.
    applied_at: Option<Instant>,
    /// The last snapshot, if no write has come since. Only a mistake keeps it.
    encoded: Option<Bytes>,
    waiters: Waiters,
    killed: bool,
}

impl Server {
    /// A server with these switches.
    pub fn with(switches: Switches, setup: ServerSetup) -> Server {
        let design = &switches.design;
        assert!(design.includes(Lab::Store), "this solution stops before Lab 3A");
        let (server, persister) = (setup.raft.server.clone(), setup.raft.persister.clone());
        let machine = Machine::restore(&persister.snapshot());
        let state = State {
            machine,
            applied_index: Index(0),
            applied_term: Term(0),
            applied_at: None,
            encoded: None,
            waiters: BTreeMap::new(),
            killed: false,
        };
        let shared = Arc::new(Shared {
            peers: setup.raft.peers.clone(),
            raft: Raft::with(switches.clone(), setup.raft),
            persister,
            threshold: setup.snapshot_threshold.filter(|_| design.includes(Lab::StoreSnapshots)),
            switches,
            state: Mutex::new(state),
            applied: Condvar::new(),
            waiters: Mutex::default(),
        });
        if shared.threshold.is_some() && shared.switches.design.background_snapshots {
            let shared = shared.clone();
            thread::spawn(move || shared.run_snapshots());
        }
        let for_ops = shared.clone();
        let for_terms = shared.clone();
        let applier = shared.clone();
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
        self.0.waiters.lock().clear();
        self.0.applied.notify_all();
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

        let capacity = if self.has(ApplierBlocksOnWaiter) { 0 } else { 1 };
        let (waiter, result) = channel::bounded(capacity);
        let started = self.start(op, waiter)?;
        let outcome = self.wait(started, &result);
        if outcome.is_none() && self.has(ApplierBlocksOnWaiter) {
            // The handler still holds its end of the channel while it waits for the lock, so an
            // applier that sends with the lock held blocks for ever.
            self.state.lock().waiters.remove(&started.index);
        }
        if outcome.is_none() && op.action == Action::Get && self.has(CoveredGetAnswered) {
            let state = self.state.lock();
            return (state.applied_index >= started.index).then(|| state.machine.get(&op.key));
        }
        let Applied { term, client, value } = outcome?;
        if op.action == Action::Get && self.has(AnyEntryAnswersGet) {
            return Some(self.state.lock().machine.get(&op.key));
        }
        let is_own_entry = match self.switches.mistake {
            Some(ReplyByIndexOnly) => true,
            Some(ReplyForEarlierTerm) => term <= started.term,
            Some(ReplyByClerkOnly) => client == Some(op.client),
            Some(WaiterChecksStillLeader) => self.raft.state().is_leader,
            _ => term == started.term,
        };
        is_own_entry.then_some(value)
    }

    /// Gives `op` to Raft, and registers `waiter` before the applier can look for it.
    fn start(&self, op: &Op, waiter: Sender<Applied>) -> Option<Started> {
        let start = || self.raft.start(codec::encode(op).into()).ok();
        if self.has(WaiterRegisteredAfterStart) {
            let started = start()?;
            if self.switches.design.several_locks {
                self.waiters.lock().insert(started.index, waiter);
            } else {
                self.state.lock().waiters.insert(started.index, waiter);
            }
            return Some(started);
        }
        let register = |waiters: &mut Waiters| {
            let started = start()?;
            waiters.insert(started.index, waiter);
            Some(started)
        };
        if self.switches.design.several_locks {
            register(&mut self.waiters.lock())
        } else {
            register(&mut self.state.lock().waiters)
        }
    }

    /// Waits for the entry at the index to be applied. `None` if the handler gives up first.
    fn wait(&self, started: Started, result: &Receiver<Applied>) -> Option<Applied> {
        let release = self.switches.design.release;
        if release == Release::ClerkTimeout || self.has(WaiterNeverReleased) {
            return result.recv().ok();
        }
        let deadline = Instant::now() + TIMEOUT;
        loop {
            match result.recv_timeout(CHECK_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => {}
                outcome => return outcome.ok(),
            }
            let gives_up = match release {
                Release::HandlerTimeout => Instant::now() >= deadline,
                _ => self.raft.state() != PeerState { term: started.term, is_leader: true },
            };
            if gives_up {
                return None;
            }
        }
    }

    fn notify_applied(&self) {
        if self.switches.design.read_index || self.switches.design.background_snapshots {
            self.applied.notify_all();
        }
    }

    fn run_applier(&self, applies: &Receiver<Apply>) {
        loop {
            let apply = applies.recv_timeout(CHECK_INTERVAL);
            let mut state = self.state.lock();
            match apply {
                _ if state.killed => return,
                Ok(Apply::Entry { index, entry }) => {
                    let (client, value) = match &entry.payload {
                        Payload::Command(command) => {
                            let op: Op = codec::decode(command).expect("a command is an op");
                            if op.action != Action::Get {
                                state.encoded = None;
                            }
                            (Some(op.client), state.machine.execute(op, &self.switches))
                        }
                        _ => (None, String::new()),
                    };
                    state.applied_index = index;
                    state.applied_term = entry.term;
                    state.applied_at = self.has(LeaseFromApply).then(Instant::now);
                    let waiter = if self.switches.design.several_locks {
                        self.waiters.lock().remove(&index)
                    } else {
                        state.waiters.remove(&index)
                    };
                    if let Some(waiter) = waiter {
                        // The handler may have given up.
                        let _ = waiter.send(Applied { term: entry.term, client, value });
                    }
                    if !self.switches.design.background_snapshots && self.is_snapshot_due() {
                        self.raft.snapshot(index, self.encode(&mut state));
                    }
                    self.notify_applied();
                }
                Ok(Apply::Snapshot { index, term, data }) => {
                    state.machine = Machine::restore(&data);
                    state.applied_index = index;
                    state.applied_term = term;
                    self.notify_applied();
                }
                Err(_) => {}
            }
        }
    }
}
