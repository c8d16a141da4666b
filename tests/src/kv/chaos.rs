//! Tests that draw their faults from the seed, then mend them all and demand progress.

use labrt::{rand, run};
use labtest::step;

use super::cluster::Cluster;
use super::load::{Keys, Load};
use crate::faults;
use crate::time::{ms, pause};

/// Something to do to a cluster under load.
type Upset = fn(&Cluster, &Load<'_>);

const UPSETS: &[Upset] = &[
    |cluster, _| cluster.split_at_random(),
    |cluster, _| cluster.isolate(target(cluster)),
    |cluster, _| faults::partition_at_random(&cluster.rig.network, &cluster.rig.hosts),
    |cluster, _| cluster.crash(target(cluster)),
    |cluster, _| cluster.rig.monitor.crash_after(target(cluster), rand::range(1..30)),
    |cluster, _| cluster.crash_all(),
    |_, load| load.clients[rand::range(0..load.clients.len())].lose_replies(),
    |cluster, load| {
        load.clients[rand::range(0..load.clients.len())].reach_only(&[target(cluster)]);
    },
];

/// The leader, more often than not.
fn target(cluster: &Cluster) -> contract::PeerId {
    let leader = cluster.current_leader().filter(|_| rand::chance(0.6));
    leader.unwrap_or_else(|| rand::pick(&cluster.ids()))
}

fn mend(cluster: &Cluster, load: &Load<'_>) {
    cluster.heal();
    cluster.revive_all();
    load.clients.iter().for_each(|client| client.reach_all());
}

pub fn chaos(cluster: &Cluster) {
    faults::draw(&cluster.rig.network);
    let mut upsets = UPSETS.to_vec();
    rand::shuffle(&mut upsets);
    upsets.truncate(rand::range(2..=UPSETS.len()));

    let load = Load::start(cluster, rand::range(2..=6), Keys::Shared(rand::range(1..=3)));
    for _ in 0..20 {
        pause(rand::range(50..1200));
        if rand::chance(0.5) {
            mend(cluster, &load);
        }
        if rand::chance(0.8) {
            rand::pick(&upsets)(cluster, &load);
        }
    }

    load.stop();
    faults::clear(&cluster.rig.network);
    cluster.ids().into_iter().for_each(|id| cluster.rig.monitor.spare(id));
    mend(cluster, &load);
    load.finish(&cluster.client());
    cluster.check_storage();
}

/// A thread can lose the processor between any two of its steps, for longer than a commit takes.
pub fn slow_threads(cluster: &Cluster) {
    let reader = cluster.client();
    reader.get("0");
    step!("threads stall for up to 60 ms, at random places");
    run::set_stalls(60, ms(60));
    let load = Load::start(cluster, 4, Keys::Shared(2));
    pause(8000);
    step!("threads run freely");
    run::set_stalls(0, ms(0));
    load.finish(&reader);
}
