//! A Raft peer as its service and the tests see it.

use labrpc::{End, Server};

use crate::{ApplySender, Bytes, Index, Members, PeerId, Persister, Term};

/// One server's Raft. Any thread may call any method, and each returns at once: none waits for
/// another server.
pub trait RaftPeer: Send + Sync + 'static {
    /// Reads what the persister holds, registers the RPC handlers, starts its threads, and
    /// returns. No request arrives until it has returned.
    fn new(setup: PeerSetup) -> Self
    where
        Self: Sized;

    /// The current term, and whether this peer believes that it leads (Lab 2A).
    fn state(&self) -> PeerState;

    /// On a leader, appends `command` to the log and starts to replicate it (Lab 2B). The entry
    /// may never commit. If it does, it comes out of the apply channel at the index returned here.
    fn start(&self, command: Bytes) -> Result<Started, NotLeader>;

    /// Gives the peer a snapshot (Lab 2D). `data` is the service's state after it applied the entries
    /// up to and including `index`, so the log need not keep those. The peer may have got a newer
    /// snapshot from its leader in the meantime.
    fn snapshot(&self, index: Index, data: Bytes);

    /// On a leader, starts to make `members` the cluster (Lab 2E). The change is complete when a
    /// stable configuration of them is applied. Like a command, the change may be lost if the
    /// leader is replaced.
    fn change_members(&self, members: Members) -> Result<(), ChangeRefused> {
        let _ = members;
        Err(ChangeRefused::Unsupported)
    }

    /// Asks every thread of this peer to end soon (Lab 2A). The other methods may still be called,
    /// and must not panic or block, but what they return no longer matters.
    fn kill(&self);
}

/// All that a peer is given.
#[derive(Debug)]
#[non_exhaustive]
pub struct PeerSetup {
    /// This peer.
    pub me: PeerId,
    /// An [`End`] for every server, this one included. You call the server `id` through `peers[id.0]`.
    pub peers: Vec<End>,
    /// The cluster's first members. Before Lab 2E these are all the servers. In Lab 2E the others
    /// wait to be added, and this stays the same across restarts, whatever has changed since.
    pub members: Members,
    /// Where to register the RPC handlers.
    pub server: Server,
    /// This server's disk.
    pub persister: Persister,
    /// Where committed entries and snapshots go.
    pub applies: ApplySender,
}

impl PeerSetup {
    /// The setup of a cluster in which every server is a member.
    pub fn new(
        me: PeerId,
        peers: Vec<End>,
        server: Server,
        persister: Persister,
        applies: ApplySender,
    ) -> PeerSetup {
        PeerSetup {
            me,
            members: (0..peers.len()).map(PeerId).collect(),
            peers,
            server,
            persister,
            applies,
        }
    }
}

/// What [`RaftPeer::state`] returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PeerState {
    /// The peer's current term.
    pub term: Term,
    /// Whether it believes that it leads that term.
    pub is_leader: bool,
}

/// Where a leader has put a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Started {
    /// The entry's index.
    pub index: Index,
    /// The entry's term, which is the leader's.
    pub term: Term,
}

/// The peer does not lead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, thiserror::Error)]
#[error("this peer does not lead")]
pub struct NotLeader {
    /// The leader, if the peer knows of one. It is only a hint.
    pub leader: Option<PeerId>,
}

/// Why [`RaftPeer::change_members`] changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ChangeRefused {
    /// Only a leader takes a change.
    #[error(transparent)]
    NotLeader(#[from] NotLeader),
    /// An earlier change has not finished.
    #[error("another change is under way")]
    InProgress,
    /// The new set has no member.
    #[error("a cluster needs at least one member")]
    Empty,
    /// The new set names a server that [`PeerSetup::peers`] has no end for.
    #[error("there is no server {0}")]
    UnknownPeer(PeerId),
    /// The solution does not include Lab 2E.
    #[error("`change_members` is not written")]
    Unsupported,
}
