//! Random mixes of network faults, for the chaos tests of every lab.

use std::time::Duration;

use labrpc::{Faults, Host, Network};
use labrt::rand;
use labtest::step;

/// Turns each kind of message fault, and stalling threads, on or off by chance.
pub fn draw(network: &Network) {
    let share = || if rand::chance(0.5) { rand::pick(&[0.02, 0.1, 0.3]) } else { 0.0 };
    let mut drawn = Faults::default();
    (drawn.unreliable, drawn.long_delays, drawn.long_reordering) =
        (rand::chance(0.5), rand::chance(0.5), rand::chance(0.2));
    (drawn.duplicates, drawn.late_requests) = (share(), share());
    let stalls = rand::pick(&[0, 0, 1000, 200]);
    step!("the faults of this run are {drawn:?}; one operation in {stalls} stalls (0 for none)");
    network.set_faults(|faults| *faults = drawn);
    labrt::run::set_stalls(stalls, Duration::from_millis(10));
}

/// Ends all that [`draw`] began, and waits until the last late message has arrived.
pub fn clear(network: &Network) {
    step!("the faults end");
    network.set_faults(|faults| *faults = Faults::default());
    labrt::run::set_stalls(0, Duration::ZERO);
    labrt::thread::sleep(Duration::from_millis(2500));
}

/// Rewires the links among `hosts`: into two sides, into sides that share a host, or by cutting
/// single directions.
pub fn partition_at_random(network: &Network, hosts: &[Host]) {
    let mut hosts = hosts.to_vec();
    rand::shuffle(&mut hosts);
    let split = rand::range(1..hosts.len());
    let numbers = |side: &[Host]| side.iter().map(|host| host.number()).collect::<Vec<usize>>();
    match rand::range(0..3) {
        0 => {
            step!("some links are cut in one direction");
            network.partition(&[&hosts]);
            for _ in 0..rand::range(1..=2 * hosts.len()) {
                let (from, to) = (rand::pick(&hosts), rand::pick(&hosts));
                network.set_link(from, to, from == to);
            }
        }
        kind => {
            let (one, other) = (&hosts[..split], &hosts[split - usize::from(kind == 1)..]);
            step!("servers {:?} can talk, and so can {:?}", numbers(one), numbers(other));
            network.partition(&[one, other]);
        }
    }
}
