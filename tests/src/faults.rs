//! Random mixes of faults, for the chaos tests of every lab.

use labrpc::{Faults, Host, Network};
use labrt::choice::{self, Kind};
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
/// single directions. A shrunk run may leave the cuts out, and then all the hosts can talk.
pub fn partition_at_random(network: &Network, hosts: &[Host]) {
    let mut hosts = hosts.to_vec();
    rand::shuffle(&mut hosts);
    let split = rand::range(1..hosts.len());
    match rand::range(0..3) {
        0 => cut_directions(network, &hosts),
        kind => {
            let shared = usize::from(kind == 1);
            may_split(network, &hosts[..split], &hosts[split - shared..]);
        }
    }
}

fn cut_directions(network: &Network, hosts: &[Host]) {
    step!("some links are cut in one direction");
    network.partition(&[hosts]);
    let mut cut = Vec::new();
    for _ in 0..rand::range(1..=2 * hosts.len()) {
        let (from, to) = (rand::pick(hosts), rand::pick(hosts));
        if from == to || cut.contains(&(from, to)) {
            continue;
        }
        cut.push((from, to));
        let (sender, receiver) = (network.name(from), network.name(to));
        let what = format_args!("The link from {sender} to {receiver} is cut, in that direction");
        if choice::keep(Kind::Cut, &format_args!("{sender}>{receiver}"), &what) {
            network.set_link(from, to, false);
        }
    }
}

/// Lets two of these hosts talk only if they share a side. A shrunk run may let them all talk.
pub fn may_split(network: &Network, one: &[Host], other: &[Host]) {
    let only_in = |side: &[Host], opposite: &[Host]| {
        let hosts = side.iter().filter(|host| !opposite.contains(host));
        let mut names: Vec<String> = hosts.map(|&host| network.name(host)).collect();
        names.sort();
        names.join(", ")
    };
    let (left, right) = (only_in(one, other), only_in(other, one));
    let what = format_args!("The network splits: {left} cannot talk with {right}");
    if !left.is_empty() && !right.is_empty() && choice::keep(Kind::Cut, &"a split", &what) {
        step!("{left} cannot talk with {right}");
        network.partition(&[one, other]);
    } else {
        network.partition(&[&[one, other].concat()]);
    }
}
