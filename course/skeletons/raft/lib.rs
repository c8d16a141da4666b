//! Lab 2: Raft.
//!
//! This folder is yours: add modules as you see fit. The tests need only a type called [`Raft`]
//! that implements [`RaftPeer`]. The lab texts are in `labs/`, and `cargo doc --open -p contract`
//! shows the messages and everything else that you are given.
//!
//! Take threads, locks, channels, time and random numbers from `labrt`, never from `std`, so that
//! the simulator knows of them. `cargo clippy` points out a slip.

use contract::{Bytes, ChangeRefused, Index, Members, NotLeader, PeerSetup, PeerState, RaftPeer, Started};

/// One server's Raft. Several threads call its methods at once.
pub struct Raft {
    // Lab 2A: your fields. Figure 2 lists the state that a server keeps. It can live behind a
    // lock, or belong to one thread that the methods send their requests to; either is fine.
}

impl RaftPeer for Raft {
    /// Starts a peer, and returns at once.
    ///
    /// - Lab 2A: register handlers for `RequestVote` and `AppendEntries` on `setup.server`, and
    ///   start the threads that hold elections and send heartbeats through `setup.peers`.
    /// - Lab 2B: send each committed entry to `setup.applies`, once and in order.
    /// - Lab 2C: begin with what `setup.persister` holds. From then on, save the term, the vote
    ///   and the log before sending anything that depends on them.
    /// - Lab 2D: register a handler for `InstallSnapshot`.
    /// - Lab 2E: take the members from the log or the snapshot, or else from `setup.members`.
    fn new(setup: PeerSetup) -> Raft {
        todo!("Lab 2A: write `Raft::new`, to start {}", setup.me)
    }

    /// Lab 2A: the current term, and whether this peer believes that it is the leader.
    fn state(&self) -> PeerState {
        todo!("Lab 2A: write `Raft::state`")
    }

    /// Lab 2B: on a leader, appends `command` to the log, starts to replicate it, and returns its
    /// index and term without waiting for it to commit. Any other peer refuses, and names the
    /// leader if it knows of one.
    fn start(&self, command: Bytes) -> Result<Started, NotLeader> {
        todo!("Lab 2B: write `Raft::start`, to replicate {} bytes", command.len())
    }

    /// Lab 2D: `data` stands for every entry up to and including `index`. Drop those from the log,
    /// and save the rest together with `data`. Do nothing if you have a newer snapshot already.
    fn snapshot(&self, index: Index, data: Bytes) {
        todo!("Lab 2D: write `Raft::snapshot`, to keep {} bytes for index {index}", data.len())
    }

    /// Lab 2E: on a leader, starts to make `members` the cluster, by way of a joint configuration
    /// (section 6), and returns without waiting. `ChangeRefused` lists the reasons to refuse.
    fn change_members(&self, members: Members) -> Result<(), ChangeRefused> {
        todo!("Lab 2E: write `Raft::change_members`, to change to {members:?}")
    }

    /// Lab 2A: asks every thread of this peer to end soon. The other methods may still be called
    /// afterwards, and must not panic or block.
    fn kill(&self) {
        todo!("Lab 2A: write `Raft::kill`")
    }
}
