//! The classic tests of persistence.

use contract::Term;
use contract::{Bytes, PeerId};
use labrt::choice::{self, Kind};
use labrt::{rand, thread};
use labtest::step;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, command, fresh};
use crate::time::pause;

/// Agreement goes on after restarts of all peers, of a leader and of a follower.
///
/// Rule `leader-completeness`. Looks for a log that is not saved, or not read back.
pub fn persist1(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 3);
    cluster.agree(command(11), 3);
    cluster.crash_all();
    cluster.restart_crashed();
    cluster.agree(command(12), 3);

    cluster.restart(cluster.expect_leader());
    cluster.agree(command(13), 3);

    let leader = cluster.expect_leader();
    cluster.isolate(leader);
    let missed = cluster.agree(command(14), 2);
    cluster.restart(leader);
    cluster.reconnect(leader);
    // A leader with no no-op cannot commit anything after an election, until it gets a command.
    let term = cluster.current_leader().map_or(Term(0), |(_, term)| term);
    if cluster.wait(missed, 3, term).is_none() {
        cluster.agree(fresh(), 3);
    }

    let follower = cluster.after(cluster.expect_leader(), 1);
    cluster.isolate(follower);
    cluster.agree(command(15), 2);
    cluster.restart(follower);
    cluster.reconnect(follower);
    cluster.agree(command(16), 3);
}

/// Agreement goes on while restarted peers that lag behind take part in elections.
///
/// Rule `election-restriction`. Looks for a restarted follower that has lost entries, and so votes
/// for a peer that lags.
pub fn persist2(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 5);
    for value in (11..26).step_by(3) {
        cluster.agree(command(value), 5);
        let leader = cluster.expect_leader();
        let [lagging, also_lagging, witness, other] =
            [1, 2, 3, 4].map(|places| cluster.after(leader, places));
        cluster.connect_only(&[leader, witness, other]);
        cluster.agree(command(value + 1), 3);

        cluster.restart(lagging);
        cluster.restart(also_lagging);
        cluster.connect_only(&[lagging, also_lagging]);
        pause(1000);
        cluster.restart(witness);
        cluster.reconnect(witness);
        cluster.agree(command(value + 2), 3);
        cluster.heal();
    }
    cluster.agree(command(1000), 5);
}

/// A restarted leader brings back an entry that only it and a crashed peer had.
///
/// Rule `leader-completeness`. Looks for a leader that does not save the entries of its own `start`.
pub fn persist3(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 3);
    cluster.agree(command(101), 3);
    let leader = cluster.expect_leader();
    let (follower, lagging) = (cluster.after(leader, 1), cluster.after(leader, 2));
    cluster.isolate(lagging);
    cluster.agree(command(102), 2);

    cluster.crash(leader);
    cluster.crash(follower);
    cluster.reconnect(lagging);
    cluster.restart(leader);
    cluster.agree(command(103), 2);
    cluster.restart(follower);
    cluster.agree(command(104), 3);
}

/// In ms: usually too short for a new entry to commit, and now and then long enough for an election.
fn figure_8_pause() -> u64 {
    if rand::chance(0.1) { rand::range(0..500) } else { rand::range(0..13) }
}

/// Gives each peer a command of its own, and returns the last reachable one that takes it.
fn offer_commands(cluster: &Cluster, command: impl Fn() -> Bytes) -> Option<PeerId> {
    if !choice::keep(Kind::Operation, &"a command", &"Whoever leads is given a command") {
        return cluster.current_leader().map(|(leader, _)| leader);
    }
    let mut leader = None;
    for id in cluster.ids() {
        if cluster.submit(id, &command()).is_ok() && !cluster.is_isolated(id) {
            leader = Some(id);
        }
    }
    leader
}

/// Logs stay consistent through a thousand rounds in which leaders crash young.
///
/// Rules `commit-own-term` and `state-machine-safety`. Looks for Figure 8's mistake, by chance.
pub fn figure_8(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 5);
    cluster.agree(fresh(), 1);
    for _ in choice::rounds(1000) {
        let (millis, id) = (figure_8_pause(), cluster.any());
        let leader = offer_commands(&cluster, fresh);
        pause(millis);
        if let Some(leader) = leader {
            cluster.may_crash_leader(leader);
        }
        if cluster.reachable().len() < 3 && !cluster.is_up(id) {
            cluster.restart(id);
        }
    }
    cluster.restart_crashed();
    cluster.agree(fresh(), 5);
}

/// Concurrent commands commit on a network that loses and delays messages.
///
/// Rule `command-commits`. Looks for a failed call that is never tried again.
pub fn unreliable_agree(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Persistence, 5);
    cluster.set_unreliable(true);
    thread::scope(|scope| {
        for round in 1..50 {
            for client in 0..4 {
                scope.spawn(move || cluster.agree(command(100 * round + client), 1));
            }
            cluster.agree(command(round), 1);
        }
        cluster.set_unreliable(false);
    });
    cluster.agree(command(100), 5);
}

/// Logs stay consistent as leaders are cut off, and replies lost or very late.
///
/// Rules `commit-needs-majority` and `command-commits`. Looks for old replies that are taken for new
/// ones, and for a leader that backs up too slowly.
pub fn figure_8_unreliable(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 5);
    let value = || command(rand::range(0..10_000));
    cluster.set_unreliable(true);
    cluster.agree(value(), 1);
    for round in choice::rounds(1000) {
        let (millis, id, cuts_leader) = (figure_8_pause(), cluster.any(), rand::chance(0.5));
        if round >= 200 && !cluster.network().faults().long_reordering {
            step!("two replies in three are very late from now on");
            cluster.network().set_faults(|faults| faults.long_reordering = true);
        }
        let leader = offer_commands(&cluster, value);
        pause(millis);
        if let Some(leader) = leader.filter(|_| cuts_leader) {
            cluster.may_isolate_leader(leader);
        }
        if cluster.reachable().len() < 3 && cluster.is_isolated(id) {
            cluster.reconnect(id);
        }
    }
    // While messages are lost, a correct Raft can be unlucky for any length of time.
    cluster.set_unreliable(false);
    cluster.network().set_faults(|faults| faults.long_reordering = false);
    cluster.heal();
    cluster.agree(value(), 5);
}
