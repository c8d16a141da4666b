//! Random mixes of faults, for the chaos tests of every lab.

use labrpc::{Faults, Host, Network};
use labrt::rand;
use labrt::schedule::{self, Stalls};
use labtest::step;

use crate::time::{ms, pause};

/// The longest stall of a thread, in ms. Two elections fit in it, at the usual pace.
const LONGEST_STALL: u64 = 1200;

/// Turns each kind of message fault on or off by chance, and mostly lets threads stall.
pub fn draw(network: &Network) {
    let share = || if rand::chance(0.5) { rand::pick(&[0.02, 0.1, 0.3]) } else { 0.0 };
    let mut drawn = Faults::default();
    drawn.unreliable = rand::chance(0.5);
    drawn.long_delays = rand::chance(0.5);
    drawn.long_reordering = rand::chance(0.2);
    drawn.duplicates = share();
    drawn.late_requests = share();
    step!("the faults of this run are {drawn:?}");
    network.set_faults(|faults| *faults = drawn);
    if rand::chance(0.8) {
        stall_threads();
    }
}

/// From now on, the servers' threads stall now and then, most often at lines that seldom run.
pub fn stall_threads() {
    step!("the servers' threads stall for up to {LONGEST_STALL} ms now and then");
    let is_server = |node: &str| node.starts_with('S');
    schedule::set_policy(Stalls::new(rand::u64(), ms(LONGEST_STALL), is_server));
}

/// Ends all that [`draw`] began, and waits until the last late message has arrived.
pub fn clear(network: &Network) {
    step!("the faults of messages and threads end");
    network.set_faults(|faults| *faults = Faults::default());
    schedule::clear_policy();
    pause(2500);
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
