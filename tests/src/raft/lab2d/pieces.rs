//! A real leader sends a large snapshot to a real follower, and a fault strikes after each piece in
//! turn. A solution that sends whole snapshots has one piece, and few runs.
//!
//! The follower's service sees if the snapshot that it is given is not one that a service made.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use contract::{Bytes, InstallSnapshot, InstallSnapshotReply, PeerId, RequestVote};
use labrpc::tap::{Action, Message};
use labrt::node::Node;
use labrt::rand;
use labtest::step;
use parking_lot::Mutex;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, fresh};
use crate::raft::service::FORGET;
use crate::rules;
use crate::time::{ms, pause, wait_until};

/// More than the pieces of most solutions, so that there are at least three.
const SIZE: usize = 160_000;

#[derive(Clone, Copy, Debug)]
enum Fault {
    FollowerRestarts,
    /// The piece before is delivered once more.
    RepeatsEarlier,
    /// For longer than any election timeout, the follower gets nothing but the piece before.
    SlowTransfer,
    /// The piece arrives, but its reply does not.
    ReplyLost,
    /// The leader takes a newer snapshot, with other bytes.
    NewerSnapshot,
    /// The same, and another server takes over.
    NewLeader,
}

/// Which piece the fault comes before.
#[derive(Clone, Copy, Debug)]
enum Piece {
    Second,
    Last,
}

/// What the wire has shown of a transfer.
#[derive(Default)]
struct Transfer {
    /// The last piece that was let through.
    previous: Option<InstallSnapshot>,
    is_stopped: bool,
    /// Whether the follower has asked for votes.
    has_campaigned: bool,
}

/// Commands that replace the service's state with `size` random bytes, and lead it to take a snapshot.
fn new_state(size: usize) -> Vec<Bytes> {
    let noise: Vec<u8> = (0..size / 8).flat_map(|_| rand::u64().to_le_bytes()).collect();
    let mut commands = vec![FORGET.into(), noise.into()];
    commands.resize(12, Bytes::default());
    commands
}

fn commit_state(cluster: &Cluster, size: usize) {
    for command in new_state(size) {
        cluster.agree(command, 2);
    }
}

/// Holds the chosen piece for `follower`, and all that follow.
fn stop_before(cluster: &Cluster, follower: PeerId, piece: Piece) -> Arc<Mutex<Transfer>> {
    let transfer = Arc::new(Mutex::new(Transfer::default()));
    let (shared, host) = (transfer.clone(), cluster.host(follower));
    cluster.network().filter(move |message| {
        let mut transfer = shared.lock();
        if message.get::<RequestVote>().is_some() && message.from() == host {
            transfer.has_campaigned = true;
        }
        let request = message.get::<InstallSnapshot>();
        let Some(request) = request.filter(|_| message.to() == host) else {
            return Action::Pass;
        };
        let is_chosen = match piece {
            Piece::Second => request.offset > 0 || request.done,
            Piece::Last => request.done,
        };
        if transfer.is_stopped && transfer.previous.as_ref() == Some(request) {
            Action::Pass
        } else if transfer.is_stopped || is_chosen {
            transfer.is_stopped = true;
            Action::Hold
        } else {
            transfer.previous = Some(request.clone());
            Action::Pass
        }
    });
    transfer
}

/// A cluster with a snapshot of about `size` bytes, and the follower that is down and lacks it.
fn leave_follower_behind(solution: &Solution, size: usize) -> (Cluster, PeerId) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    cluster.fail_calls_quickly();
    cluster.agree(fresh(), 3);
    let follower = cluster.after(cluster.expect_leader(), 1);
    cluster.crash(follower);
    commit_state(&cluster, size);
    (cluster, follower)
}

fn expect_to_catch_up(cluster: &Cluster, follower: PeerId, after: &str) {
    let last = cluster.agree(Bytes::default(), 2);
    if !cluster.catch_up(&[follower], last) {
        let what = format!("{follower} has not caught up in 10 s, after {after}.");
        cluster.fail(&rules::SNAPSHOT_INSTALLED, what);
    }
}

