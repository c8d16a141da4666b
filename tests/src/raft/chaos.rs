//! One test a lab that draws a different mix of faults for each seed, then heals everything and
//! demands progress. The monitor does the judging on the way.

use contract::{Members, PeerId};
use labrt::rand;
use labtest::step;

use super::cluster::{Cluster, Lab, fresh};
use super::{Solution, pause};
use crate::faults;

const ROUNDS: usize = 60;

#[derive(Clone, Copy, Debug)]
enum Upset {
    Links,
    IsolateLeader,
    Heal,
    /// One server crashes at a moment of its own choosing: around a save, a message or an apply.
    Crash,
    CrashLeader,
    RestartAll,
    ChangeMembers,
}

pub fn run(solution: &Solution, lab: Lab) {
    let size = if lab == Lab::Membership { 6 } else { rand::pick(&[3, 3, 4, 5, 5, 7]) };
    let cluster = Cluster::new(solution, lab, size, if lab == Lab::Membership { 3 } else { size });
    cluster.revive_all();
    faults::draw(&cluster.rig.network);

    let mut upsets = vec![Upset::Links, Upset::IsolateLeader];
    if lab >= Lab::Persistence {
        upsets.extend([Upset::Crash, Upset::Crash, Upset::CrashLeader, Upset::RestartAll]);
    }
    upsets.retain(|_| rand::chance(0.7));
    upsets.extend([Upset::Heal, Upset::Heal]);
    if lab == Lab::Membership {
        upsets.extend([Upset::ChangeMembers; 3]);
    }
    step!("the upsets of this run are {upsets:?}");

    for _ in 0..ROUNDS {
        upset(&cluster, rand::pick(&upsets));
        for _ in 0..rand::range(1..5) {
            work(&cluster, lab);
            pause(if rand::chance(0.3) { rand::range(0..600) } else { rand::range(0..30) });
        }
        cluster
            .ids()
            .filter(|&id| !cluster.is_up(id) && rand::chance(0.6))
            .for_each(|id| cluster.boot(id));
    }

    faults::clear(&cluster.rig.network);
    cluster.ids().for_each(|id| cluster.rig.monitor.spare(id));
    cluster.revive_all();
    match lab {
        Lab::Elections => _ = (cluster.leader(), cluster.common_term()),
        Lab::Membership => cluster.settle_on(&some_members(&cluster)),
        _ => _ = cluster.agree(fresh(), size),
    }
}

/// Gives commands to all who take them. Before Lab 2B, only asks who leads.
fn work(cluster: &Cluster, lab: Lab) {
    for id in cluster.ids() {
        if cluster.state(id).is_leader && lab >= Lab::Replication {
            (0..rand::range(0..4)).for_each(|_| _ = cluster.submit(id, &fresh()));
        }
    }
}

fn some_members(cluster: &Cluster) -> Members {
    let mut ids: Vec<PeerId> = cluster.ids().collect();
    rand::shuffle(&mut ids);
    ids.into_iter().take(rand::range(3..=5)).collect()
}

fn upset(cluster: &Cluster, upset: Upset) {
    let leader = || cluster.current_leader().map_or_else(|| cluster.any(), |(leader, _)| leader);
    match upset {
        Upset::Links => faults::partition_at_random(&cluster.rig.network, &cluster.rig.hosts),
        Upset::IsolateLeader => {
            let leader = leader();
            cluster.join_all();
            cluster.cut(leader);
        }
        Upset::Heal => cluster.join_all(),
        Upset::Crash => cluster.rig.monitor.crash_after(cluster.any(), rand::range(1..20)),
        Upset::CrashLeader => cluster.halt(leader()),
        Upset::RestartAll => cluster.ids().for_each(|id| cluster.boot(id)),
        Upset::ChangeMembers => _ = cluster.change_members(leader(), &some_members(cluster)),
    }
}
