//! Tests that draw their faults from the seed, and then demand progress: often of one majority
//! first, and in the end of all.

use contract::PeerId;
use labrt::choice::{self, Kind};
use labrt::{rand, run, schedule};
use labtest::step;

use super::Solution;
use super::client::Client;
use super::cluster::Cluster;
use super::load::{Keys, Load};
use crate::faults;
use crate::harness::client_name;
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

/// Whom a fault is aimed at: the leader, more often than not.
#[derive(Clone, Copy)]
struct Target {
    prefers_leader: bool,
    otherwise: PeerId,
}

impl Target {
    fn draw(cluster: &Cluster) -> Target {
        Target { prefers_leader: rand::chance(0.6), otherwise: cluster.any() }
    }

    fn leader(self, cluster: &Cluster) -> Option<PeerId> {
        cluster.latest_leader().filter(|_| self.prefers_leader)
    }

    fn server(self, cluster: &Cluster) -> PeerId {
        self.leader(cluster).unwrap_or(self.otherwise)
    }
}

fn inject(cluster: &Cluster, load: &Load<'_>, fault: Fault) {
    let (client, target) =
        (&load.clients[rand::range(0..load.clients.len())], Target::draw(cluster));
    let clerk = client_name(client.number());
    match fault {
        Fault::Split => cluster.partition_by_coin(),
        Fault::Isolate => {
            cluster.heal();
            match target.leader(cluster) {
                Some(leader) => cluster.may_isolate_leader(leader),
                None => cluster.may_isolate(target.otherwise),
            }
        }
        Fault::Links => faults::partition_at_random(cluster.network(), cluster.hosts()),
        Fault::Crash => match target.leader(cluster) {
            Some(leader) => cluster.may_crash_leader(leader),
            None => cluster.may_crash(target.otherwise),
        },
        Fault::CrashSoon => cluster.may_crash_after(target.server(cluster), rand::range(1..30)),
        Fault::CrashAll => cluster.may_crash_all(),
        Fault::ClerkLosesReplies => {
            if choice::keep(Kind::Cut, &clerk, &format_args!("{clerk} gets no more replies")) {
                client.lose_replies();
            }
        }
        Fault::ClerkReachesOne => {
            let server = target.server(cluster);
            if choice::keep(Kind::Cut, &clerk, &format_args!("{clerk} reaches only {server}")) {
                client.reach_only(&[server]);
            }
        }
    }
}

fn repair(cluster: &Cluster, load: &Load<'_>) {
    cluster.repair_all();
    for client in &load.clients {
        client.reach_all();
    }
}

/// Repairs just enough servers, and leaves the rest cut off from them and from the clerks. Returns a
/// new clerk of theirs, or `None` if a shrunk run leaves this out.
fn repair_one_majority<'a>(cluster: &'a Cluster, load: &Load<'_>) -> Option<Client<'a>> {
    let mut majority = cluster.ids();
    rand::shuffle(&mut majority);
    majority.truncate(majority.len() / 2 + 1);
    majority.sort();
    let reader = cluster.client();
    let what = format_args!("Only {majority:?} can talk; they are a majority, and must go on");
    if !choice::keep(Kind::Cut, &"all but a majority", &what) {
        return None;
    }
    cluster.connect_only(&majority);
    for client in load.clients.iter().chain([&reader]) {
        client.reach_only(&majority);
    }
    for &id in &majority {
        if !cluster.is_up(id) {
            cluster.restart(id);
        }
    }
    Some(reader)
}

/// Only a leader's copy of the store is ever read, so each server gets to lead.
fn read_each_server(cluster: &Cluster, keys: usize) {
    let reader = cluster.client();
    for number in choice::rounds(cluster.size() as u32) {
        cluster.may_try_to_elect(PeerId(number as usize));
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
    for _ in choice::rounds(20) {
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
    if rand::chance(0.5)
        && let Some(reader) = repair_one_majority(cluster, &load)
    {
        load.finish(&reader);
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
    for _ in choice::rounds(8) {
        load.burst();
        pause(1000);
    }
    run::set_stalls(0, ms(0));

    faults::stall_threads();
    for _ in choice::rounds(8) {
        load.burst();
        if rand::chance(0.3) {
            cluster.may_restart(Target::draw(cluster).server(cluster));
        }
        pause(1000);
    }
    step!("threads run freely");
    schedule::clear_policy();
    load.finish(&reader);
    read_each_server(cluster, 2);
    cluster.expect_linearizable();
}
