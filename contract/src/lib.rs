//! What your solution and the tests agree on: the traits that you implement, the messages that your
//! servers send, and the things that they are given. You use this crate, and never change it.
//!
//! For Lab 1 you need only the module [`kvsrv`]. The rest of this page is about the labs after it.
//!
//! There each server runs a *peer*, which is your Raft, and a *service*, which is the program that
//! uses it. In Lab 2 the tests play the service. In Lab 3 you write one.
//!
//! ```text
//!                 service
//!     start()      |   ^
//!     snapshot()   v   |   Apply             RequestVote
//!                  peer  <---------------->  AppendEntries      the other peers
//!                   |                        InstallSnapshot
//!                   v
//!               Persister
//! ```
//!
//! # What you need, lab by lab
//!
//! In Lab 2, start with [`RaftPeer`] and [`PeerSetup`]. The rest can wait until its lab.
//!
//! | Lab | Item | What it is |
//! |---|---|---|
//! | 1A, 1B | [`kvsrv`] | The traits of the versioned store and its lock |
//! | 2A | [`RaftPeer`], [`PeerState`] | The trait that your Raft implements, and what it reports |
//! | 2A | [`PeerSetup`] | All that a new peer is given: its id, the network and its disk |
//! | 2A | [`Term`], [`Index`], [`PeerId`] | Three kinds of number, which the compiler keeps apart |
//! | 2A | [`RequestVote`], [`AppendEntries`] | The requests of Figure 2. Each has a reply type |
//! | 2B | [`Entry`], [`Payload`], [`Bytes`] | What a log holds |
//! | 2B | [`Started`], [`NotLeader`] | The two answers of [`RaftPeer::start`] |
//! | 2B | [`Apply`], [`ApplySender`] | How committed entries get to the service |
//! | 2B | [`Conflict`] | A follower's hint at where its log differs from the leader's |
//! | 2C | [`Persister`] | The disk, which is all that survives a crash |
//! | 2D | [`InstallSnapshot`], [`Apply::Snapshot`] | A snapshot on its way to a follower, and to a service |
//! | 2E | [`Configuration`], [`Members`], [`ChangeRefused`] | Which servers make up the cluster |
//! | 3A, 3B | [`kv`] | The traits of the key/value service |
//! | 4A, 4B | [`shard`] | The traits of the controller and of the sharded store |
//!
//! Only the tests need [`observe`].
//!
//! # Example
//!
//! This is no Raft. It takes one entry to the three places where entries go: into a message, onto
//! the disk, and to the service. When each of those may happen is yours to work out.
//!
//! ```
//! use contract::{AppendEntries, Apply, ApplySender, Bytes, Entry, Payload, Persister};
//! use contract::{Index, PeerId, Term};
//! use labrpc::codec;
//!
//! // You can add to a term or an index, but `term == index` would not compile.
//! let term = Term(0) + 1;
//! let index = Index(0) + 1;
//! assert_eq!(index.0, 1);
//! assert_eq!(PeerId(2).to_string(), "S2");
//!
//! // A command is bytes, which only the service understands.
//! let command = Bytes::from("x=1".as_bytes());
//! let entry = Entry { term, payload: Payload::Command(command) };
//!
//! // A message is a plain struct. Its fields have the names that they have in the paper.
//! let request = AppendEntries {
//!     term,
//!     leader_id: PeerId(2),
//!     prev_log_index: Index(0),
//!     prev_log_term: Term(0),
//!     entries: vec![entry.clone()],
//!     leader_commit: Index(0),
//! };
//! assert_eq!(request.entries.len(), 1);
//!
//! // The disk holds bytes, in a format of your choice. Your peer's is `setup.persister`.
//! let persister = Persister::new();
//! persister.save(codec::encode(&entry));
//! let loaded: Entry = codec::decode(&persister.state()).unwrap();
//! assert_eq!(loaded, entry);
//!
//! // The service reads committed entries from a channel. Your peer's end is `setup.applies`.
//! let (applies, service) = ApplySender::channel();
//! applies.send(Apply::Entry { index, entry });
//! assert_eq!(service.recv().unwrap().index(), Index(1));
//! ```
//!
//! Figures and sections are those of "In Search of an Understandable Consensus Algorithm
//! (Extended Version)", by Diego Ongaro and John Ousterhout.

mod apply;
mod entry;
mod ids;
mod messages;
mod peer;
mod persister;

pub mod kv;
pub mod kvsrv;
pub mod observe;
pub mod shard;

pub use apply::{Apply, ApplySender};
pub use entry::{Configuration, Entry, Members, Payload};
pub use ids::{Index, PeerId, Term};
pub use labrpc::Bytes;
pub use messages::{
    AppendEntries, AppendEntriesReply, Conflict, InstallSnapshot, InstallSnapshotReply,
    RequestVote, RequestVoteReply,
};
pub use peer::{ChangeRefused, NotLeader, PeerSetup, PeerState, RaftPeer, Started};
#[doc(hidden)]
pub use persister::Backend as PersisterBackend;
pub use persister::Persister;
