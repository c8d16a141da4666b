//! The procedure that most classic tests share: three rounds of load, with faults.

use labrt::rand;

use super::cluster::Cluster;
use super::load::{Keys, Load};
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

pub fn rounds(cluster: &Cluster, clients: usize, with: &[With]) {
    if with.contains(&With::Loss) {
        cluster.set_unreliable();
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
                cluster.split_at_random();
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
            cluster.crash_all();
            pause(1000);
            cluster.revive_all();
        }
        load.finish(&reader);
        cluster.check_storage();
    }
}
