//! Tests that draw a different mix of faults for each seed, and then demand progress: often of one
//! majority first, and in the end of all. The monitor does the judging on the way.

use contract::{Bytes, Members};
use labrt::rand;
use labtest::step;

use super::Solution;
use super::cluster::{Cluster, fresh};
use crate::faults;
use crate::labs::Lab;
use crate::time::{ms, pause, poll};

const ROUNDS: usize = 60;
/// Calls wait for stalled threads, so rounds can be long. None begins after this many ms, which
/// leaves the solution half of the test's time limit to recover in.
const LAST_ROUND: u64 = 60_000;

#[derive(Clone, Copy, Debug)]
enum Fault {
    Links,
    IsolateLeader,
    Heal,
    /// One server crashes a few moments later: around a save, a message or an apply.
    Crash,
    CrashLeader,
    RestartAll,
    ChangeMembers,
}

pub fn run(solution: &Solution, lab: Lab) {
    let size = if lab == Lab::Membership { 6 } else { rand::pick(&[3, 3, 4, 5, 5, 7]) };
    let cluster = Cluster::new(solution, lab, size, if lab == Lab::Membership { 3 } else { size });
    cluster.repair_all();
    faults::draw(cluster.network());

    let mut kinds = vec![Fault::Links, Fault::IsolateLeader];
    if lab >= Lab::Persistence {
        kinds.extend([Fault::Crash, Fault::Crash, Fault::CrashLeader, Fault::RestartAll]);
    }
    kinds.retain(|_| rand::chance(0.7));
    kinds.extend([Fault::Heal, Fault::Heal]);
    if lab == Lab::Membership {
        kinds.extend([Fault::ChangeMembers; 3]);
    }
    step!("the faults of servers and links in this run are {kinds:?}");

    for _ in 0..ROUNDS {
        if labrt::run::elapsed() > ms(LAST_ROUND) {
            break;
        }
        inject(&cluster, rand::pick(&kinds));
        for _ in 0..rand::range(1..5) {
            work(&cluster, lab);
            pause(if rand::chance(0.3) { rand::range(0..600) } else { rand::range(0..30) });
        }
        for id in cluster.ids() {
            if !cluster.is_up(id) && rand::chance(0.6) {
                cluster.restart(id);
            }
        }
    }

    faults::clear(cluster.network());
    cluster.cancel_crashes();
    if rand::chance(0.7) {
        cluster.demand_progress_of_one_majority(lab);
    }
    cluster.repair_all();
    match lab {
        Lab::Elections => {
            cluster.expect_leader();
            cluster.expect_common_term();
        }
        Lab::Membership => cluster.settle_on(&some_members(&cluster, 3)),
        _ => cluster.agree_on_many(1, size),
    }
}

/// Servers are lost one after another, often the leader, while the others go on changing the members.
/// So they miss whole configurations, and come back with ideas of their own.
pub fn missed_changes(solution: &Solution) {
    let cluster = Cluster::new(solution, Lab::Membership, 6, 3);
    cluster.fail_calls_quickly();
    cluster.repair_all();
    if rand::chance(0.5) {
        faults::stall_threads();
    }
    for _ in 0..rand::range(2..=6) {
        let leader = poll(50, 3000, || cluster.current_leader()).map(|(leader, _)| leader);
        let lost = leader.filter(|_| rand::chance(0.6)).unwrap_or_else(|| cluster.any());
        // It comes back as it was, or from its disk.
        if rand::chance(0.7) {
            cluster.isolate(lost);
        } else {
            cluster.crash(lost);
        }
        for _ in 0..rand::range(1..=2) {
            try_change(&cluster, &some_members(&cluster, 1));
        }
        if rand::chance(0.5) {
            cluster.repair_all();
        }
    }
    faults::clear(cluster.network());
    cluster.demand_progress_of_one_majority(Lab::Membership);
    cluster.repair_all();
    cluster.settle_on(&some_members(&cluster, 3));
}

/// Asks whoever leads for the change, for 2 s at most. Now and then that leader is cut off midway.
fn try_change(cluster: &Cluster, members: &Members) {
    poll(100, 2000, || {
        let (leader, _) = cluster.current_leader()?;
        work(cluster, Lab::Membership);
        if cluster.change_members(leader, members).is_ok() && rand::chance(0.2) {
            pause(rand::range(0..25));
            cluster.isolate(leader);
        }
        cluster.has_members(members).then_some(())
    });
}

/// Mostly a short command, and now and then an empty or a long one.
fn any_command() -> Bytes {
    match rand::range(0..20) {
        0 => Bytes::default(),
        1 => fresh().repeat(rand::range(2..300)).into(),
        _ => fresh(),
    }
}

/// Gives commands to all who take them. Before Lab 2B, only asks who leads.
fn work(cluster: &Cluster, lab: Lab) {
    for id in cluster.ids() {
        if cluster.state(id).is_leader && lab >= Lab::Replication {
            for _ in 0..rand::range(0..4) {
                let _ = cluster.submit(id, &any_command());
            }
        }
    }
}

/// From `fewest` to five random servers.
fn some_members(cluster: &Cluster, fewest: usize) -> Members {
    let mut ids = cluster.ids();
    rand::shuffle(&mut ids);
    let count = if rand::chance(0.2) { rand::range(fewest..=3) } else { rand::range(3..=5) };
    ids.into_iter().take(count).collect()
}

fn inject(cluster: &Cluster, fault: Fault) {
    let leader = || cluster.current_leader().map_or_else(|| cluster.any(), |(leader, _)| leader);
    match fault {
        Fault::Links => faults::partition_at_random(cluster.network(), cluster.hosts()),
        Fault::IsolateLeader => {
            let leader = leader();
            cluster.heal();
            cluster.isolate(leader);
        }
        Fault::Heal => cluster.heal(),
        Fault::Crash => cluster.crash_after(cluster.any(), rand::range(1..20)),
        Fault::CrashLeader => cluster.crash(leader()),
        Fault::RestartAll => {
            for id in cluster.ids() {
                cluster.restart(id);
            }
        }
        Fault::ChangeMembers => {
            let _ = cluster.change_members(leader(), &some_members(cluster, 1));
        }
    }
}
