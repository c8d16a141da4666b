//! The classic tests of churn: clients keep submitting while peers come and go.

use std::sync::atomic::{AtomicBool, Ordering};

use contract::{Bytes, Index};
use labrt::{rand, thread};

use crate::pace::{Bursts, Pace};
use crate::raft::cluster::{Cluster, Lab, fresh};
use crate::raft::{Solution, pause};
use crate::rules;

pub fn reliable_churn(solution: &Solution) {
    churn(solution, false);
}

pub fn unreliable_churn(solution: &Solution) {
    churn(solution, true);
}

fn churn(solution: &Solution, unreliable: bool) {
    let cluster = &Cluster::start(solution, Lab::Persistence, 5);
    cluster.set_unreliable(unreliable);
    let stop = &AtomicBool::new(false);
    let committed = thread::scope(|scope| {
        let mut bursts = Bursts::default();
        let clients = [0, 1, 2].map(|number| {
            let pace = bursts.add_client(600);
            scope.spawn(move || client(cluster, number, pace, stop))
        });
        for _ in 0..20 {
            bursts.begin(5);
            inject_faults(cluster);
            pause(700);
        }
        pause(1000);
        cluster.set_unreliable(false);
        cluster.revive_all();
        stop.store(true, Ordering::SeqCst);
        clients.map(|client| client.join().unwrap_or_default()).concat()
    });
    pause(1000);
    cluster.agree(fresh(), 5);
    if let Some((index, command)) =
        committed.iter().find(|(index, command)| !cluster.has_applied(*index, command, 5))
    {
        let what =
            format!("{command:?} was committed at index {index}, but not all peers have it there.");
        cluster.stalled(&rules::STATE_MACHINE_SAFETY, what).fail();
    }
}

fn inject_faults(cluster: &Cluster) {
    if rand::chance(0.2) {
        cluster.cut(cluster.any());
    }
    if rand::chance(0.5) {
        let id = cluster.any();
        if cluster.is_up(id) { cluster.join(id) } else { cluster.restart(id) }
    }
    if rand::chance(0.2) {
        cluster.crash(cluster.any());
    }
}

/// Submits commands until told to stop, and returns those that it saw committed.
fn client(
    cluster: &Cluster,
    number: u64,
    mut pace: Pace,
    stop: &AtomicBool,
) -> Vec<(Index, Bytes)> {
    let mut committed = Vec::new();
    while !stop.load(Ordering::SeqCst) {
        pace.wait();
        let command = fresh();
        let Some(started) = cluster.ids().filter_map(|id| cluster.submit(id, &command).ok()).last()
        else {
            pause(79 + 17 * number);
            continue;
        };
        for patience in [10, 20, 50, 100, 200] {
            if cluster.rig.monitor.applied_at(started.index).is_some() {
                break;
            }
            pause(patience);
        }
        if cluster.has_applied(started.index, &command, 0) {
            committed.push((started.index, command));
        }
    }
    committed
}
