//! Checks the [rules] of Raft from outside, and ends a test at the first that is broken.
//!
//! A [`Monitor`] is told what the servers of one Raft group send, save and apply. It reads no
//! server's state, and it changes nothing in the run.
//!
//! ```
//! use contract::{Apply, Entry, Index, Members, Payload, PeerId, Term};
//! use labtest::{Setup, Test};
//! use monitor::{Checks, Monitor};
//!
//! let test = Test::new("hasty_2B", "S0 applies an entry that nobody has sent.", || {
//!     let members: Members = (0..3).map(PeerId).collect();
//!     let monitor = Monitor::new(3, members, Checks::default());
//!     let s0 = monitor.booted(PeerId(0), Some(Index(0)));
//!     let entry = Entry { term: Term(1), payload: Payload::Noop };
//!     monitor.applied(s0, &Apply::Entry { index: Index(1), entry });
//! });
//! let failure = test.run(Setup::simulated(1)).failure.unwrap();
//! assert_eq!(failure.rule.id, "apply-only-committed");
//! ```
//!
//! # Why it never accuses a right solution
//!
//! A solution may build a message under its lock and send it much later. So a message only says what
//! was true of its sender at some time before, and the order of two sends proves nothing. The checks
//! rest on *sets* of messages, and on one order alone: what a server sent before a request reached
//! it happened before it handled that request.
//!
//! # What it knows
//!
//! - **Entries.** By Log Matching, an index and a term name one entry with one predecessor. So all
//!   logs that ever exist are paths in one [`EntryTree`], which the monitor builds from the requests.
//!   The committed entries are its trunk.
//! - **Commits.** A server *claims* a commit when it applies an entry or sends `leader_commit`. A
//!   claim inside the trunk is fine, whoever the server learnt it from. A claim beyond it needs
//!   acknowledgements from a majority, in a term that this server led, counted by the configuration
//!   in that log.
//! - **Logs.** An acknowledgement is a lower bound on a log, until a later leader's request arrives.
//!   That bound is what shows a wrong vote or a lost entry.
//! - **Saves.** Their format is the solution's own. The monitor sees only that a save lies between a
//!   request and its promise. The tests that restart a server check what was saved.
//! - **A cluster of one** elects and commits without a message. There the monitor checks that the
//!   server was the only member.
//!
//! # Where each rule is checked
//!
//! | File | Checks |
//! |---|---|
//! | `wire.rs` | The terms of all requests and replies |
//! | `elections.rs` | Votes, and who may lead |
//! | `replication.rs` | Sending, accepting and refusing entries and snapshots |
//! | `statements.rs` | What a request says of its sender's own log |
//! | `commits.rs`, `alone.rs` | The commit rule |
//! | `applies.rs` | What reaches the service |

pub mod rules;

mod alone;
mod applies;
mod commits;
mod elections;
mod events;
mod facts;
mod queries;
mod replication;
mod statements;
mod tree;
mod wire;

use std::sync::OnceLock;

use contract::{Members, PeerId};
use labtest::Failure;
use parking_lot::Mutex;

pub use self::elections::{in_words, is_quorum};
pub use self::events::Incarnation;
use self::facts::{Checked, Facts};
pub use self::tree::{EntryTree, Position};

/// Checks one Raft group. Any thread may tell it of an event.
pub struct Monitor {
    facts: Mutex<Facts>,
    /// The group's name, in a test that has several.
    group: Option<String>,
    /// Set if a broken rule is not to stop the run. It then keeps the first.
    deferred: OnceLock<OnceLock<Failure>>,
}

/// The checks that are fair only once a lab has taught their subject. All others are always on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Checks {
    /// What a request says of its sender's log must be true (Lab 2B).
    pub logs: bool,
    /// A vote or an entry must be saved before it is promised (Lab 2C).
    pub saves: bool,
    /// A restart that skips entries is blamed on the snapshot (Lab 2D).
    pub snapshots: bool,
}

impl Monitor {
    /// A monitor of so many `servers`, at most 64, of which `members` are the first members.
    pub fn new(servers: usize, members: Members, checks: Checks) -> Monitor {
        let facts = Mutex::new(Facts::new(servers, members, checks));
        Monitor { facts, group: None, deferred: OnceLock::new() }
    }

    /// The same, whose reports say which of several groups they are about.
    pub fn of_group(self, name: &str) -> Monitor {
        Monitor { group: Some(name.to_owned()), ..self }
    }

    /// The group's name, in a test that has several.
    pub fn group(&self) -> Option<&str> {
        self.group.as_deref()
    }

    /// What reports and pictures call a server: `S0`, or `S0.left` in the group `left`.
    pub fn name_of(&self, server: impl ToString) -> String {
        match &self.group {
            Some(group) => format!("{}.{group}", server.to_string()),
            None => server.to_string(),
        }
    }

    /// Runs a check on what `peer` did, and ends the run if it fails.
    fn check(&self, peer: PeerId, check: impl FnOnce(&mut Facts) -> Checked) {
        let mut facts = self.facts.lock();
        let Err(mut failure) = check(&mut facts) else { return };
        if facts.peers[peer.0].scripted {
            failure.what =
                format!("The test's own {peer} broke {}: {}", failure.rule.id, failure.what);
            failure.rule = &labtest::rules::KIT_FAULT;
        }
        self.report(*failure);
    }

    /// Ends the run with `failure`, unless the verdict is deferred.
    pub fn report(&self, mut failure: Failure) {
        if let Some(group) = &self.group {
            failure.what = format!("In the group {group}: {}", failure.what);
            for event in &mut failure.evidence {
                event.lane = self.name_of(&event.lane);
            }
        }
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
}