/// The follower has the first piece. Its leader does not know, and begins again with a newer snapshot.
fn replace_first_piece(solution: &Solution) {
    step!("a fresh cluster, in which the replies to the first piece are lost");
    let (cluster, follower) = leave_follower_behind(solution, SIZE);
    let (network, host) = (cluster.network(), cluster.host(follower));
    let has_piece = Arc::new(AtomicBool::new(false));
    let has_answered = has_piece.clone();
    network.filter(move |message| {
        if message.from() != host || message.get::<InstallSnapshotReply>().is_none() {
            return Action::Pass;
        }
        has_answered.store(true, Ordering::Relaxed);
        Action::Drop
    });
    cluster.restart(follower);
    wait_until(5, 10_000, || has_piece.load(Ordering::Relaxed));
    commit_state(&cluster, SIZE);
    pause(200);
    network.clear_filter();
    expect_to_catch_up(&cluster, follower, "lost replies and a newer snapshot");
}

/// Returns the size of the solution's pieces, if it has sent any but the last.
fn interrupt(solution: &Solution, size: usize, piece: Piece, fault: Fault) -> Option<usize> {
    step!("a fresh cluster, in which {fault:?} comes before the piece {piece:?}");
    let (cluster, follower) = leave_follower_behind(solution, size);
    let (network, hosts) = (cluster.network(), cluster.hosts());
    let transfer = stop_before(&cluster, follower, piece);
    cluster.restart(follower);
    wait_until(5, 10_000, || transfer.lock().is_stopped);
    pause(5);
    let previous = transfer.lock().previous.clone();
    let repeat = |piece: &InstallSnapshot| {
        let end = network.end(&Node::current(), hosts[piece.leader_id.0], hosts[follower.0]);
        let _ = end.call_timeout(piece, ms(2000));
    };
    match fault {
        Fault::FollowerRestarts => cluster.restart(follower),
        Fault::RepeatsEarlier => {
            if let Some(piece) = &previous {
                repeat(piece);
            }
        }
        Fault::SlowTransfer => {
            if let Some(piece) =
                previous.as_ref().filter(|piece| piece.term == cluster.state(follower).term)
            {
                repeat(piece);
                transfer.lock().has_campaigned = false;
                for _ in 0..24 {
                    pause(50);
                    repeat(piece);
                }
                if transfer.lock().has_campaigned {
                    let what = format!(
                        "{follower} started an election, though it got a piece of its leader's snapshot every 50 ms."
                    );
                    rules::LEADER_IS_FOLLOWED.broken(what).fail();
                }
            }
        }
        Fault::ReplyLost => {
            let from = hosts[follower.0];
            network.filter(move |message: &Message<'_>| {
                if message.from() == from && message.is_reply() {
                    Action::Drop
                } else {
                    Action::Pass
                }
            });
        }
        Fault::NewerSnapshot => {
            // All at once, so that the leader does not give up on the piece meanwhile.
            if let Some((leader, _)) = cluster.current_leader() {
                let old = cluster.disk(leader).snapshot();
                for command in new_state(size) {
                    let _ = cluster.submit(leader, &command);
                }
                wait_until(2, 1000, || cluster.disk(leader).snapshot() != old);
            }
        }
        Fault::NewLeader => {
            commit_state(&cluster, size);
            cluster.restart(cluster.expect_leader());
        }
    }
    network.release_held();
    pause(5);
    network.clear_filter();

    expect_to_catch_up(&cluster, follower, &format!("{fault:?} in the middle of a snapshot"));
    previous.map(|piece| piece.data.len())
}

/// A snapshot arrives whole, whatever fault comes between its pieces.
///
/// Rules `snapshot-intact` and `snapshot-installed`. Looks for pieces that are joined though one is
/// missing, repeated or of another snapshot, and for a transfer that never begins again.
pub fn snapshot_interrupted(solution: &Solution) {
    let mut piece_size = None;
    for fault in [Fault::FollowerRestarts, Fault::NewerSnapshot, Fault::NewLeader, Fault::ReplyLost]
    {
        piece_size = piece_size.max(interrupt(solution, SIZE, Piece::Last, fault));
        if piece_size.is_some() {
            interrupt(solution, SIZE, Piece::Second, fault);
        }
    }
    if let Some(piece_size) = piece_size.filter(|&size| size > 0) {
        replace_first_piece(solution);
        interrupt(solution, SIZE, Piece::Last, Fault::RepeatsEarlier);
        interrupt(solution, SIZE, Piece::Second, Fault::SlowTransfer);
        // With the index in front of it, this state fills its last piece exactly.
        let pieces = if piece_size % 4 == 0 { 2 } else { 8 };
        interrupt(solution, pieces * piece_size - 8, Piece::Last, Fault::ReplyLost);
    }
}
