//! Tests that draw their faults from the seed, and then demand progress: often of one majority
//! first, and in the end of all.

use contract::PeerId;
use labrt::{rand, run, schedule};
use labtest::step;

use super::Solution;
use super::cluster::Cluster;
use super::load::{Keys, Load};
use crate::faults;
use crate::labs::Lab;
use crate::time::{ms, pause};

#[derive(Clone, Copy, Debug)]
enum Fault {
    Split,
    Isolate,
    Links,
    Crash,
    /// One server crashes a few moments later: around a save, a message or an apply.
    CrashSoon,
    CrashAll,
    ClerkLosesReplies,
    ClerkReachesOne,
}

/// The leader, more often than not.
fn target(cluster: &Cluster) -> PeerId {
    let leader = cluster.latest_leader().filter(|_| rand::chance(0.6));
    leader.unwrap_or_else(|| rand::pick(&cluster.ids()))
}

fn inject(cluster: &Cluster, load: &Load<'_>, fault: Fault) {
    let client = &load.clients[rand::range(0..load.clients.len())];
    match fault {
        Fault::Split => cluster.partition_by_coin(),
        Fault::Isolate => {
            cluster.heal();
            cluster.isolate(target(cluster));
        }
        Fault::Links => faults::partition_at_random(cluster.network(), cluster.hosts()),
        Fault::Crash => cluster.crash(target(cluster)),
        Fault::CrashSoon => cluster.crash_after(target(cluster), rand::range(1..30)),
        Fault::CrashAll => cluster.crash_all(),
        Fault::ClerkLosesReplies => client.lose_replies(),
        Fault::ClerkReachesOne => client.reach_only(&[target(cluster)]),
    }
}

fn repair(cluster: &Cluster, load: &Load<'_>) {
    cluster.repair_all();
    for client in &load.clients {
        client.reach_all();
    }
}

/// Repairs just enough servers, and leaves the rest cut off from them and from the clerks.
fn repair_one_majority(cluster: &Cluster, load: &Load<'_>) -> Vec<PeerId> {
    let mut majority = cluster.ids();
    rand::shuffle(&mut majority);
    majority.truncate(majority.len() / 2 + 1);
    cluster.connect_only(&majority);
    for &id in &majority {
        if !cluster.is_up(id) {
            cluster.restart(id);
        }
    }
    for client in &load.clients {
        client.reach_only(&majority);
    }
    majority
}

/// Only a leader's copy of the store is ever read, so each server gets to lead.
fn read_each_server(cluster: &Cluster, keys: usize) {
    let reader = cluster.client();
    for id in cluster.ids() {
        cluster.try_to_elect(id);
        for key in 0..keys {
            reader.get(&key.to_string());
        }
    }
}

pub fn run(solution: &Solution, lab: Lab) {
    use Fault::*;
    let cluster = &Cluster::start(solution, lab, 5);
    faults::draw(cluster.network());
    let mut kinds =
        vec![Split, Isolate, Links, Crash, CrashSoon, CrashAll, ClerkLosesReplies, ClerkReachesOne];
    rand::shuffle(&mut kinds);
    kinds.truncate(rand::range(2..=kinds.len()));
    step!("the faults of servers and links in this run are {kinds:?}");

    let keys = rand::range(1..=3);
    let load = Load::start(cluster, rand::pick(&[2, 3, 4, 6, 12]), Keys::Shared(keys));
    for _ in 0..20 {
        pause(rand::range(50..1200));
        if rand::chance(0.5) {
            repair(cluster, &load);
        }
        load.burst();
        if rand::chance(0.8) {
            inject(cluster, &load, rand::pick(&kinds));
        }
    }

    load.stop();
    faults::clear(cluster.network());
    cluster.cancel_crashes();
    if rand::chance(0.5) {
        let majority = repair_one_majority(cluster, &load);
        load.finish(&cluster.client_of(&majority));
        cluster.repair_all();
    } else {
        repair(cluster, &load);
        load.finish(&cluster.client());
    }
    read_each_server(cluster, keys);
    cluster.expect_storage_within_limits();
    cluster.expect_linearizable();
}

/// A thread can lose the processor between any two of its steps: first for longer than a commit
/// takes, and then for longer than an election does.
pub fn slow_threads(solution: &Solution, lab: Lab) {
    let cluster = &Cluster::start(solution, lab, 3);
    let reader = cluster.client();
    reader.get("0");
    step!("threads stall for up to 60 ms, at random places");
    run::set_stalls(60, ms(60));
    let load = Load::start(cluster, 4, Keys::Shared(2));
    for _ in 0..8 {
        load.burst();
        pause(1000);
    }
    run::set_stalls(0, ms(0));

    faults::stall_threads();
    for _ in 0..8 {
        load.burst();
        if rand::chance(0.3) {
            cluster.restart(target(cluster));
        }
        pause(1000);
    }
    step!("threads run freely");
    schedule::clear_policy();
    load.finish(&reader);
    read_each_server(cluster, 2);
    cluster.expect_linearizable();
}
