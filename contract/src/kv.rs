//! The key/value service of Lab 3, as the tests see it.
//!
//! The tests build servers and clerks, and call the clerks. What a clerk and a server say to each
//! other is yours to design: any types that implement [`labrpc::Request`] will do. The network
//! may deliver a request twice, and may deliver it after its clerk has moved on to later ones.

use labrpc::End;
use labrt::channel::Receiver;

use crate::{Apply, PeerSetup, PeerState};

/// What a client calls to use the service.
///
/// A clerk does one operation at a time. Each operation retries until it succeeds, and takes
/// effect exactly once, at some instant between its call and its return (section 8).
pub trait KvClerk: Send + 'static {
    /// A clerk that can call every server, each through one [`End`]. The ends are shuffled, so a
    /// position is not a peer id. If the clerk needs an id, `labrt::rand::u64()` makes a good one.
    fn new(servers: Vec<End>) -> Self
    where
        Self: Sized;

    /// The value of `key`. A missing key reads as the empty string.
    fn get(&mut self, key: &str) -> String;

    /// Replaces the value of `key`.
    fn put(&mut self, key: &str, value: &str);

    /// Adds `value` to the end of the value of `key`. On a missing key it acts like a put.
    fn append(&mut self, key: &str, value: &str);
}

/// One server of the service, with a Raft peer of its own.
pub trait KvServer: Send + Sync + 'static {
    /// Loads the stored snapshot if there is one, registers the RPC handlers, builds the Raft
    /// peer, starts its threads, and returns. No request arrives until it has returned.
    fn new(setup: ServerSetup) -> Self
    where
        Self: Sized;

    /// The state of its Raft peer, by which the tests find the leader.
    fn state(&self) -> PeerState;

    /// Asks every thread of this server and of its Raft peer to end soon.
    fn kill(&self);
}

/// All that a key/value server is given.
#[derive(Debug)]
#[non_exhaustive]
pub struct ServerSetup {
    /// What to build the Raft peer from. The service shares its `server` and its `persister`, so
    /// clone those first. Only Raft may write to the persister.
    pub raft: PeerSetup,
    /// Where that peer's committed entries and snapshots arrive.
    pub applies: Receiver<Apply>,
    /// Take a snapshot when [`Persister::state_size`](crate::Persister::state_size) reaches this
    /// many bytes (Lab 3B). With `None`, take no snapshots.
    pub snapshot_threshold: Option<usize>,
}

impl ServerSetup {
    /// A setup from its parts. `applies` is the receiving end of `raft.applies`.
    pub fn new(
        raft: PeerSetup,
        applies: Receiver<Apply>,
        snapshot_threshold: Option<usize>,
    ) -> ServerSetup {
        ServerSetup { raft, applies, snapshot_threshold }
    }
}
