//! The graded suites. They know a solution only through the traits of [`contract`], so any Raft
//! runs the very same tests.
//!
//! Here one of them meets a Raft that never holds an election:
//!
//! ```
//! use contract::{Bytes, Index, NotLeader, PeerSetup, PeerState, RaftPeer, Started};
//! use labtest::Setup;
//! use suites::raft::Solution;
//!
//! struct Idle;
//!
//! impl RaftPeer for Idle {
//!     fn new(_: PeerSetup) -> Idle { Idle }
//!     fn state(&self) -> PeerState { PeerState::default() }
//!     fn start(&self, _: Bytes) -> Result<Started, NotLeader> { Err(NotLeader::default()) }
//!     fn snapshot(&self, _: Index, _: Bytes) {}
//!     fn kill(&self) {}
//! }
//!
//! let tests = suites::raft::tests(&Solution::of::<Idle>());
//! assert_eq!(tests[0].name, "initial_election_2A");
//! let failure = tests[0].run(Setup::simulated(1)).failure.unwrap();
//! assert_eq!(failure.rule.id, "leader-elected");
//! ```
//!
//! | Folder | Holds |
//! |---|---|
//! | `raft/lab2a` to `kv/lab3b` | The tests. Each folder's `mod.rs` lists them |
//! | `raft`, `kv` | The steps that those tests share, such as "wait for a leader" |
//! | `raft/script` | Neighbours that a test plays |
//! | `raft/world` | Such neighbours, for events in any order and for sweeps |
//! | `harness` | Servers on a network, with disks that outlive crashes |
//! | `picture` | What the viewer shows of each server |
//!
//! In every test the [`monitor`] also checks each message, save and apply against the [`rules`].

pub mod kv;
pub mod labs;
pub mod raft;

// For the suites that are crates of their own. They are released together, so these may change.
#[doc(hidden)]
pub mod cases;
#[doc(hidden)]
pub mod faults;
#[doc(hidden)]
pub mod harness;
#[doc(hidden)]
pub mod pace;
#[doc(hidden)]
pub mod sweep;
#[doc(hidden)]
pub mod time;

mod picture;

pub use monitor::rules;
