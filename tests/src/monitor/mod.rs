//! Watches messages, saves and applies, and stops the run at the first broken rule.
//!
//! It must never accuse correct code. A solution may build a message under its lock and send it
//! much later, so a message is only a claim about its sender's past. The checks therefore rest on
//! sets of messages, and on one order alone: what a server sent before a request was delivered to
//! it happened before it handled that request.

mod alone;
mod applies;
mod commits;
mod elections;
mod ledger;
mod lives;
mod portrait;
mod queries;
mod replication;
mod statements;
mod wire;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use contract::observe::Observer;
use contract::{Bytes, Configuration, Entry, Index, Members, Payload, PeerId, Started, Term};
use labrt::node::Node;
use labtest::trace::{self, Kind};
use labtest::{Failure, Rule};
use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use self::applies::Applied;
use self::elections::Election;
pub use self::elections::is_quorum;
use self::ledger::Ledger;
pub use self::ledger::Position;
use self::lives::LifeObserver;
use self::portrait::Portraits;
use self::wire::Asked;
use crate::rules;

/// The rule monitor of one cluster.
pub struct Monitor {
    /// Hosts with this number or a higher one are clients.
    servers: usize,
    watch: Mutex<Watch>,
    /// Present if anybody looks at the run.
    portraits: Option<Mutex<Portraits>>,
    /// Set if a broken rule is not to stop the run. It then keeps the first.
    deferred: OnceLock<OnceLock<Failure>>,
}

/// A fact, and when it was seen.
#[derive(Clone, Copy, Default)]
struct Seen<T> {
    what: T,
    at: Duration,
}

impl<T> Seen<T> {
    fn now(what: T) -> Seen<T> {
        Seen { what, at: labrt::run::elapsed() }
    }
}

/// A lower bound on a server's log: it has acknowledged `last` to the leader of `leader_term`.
#[derive(Clone, Copy)]
struct Holds {
    leader_term: Term,
    last: Position,
    at: Duration,
}

/// What is known about one server. Promises outlive its crashes.
#[derive(Default)]
struct Peer {
    /// Whether the test plays this server. A rule that it breaks is the kit's fault.
    scripted: bool,
    node: Option<Node>,
    /// The highest term that it has put on the wire, and that as of its last crash.
    term: Seen<Term>,
    term_at_crash: Seen<Term>,
    /// When it last crashed, and when it had last saved by then.
    crash: Option<(Duration, Option<Duration>)>,
    /// The highest term of any leader's request that has reached it.
    leader_term: Term,
    /// Void once a later leader's request arrives, which may cut the log.
    holds: Option<Holds>,
    /// The terms that it has led.
    led: Vec<Term>,
    saves: u64,
    last_save: Option<Duration>,
    /// Entries that first reached it after its last save.
    unsaved: Vec<Seen<Position>>,
    /// Whether it may have a snapshot, and so know entries that it was never sent.
    has_snapshot: bool,
    /// How far its present or last life has applied. Unknown if that began on a snapshot that the
    /// harness cannot read, until it applies something.
    applied: Option<Index>,
    last_apply: Option<Duration>,
    /// For each kind of request, how many it has refused since it last accepted one.
    refusals: Vec<(&'static str, u32)>,
    /// Moments to go until it is crashed; see [`Monitor::crash_after`].
    fuse: Option<u32>,
}

struct Watch {
    peers: Vec<Peer>,
    elections: BTreeMap<Term, Election>,
    ledger: Ledger,
    /// Requests that have been delivered, by call, until their reply is delivered or lost.
    calls: FxHashMap<u64, Asked>,
    /// The first application of each index.
    applied: Vec<Option<Applied>>,
    applied_configuration: Option<(Index, Configuration)>,
    /// Every command given to `start`, if the harness tells.
    offered: Option<FxHashSet<Bytes>>,
    /// The highest index that the only member of a cluster has shown to be committed.
    committed_alone: Index,
    /// Whether the lab has taught the log, persistence, and snapshots.
    expects_logs: bool,
    expects_saves: bool,
    expects_snapshots: bool,
    /// Which kinds of request the solution has been seen to use.
    uses_given_votes: bool,
    uses_given_entries: bool,
    uses_own_messages: bool,
    /// Bytes of Raft state that all servers together have written.
    written: u64,
    tracing: bool,
}

/// A check's outcome: the failure, if a rule is broken.
type Checked = Result<(), Box<Failure>>;

impl Monitor {
    pub fn new(servers: usize, members: Members) -> Monitor {
        assert!(servers <= 64, "the ledger keeps a bit for each server");
        let portraits = trace::is_on().then(|| Mutex::new(Portraits::new(servers, &members)));
        let watch = Watch {
            peers: (0..servers).map(|_| Peer::default()).collect(),
            elections: BTreeMap::new(),
            ledger: Ledger::new(members),
            calls: FxHashMap::default(),
            applied: Vec::new(),
            applied_configuration: None,
            offered: None,
            committed_alone: Index(0),
            expects_logs: false,
            expects_saves: false,
            expects_snapshots: false,
            uses_given_votes: false,
            uses_given_entries: false,
            uses_own_messages: false,
            written: 0,
            tracing: trace::is_on(),
        };
        Monitor { servers, watch: Mutex::new(watch), portraits, deferred: OnceLock::new() }
    }

