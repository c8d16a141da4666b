//! The procedure that most classic tests share: three rounds of load, with faults.

use labrt::rand;

use super::Solution;
use super::cluster::Cluster;
use super::load::{Keys, Load};
use crate::labs::Lab;
use crate::time::{ms, pause};

/// A way in which the rounds differ from the plainest.
#[derive(Clone, Copy, PartialEq)]
pub enum With {
    /// The network loses and delays messages.
    Loss,
    /// The servers are split in two at random, about once a second.
    Partitions,
    /// All servers crash at the end of each round, with operations under way.
    Crashes,
    /// The clients share their keys.
    SharedKeys,
}

/// After each round, every key must hold what the clients have written, and the saved state must be
/// within its limit. In the end the whole history must be linearizable.
pub fn rounds(solution: &Solution, lab: Lab, servers: usize, clients: usize, with: &[With]) {
    let cluster = &Cluster::start(solution, lab, servers);
    if with.contains(&With::Loss) {
        cluster.set_unreliable(true);
    }
    let keys = if with.contains(&With::SharedKeys) { Keys::Shared(clients) } else { Keys::Own };
    let reader = cluster.client();
    for _ in 0..3 {
        let load = Load::start(cluster, clients, keys);
        if with.contains(&With::Partitions) {
            pause(1000);
            let end = labrt::run::elapsed() + ms(5000);
            while labrt::run::elapsed() < end {
                load.burst();
                cluster.partition_by_coin();
                pause(rand::range(1000..1200));
            }
            load.burst();
            load.stop();
            cluster.heal();
            pause(1000);
        } else {
            for _ in 0..2 {
                pause(2500);
                load.burst();
            }
            load.stop();
        }
        if with.contains(&With::Crashes) {
            cluster.may_crash_all();
            pause(1000);
            cluster.restart_crashed();
        }
        load.finish(&reader);
        cluster.expect_storage_within_limits();
    }
    cluster.expect_linearizable();
}
