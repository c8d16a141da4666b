//! The three RPCs of the paper. The tests read these as they cross the network, and send them too.
//!
//! A peer may add RPCs of its own, as further types that implement [`labrpc::Request`].

use labrpc::Request;
use serde::{Deserialize, Serialize};

use crate::{Bytes, Configuration, Entry, Index, PeerId, Term};

/// A candidate asks for a vote (Figure 2).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RequestVote {
    /// The candidate's term. In a pre-vote, the term that it would campaign in.
    pub term: Term,
    /// The candidate.
    pub candidate_id: PeerId,
    /// The index of its last entry, or 0.
    pub last_log_index: Index,
    /// The term of its last entry, or 0.
    pub last_log_term: Term,
    /// Only asks whether the vote would be granted, and changes nothing on either side. Pre-vote
    /// is optional: if you do not use it, send `false`. The tests send `true` only to a peer that
    /// sends it too.
    pub pre_vote: bool,
}

/// The answer to a [`RequestVote`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RequestVoteReply {
    /// The voter's term.
    pub term: Term,
    /// Whether the candidate has its vote.
    pub vote_granted: bool,
}

/// A leader sends entries, or none as a heartbeat (Figure 2).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AppendEntries {
    /// The leader's term.
    pub term: Term,
    /// The leader.
    pub leader_id: PeerId,
    /// The index just before the first of `entries`.
    pub prev_log_index: Index,
    /// The term of the entry there, or 0 at index 0.
    pub prev_log_term: Term,
    /// The entries to store.
    pub entries: Vec<Entry>,
    /// The leader's commit index.
    pub leader_commit: Index,
}

/// The answer to an [`AppendEntries`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AppendEntriesReply {
    /// The follower's term.
    pub term: Term,
    /// Whether its log now matches the leader's, up to the last entry of the request.
    pub success: bool,
    /// If the follower refuses because it lacks the entry at `prev_log_index`, a hint at where the
    /// leader should try next. You may always send `None`, if your leader instead goes back twice
    /// as far after each refusal.
    pub conflict: Option<Conflict>,
}

/// Where a follower's log differs from the leader's (the end of section 5.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conflict {
    /// The term of the follower's entry at `prev_log_index`; `None` if its log is too short.
    pub term: Option<Term>,
    /// The first index at which it stores that term. If `term` is `None`, its last index plus 1.
    pub first_index: Index,
    /// The length of its log, counting what its snapshot covers: that is, its last index.
    pub log_length: Index,
}

/// A leader sends its snapshot, or a piece of it (Figure 13, Lab 2D).
///
/// Pieces are optional. A whole snapshot has `offset: 0` and `done: true`, and the tests' own
/// leaders only send whole ones.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InstallSnapshot {
    /// The leader's term.
    pub term: Term,
    /// The leader.
    pub leader_id: PeerId,
    /// The snapshot covers every entry up to and including this one.
    pub last_included_index: Index,
    /// The term of that entry.
    pub last_included_term: Term,
    /// The configuration in force at that entry. A solution without Lab 2E sends `None`.
    pub configuration: Option<Configuration>,
    /// Where in the snapshot `data` belongs.
    pub offset: u64,
    /// The bytes from there on.
    pub data: Bytes,
    /// Whether this is the last piece.
    pub done: bool,
}

/// The answer to an [`InstallSnapshot`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InstallSnapshotReply {
    /// The follower's term.
    pub term: Term,
    /// Whether it took the piece, or already has all that the snapshot covers. False if the
    /// request's term is old, or if the piece does not continue the ones that it holds.
    pub success: bool,
}

impl Request for RequestVote {
    type Reply = RequestVoteReply;
}

impl Request for AppendEntries {
    type Reply = AppendEntriesReply;

    fn is_routine(&self) -> bool {
        self.entries.is_empty()
    }
}

impl Request for InstallSnapshot {
    type Reply = InstallSnapshotReply;
}