    /// Runs a check on what `peer` did, and ends the run if it fails.
    fn check(&self, peer: PeerId, check: impl FnOnce(&mut Watch) -> Checked) {
        let mut watch = self.watch.lock();
        let Err(mut failure) = check(&mut watch) else { return };
        if watch.peers[peer.0].scripted {
            failure.what =
                format!("The test's own {peer} broke {}: {}", failure.rule.id, failure.what);
            failure.rule = &labtest::rules::KIT_FAULT;
        }
        self.report(*failure);
    }

    /// Ends the run with `failure`, unless the verdict is deferred.
    pub fn report(&self, failure: Failure) {
        match self.deferred.get() {
            Some(first) => _ = first.set(failure),
            None => failure.report(),
        }
    }

    /// From now on, the run goes on after a broken rule.
    pub fn defer_verdict(&self) {
        self.deferred.get_or_init(OnceLock::new);
    }

    /// The first rule that has been broken since [`defer_verdict`](Monitor::defer_verdict).
    pub fn deferred_verdict(&self) -> Option<Failure> {
        self.deferred.get()?.get().cloned()
    }

    /// From now on, what a request says of its sender's log must be true. For Lab 2B and later.
    pub fn expect_logs(&self) {
        self.watch.lock().expects_logs = true;
    }

    /// From now on, a promise must be saved before it is sent. For Lab 2C and later.
    pub fn expect_saves(&self) {
        self.watch.lock().expects_saves = true;
    }

    /// From now on, a restart that skips entries points to a snapshot. For Lab 2D and later.
    pub fn expect_snapshots(&self) {
        self.watch.lock().expects_snapshots = true;
    }

    /// A server begins a life on `node`, having applied up to `applied`. Returns that life's observer.
    pub fn booted(
        self: &Arc<Monitor>,
        id: PeerId,
        node: &Node,
        applied: Option<Index>,
    ) -> Arc<dyn Observer> {
        self.portray(|portraits| portraits.boots(id, applied));
        let peer = &mut self.watch.lock().peers[id.0];
        (peer.node, peer.applied, peer.last_apply, peer.fuse) =
            (Some(node.clone()), applied, None, None);
        Arc::new(LifeObserver { monitor: self.clone(), id, node: node.clone() })
    }

    pub fn crashed(&self, id: PeerId) {
        self.watch.lock().peers[id.0].crash(id);
    }

    /// Crashes the server's node at the `count`-th moment from now. A moment comes just before and
    /// just after each save, and just after each message and apply. The harness must still finish
    /// the crash. Only a simulated node stops at once.
    pub fn crash_after(&self, id: PeerId, count: u32) {
        self.watch.lock().peers[id.0].fuse = Some(count);
    }

    /// Calls off a crash that has not come yet.
    pub fn spare(&self, id: PeerId) {
        self.watch.lock().peers[id.0].fuse = None;
    }

