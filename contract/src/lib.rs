//! What solutions and tests agree on.
//!
//! A Raft peer implements [`RaftPeer`]. It is built from a [`PeerSetup`], talks to the others with
//! [`RequestVote`], [`AppendEntries`] and [`InstallSnapshot`], keeps what must survive a crash in a
//! [`Persister`], and hands committed entries to its service as [`Apply`] messages.
//!
//! The key/value service on top of it implements the traits of [`kv`].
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
pub mod observe;

pub use apply::{Apply, ApplySender};
pub use entry::{Configuration, Entry, Members, Payload};
pub use ids::{Index, PeerId, Term};
pub use labrpc::Bytes;
pub use messages::{
    AppendEntries, AppendEntriesReply, Conflict, InstallSnapshot, InstallSnapshotReply,
    RequestVote, RequestVoteReply,
};
pub use peer::{ChangeRefused, NotLeader, PeerSetup, PeerState, RaftPeer, Started};
pub use persister::Persister;
