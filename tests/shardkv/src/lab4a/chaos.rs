//! The controller under a mix of faults that is drawn from the seed.

use labrt::choice::{self, Kind};
use labrt::rand;
use suites::faults;
use suites::harness::{Cluster, Program};
use suites::pace::Bursts;
use suites::time::pause;

use super::configurations::change_at_random;
use crate::Solution;
use crate::controller::Control;
use crate::store::Stop;

/// Does one thing at random to the servers of `cluster`, and more often than not to its leader.
pub fn harm<P: Program>(cluster: &Cluster<P>) {
    let (kind, prefers_leader, other) = (rand::range(0..5), rand::chance(0.6), cluster.any());
    let moment = rand::range(1..30);
    match (kind, cluster.latest_leader().filter(|_| prefers_leader)) {
        (0, Some(leader)) => cluster.may_isolate_leader(leader),
        (0, None) => cluster.may_isolate(other),
        (1, _) => faults::partition_at_random(cluster.network(), cluster.hosts()),
        (2, Some(leader)) => cluster.may_crash_leader(leader),
        (2, None) => cluster.may_crash(other),
        (3, leader) => cluster.may_crash_after(leader.unwrap_or(other), moment),
        _ => cluster.may_crash_all(),
    }
}

/// Clerks change and query under a different mix of all faults for each seed, and then finish.
///
/// Any rule of this lab.
pub fn chaos(solution: &Solution) {
    let control = Control::start(solution);
    let cluster = &control.cluster;
    faults::draw(cluster.network());

    let admins = [(); 3].map(|()| control.admin());
    let (mut bursts, stop, mut work) = (Bursts::default(), Stop::default(), Vec::new());
    for (first, admin) in (1..).step_by(5).zip(&admins) {
        let (mut pace, stop) = (bursts.add_client(3000), stop.clone());
        work.push(admin.begin(move |admin| {
            // No other clerk uses these groups, so this one knows which of them are present.
            let (mut present, mut absent) = (Vec::new(), (first..first + 5).collect());
            while !stop.is_set() {
                if rand::chance(0.6) {
                    change_at_random(admin, &mut present, &mut absent);
                } else {
                    let number = rand::chance(0.5).then(|| rand::range(0..60));
                    if admin.is_wanted(format_args!("query({number:?})")) {
                        admin.query(number);
                    }
                }
                pace.wait();
            }
        }));
    }

    for _ in choice::rounds(14) {
        pause(rand::range(50..1200));
        if rand::chance(0.6) {
            cluster.repair_all();
            for admin in &admins {
                admin.reach_all();
            }
        }
        bursts.begin(3);
        if rand::chance(0.2) {
            let admin = &admins[rand::range(0..admins.len())];
            let name = admin.name();
            if choice::keep(Kind::Cut, &name, &format_args!("{name} gets no more replies")) {
                control.lose_replies(admin);
            }
        } else if rand::chance(0.8) {
            harm(cluster);
        }
    }

    stop.set();
    faults::clear(cluster.network());
    cluster.cancel_crashes();
    cluster.repair_all();
    for (admin, pending) in admins.iter().zip(work) {
        admin.reach_all();
        pending.wait();
    }
    // If the servers disagree, their configurations do not fit together, and an audit would mislead.
    control.ask_each_server(&admins[0]);
    control.audit(&admins[0]);
}