    /// The server has told the harness that it leads `term`.
    pub fn claims_to_lead(&self, id: PeerId, term: Term) {
        self.check(id, |watch| watch.leads(id, term));
    }

    /// `command` is about to be given to `start`. Once this is used, no other may be applied.
    pub fn offer(&self, command: &Bytes) {
        self.watch.lock().offered.get_or_insert_default().insert(command.clone());
    }

    /// The server has accepted `command`.
    pub fn started(&self, id: PeerId, started: Started, command: Bytes) {
        self.portray(|portraits| portraits.starts(id, started, &command));
        self.check(id, |watch| {
            if let Some(leader) = watch.leader_of(started.term).filter(|&leader| leader != id) {
                let what =
                    format!("{id} took a command in term {}, which {leader} leads.", started.term);
                let took = format!("puts it at index {}", started.index);
                return Err(rules::ONLY_LEADER_STARTS.broken(what).now(id, took).into());
            }
            watch.leads(id, started.term)?;
            let entry = Entry { term: started.term, payload: Payload::Command(command) };
            watch.ledger.learn(id, started.index, &entry, None)
        });
    }

    /// The test plays this server.
    pub fn script(&self, id: PeerId) {
        self.watch.lock().peers[id.0].scripted = true;
    }

    /// A server that the test plays has `entries` right after `prev`.
    pub fn script_entries(&self, id: PeerId, prev: Position, entries: &[Entry]) {
        self.check(id, |watch| watch.ledger.learn_all(id, prev, entries));
    }

    /// A server that the test plays holds `log`, and as leader of `term` has committed up to
    /// `commit`, by way of messages that were never really sent.
    pub fn script_log(&self, id: PeerId, term: Term, log: &[Entry], commit: Index) {
        self.check(id, |watch| {
            watch.ledger.learn_all(id, Position::default(), log)?;
            watch.ledger.commit(id, term, Position::in_log(log, commit), commit)
        });
    }
}

impl Peer {
    fn crash(&mut self, id: PeerId) {
        if let Some(node) = self.node.take() {
            node.crash();
            trace::record(id, || Kind::Crash);
            self.term_at_crash = self.term;
            self.crash = Some((labrt::run::elapsed(), self.last_save));
        }
    }

    fn count_answer(&mut self, request: &'static str, accepted: bool) {
        let known = self.refusals.iter().position(|(name, _)| *name == request);
        match (known, accepted) {
            (None, true) => {}
            (None, false) => self.refusals.push((request, 1)),
            (Some(position), true) => _ = self.refusals.remove(position),
            (Some(position), false) => self.refusals[position].1 += 1,
        }
    }

    /// Counts a moment at which the server could be crashed.
    fn moment(&mut self, id: PeerId) {
        self.fuse = self.fuse.map(|left| left.saturating_sub(1));
        if self.fuse.take_if(|left| *left == 0).is_some() {
            self.crash(id);
        }
    }
}

impl Watch {
    /// A failure of `rule` by `id`. If the server has crashed after `since`, the report says so.
    fn broken(&self, rule: &'static Rule, id: PeerId, since: Duration, what: String) -> Failure {
        let failure = rule.broken(what);
        match self.peers[id.0].crash.filter(|(at, _)| *at >= since) {
            Some((at, Some(save))) => failure.event(
                at,
                id,
                format!("crashes; its last save was at {:.3} s", save.as_secs_f64()),
            ),
            Some((at, None)) => failure.event(at, id, "crashes; it has never saved"),
            None => failure,
        }
    }

    fn note(&self, id: PeerId, kind: &'static str, text: impl FnOnce() -> String) {
        if self.tracing {
            trace::record(id, || Kind::Note { kind, text: text() });
        }
    }

    /// Whether rules that rest on a kind of request can be checked, given whether it `is_used`.
    fn can_read(&self, is_used: bool) -> bool {
        let readable = is_used || !self.uses_own_messages;
        if !readable {
            labtest::notice(
                "This Raft uses messages of its own, so the rules on the wire were not checked.",
            );
        }
        readable
    }
}
