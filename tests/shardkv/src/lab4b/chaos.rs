//! The store and its controller under a mix of faults that is drawn from the seed.

use contract::shard::{Groups, SHARDS};
use labrt::choice::{self, Kind};
use labrt::rand;
use labtest::step;
use suites::faults;
use suites::pace::Bursts;
use suites::time::pause;

use super::steps::{self, Steps};
use crate::Solution;
use crate::controller::AdminSession;
use crate::lab4a::chaos::harm;
use crate::store::{Load, Work, id_of};

/// Clerks share keys while shards move, under a different mix of all faults for each seed.
///
/// Any rule of this lab. The faults hit the controller too, and the links between the groups.
pub fn chaos(solution: &Solution) {
    steps::run(solution, rand::pick(&[None, Some(100), Some(1000), Some(1000)]), run);
}

/// A join, a leave or a move. The last group never leaves, since its data would then be nobody's.
fn change_at_random(admin: &mut AdminSession, members: &[Groups], is_present: &mut [bool; 3]) {
    let (place, shard, leaves) = (rand::range(0..3), rand::range(0..SHARDS), rand::chance(0.6));
    let id = id_of(place);
    if !is_present[place] {
        if admin.is_wanted(format_args!("join({id})")) {
            admin.join_groups(members[place].clone());
            is_present[place] = true;
        }
    } else if leaves && is_present.iter().filter(|&&it| it).count() > 1 {
        if admin.is_wanted(format_args!("leave({id})")) {
            admin.leave(&[id.0]);
            is_present[place] = false;
        }
    } else if admin.is_wanted(format_args!("move_shard({shard}, {id})")) {
        admin.move_shard(shard, id.0);
    }
    admin.query_unseen();
}

fn inject(test: &Steps<'_>, load: &Load<'_>) {
    let (place, clerk) = (rand::range(0..3), &load.clerks[rand::range(0..load.clerks.len())]);
    let (id, next, controller) = (id_of(place), (place + 1) % 3, &test.control.cluster);
    let may_cut = |what: String| choice::keep(Kind::Cut, &id, &what);
    match rand::range(0..8) {
        0..4 => harm(&test.groups[place]),
        4 => harm(controller),
        5 if may_cut(format!("{id} and {} cannot talk", id_of(next))) => {
            test.set_links_between(place, next, false);
        }
        6 if may_cut(format!("{id} is cut off from the controller")) => {
            step!("{id} is cut off from the controller");
            test.set_links(test.groups[place].hosts(), controller.hosts(), false);
        }
        7 if may_cut(format!("{} gets no more replies from {id}", clerk.name())) => {
            test.lose_replies(clerk, place);
        }
        _ => {}
    }
}

fn repair(test: &Steps<'_>, load: &Load<'_>) {
    test.repair_all();
    test.control.cluster.repair_all();
    for clerk in &load.clerks {
        clerk.reach_all();
    }
}

fn run(test: &Steps<'_>) {
    test.join(&[0]);
    faults::draw(test.network());
    let load = Load::start(test, Work::Mixed(rand::pick(&[2, 4, 6])));
    let mut changes = Bursts::default();
    let (mut pace, stop) = (changes.add_client(60_000), load.stop.clone());
    let members = [0, 1, 2].map(|place| test.members(&[place]));
    let changing = test.admin.begin(move |admin| {
        let mut is_present = [true, false, false];
        while !stop.is_set() {
            change_at_random(admin, &members, &mut is_present);
            pace.wait();
        }
    });

    for _ in choice::rounds(14) {
        pause(rand::range(50..1200));
        if rand::chance(0.6) {
            repair(test, &load);
        }
        load.burst();
        if rand::chance(0.7) {
            changes.begin(1);
            pause(rand::range(0..200));
        }
        if rand::chance(0.8) {
            inject(test, &load);
        }
    }

    load.stop.set();
    changes.begin(1);
    faults::clear(test.network());
    test.control.cluster.cancel_crashes();
    for group in &test.groups {
        group.cancel_crashes();
    }
    repair(test, &load);
    changing.wait();
    load.finish();
    test.check_keys_and_logs(SHARDS);
}
