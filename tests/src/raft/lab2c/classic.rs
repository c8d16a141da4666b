//! The classic tests of persistence.

use labrt::{rand, thread};
use labtest::step;

use crate::raft::cluster::{Cluster, Lab, command, fresh};
use crate::raft::{Solution, pause};

pub fn persist1(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 3);
    cluster.agree(command(11), 3);
    cluster.ids().for_each(|id| cluster.crash(id));
    cluster.revive_all();
    cluster.agree(command(12), 3);

    cluster.restart(cluster.leader());
    cluster.agree(command(13), 3);

    let leader = cluster.leader();
    cluster.cut(leader);
    let missed = cluster.agree(command(14), 2);
    cluster.restart(leader);
    // A leader with no no-op cannot commit anything after an election, until it gets a command.
    if cluster
        .wait(
            missed,
            3,
            cluster.current_leader().map(|(_, term)| term).or(Some(Default::default())),
        )
        .is_none()
    {
        cluster.agree(fresh(), 3);
    }

    let follower = cluster.after(cluster.leader(), 1);
    cluster.cut(follower);
    cluster.agree(command(15), 2);
    cluster.restart(follower);
    cluster.agree(command(16), 3);
}

pub fn persist2(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 5);
    for value in (11..26).step_by(3) {
        cluster.agree(command(value), 5);
        let leader = cluster.leader();
        let [lagging, also_lagging, witness, other] =
            [1, 2, 3, 4].map(|k| cluster.after(leader, k));
        cluster.cut(lagging);
        cluster.cut(also_lagging);
        cluster.agree(command(value + 1), 3);

        [leader, witness, other].into_iter().for_each(|id| cluster.cut(id));
        cluster.restart(lagging);
        cluster.restart(also_lagging);
        pause(1000);
        cluster.restart(witness);
        cluster.agree(command(value + 2), 3);
        cluster.join(other);
        cluster.join(leader);
    }
    cluster.agree(command(1000), 5);
}

pub fn persist3(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 3);
    cluster.agree(command(101), 3);
    let leader = cluster.leader();
    let (follower, lagging) = (cluster.after(leader, 1), cluster.after(leader, 2));
    cluster.cut(lagging);
    cluster.agree(command(102), 2);

    cluster.crash(leader);
    cluster.crash(follower);
    cluster.join(lagging);
    cluster.restart(leader);
    cluster.agree(command(103), 2);
    cluster.restart(follower);
    cluster.agree(command(104), 3);
}

/// Usually too short for a new entry to commit, and now and then long enough for an election.
fn figure_8_pause() {
    pause(if rand::chance(0.1) { rand::range(0..500) } else { rand::range(0..13) });
}

pub fn figure_8(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 5);
    cluster.agree(fresh(), 1);
    for _ in 0..1000 {
        let leader = cluster
            .ids()
            .filter(|&id| cluster.is_up(id) && cluster.submit(id, &fresh()).is_ok())
            .last();
        figure_8_pause();
        leader.inspect(|&leader| cluster.crash(leader));
        if cluster.reachable().len() < 3
            && let Some(id) = Some(cluster.any()).filter(|&id| !cluster.is_up(id))
        {
            cluster.restart(id);
        }
    }
    cluster.revive_all();
    cluster.agree(fresh(), 5);
}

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

pub fn figure_8_unreliable(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Persistence, 5);
    let value = || command(rand::range(0..10_000));
    cluster.set_unreliable(true);
    cluster.agree(value(), 1);
    for round in 0..1000 {
        if round == 200 {
            step!("two replies in three are very late from now on");
            cluster.rig.network.set_faults(|faults| faults.long_reordering = true);
        }
        let leader = cluster
            .ids()
            .filter(|&id| cluster.submit(id, &value()).is_ok() && cluster.is_connected(id))
            .last();
        figure_8_pause();
        leader.filter(|_| rand::chance(0.5)).inspect(|&leader| cluster.cut(leader));
        if cluster.reachable().len() < 3
            && let Some(id) = Some(cluster.any()).filter(|&id| !cluster.is_connected(id))
        {
            cluster.join(id);
        }
    }
    // While messages are lost, a correct Raft can be unlucky for any length of time.
    cluster.set_unreliable(false);
    cluster.rig.network.set_faults(|faults| faults.long_reordering = false);
    cluster.join_all();
    cluster.agree(value(), 5);
}
