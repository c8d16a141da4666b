//! The classic tests of churn: clients keep submitting while peers come and go.

use std::sync::atomic::{AtomicBool, Ordering};

use contract::{Bytes, Index, PeerId};
use labrt::{choice, rand, thread};

use crate::labs::Lab;
use crate::pace::{Bursts, Pace};
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, fresh};
use crate::rules;
use crate::time::pause;

/// No committed command is lost while peers crash, restart and are cut off.
///
/// Rule `state-machine-safety`. Looks for a save that is missing on a path that seldom runs.
pub fn reliable_churn(solution: &Solution) {
    churn(solution, false);
}

/// No committed command is lost in the same churn on an unreliable network.
///
/// Rule `state-machine-safety`. Looks for the same, on the paths of refusals and retries.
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
            let pace = bursts.add_client(1000);
            scope.spawn(move || client(cluster, number, pace, stop))
        });
        for _ in choice::rounds(20) {
            let faults = Faults::draw(cluster);
            bursts.begin(5);
            faults.inject(cluster);
            pause(700);
        }
        pause(1000);
        cluster.set_unreliable(false);
        cluster.repair_all();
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
        cluster.fail(&rules::STATE_MACHINE_SAFETY, what);
    }
}

/// Who is cut off, who comes back and who crashes in one round.
struct Faults {
    isolated: Option<PeerId>,
    repaired: Option<PeerId>,
    crashed: Option<PeerId>,
}

impl Faults {
    fn draw(cluster: &Cluster) -> Faults {
        let perhaps = |chance| rand::chance(chance).then(|| cluster.any());
        Faults { isolated: perhaps(0.2), repaired: perhaps(0.5), crashed: perhaps(0.2) }
    }

    fn inject(&self, cluster: &Cluster) {
        if let Some(id) = self.isolated {
            cluster.may_isolate(id);
        }
        if let Some(id) = self.repaired {
            if !cluster.is_up(id) {
                cluster.restart(id);
            }
            cluster.reconnect(id);
        }
        if let Some(id) = self.crashed {
            cluster.may_crash(id);
        }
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
        let Some(started) = cluster.may_offer(&command).last().map(|&(_, started)| started) else {
            pause(79 + 17 * number);
            continue;
        };
        for patience in [10, 20, 50, 100, 200] {
            if cluster.monitor.applied_at(started.index).is_some() {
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
