//! MIT's tests of the sharded store, but for the challenges.

use contract::PeerId;
use contract::shard::shard_of;
use labrt::{rand, run};
use suites::time::{ms, pause};

use super::steps::{self, Steps, keys};
use crate::store::{Load, Work, id_of};
use crate::{Solution, rules};

/// Two groups each serve their own shards, and only those.
///
/// Rules `shards-served` and `one-owner`. With one group down, the other's keys must come back,
/// however long that takes, and then none of the rest may.
pub fn static_shards(solution: &Solution) {
    steps::run(solution, None, |test| {
        test.join(&[0]);
        test.join(&[1]);
        test.clerk.load(keys(10), 20);
        test.clerk.check(keys(10));
        test.down(1);
        test.expect_short_logs(&[0, 1, 2]);

        let clerks: Vec<_> = keys(10).into_iter().map(|key| (key, test.clerk())).collect();
        let (mut served, mut blocked) = (Vec::new(), Vec::new());
        for (key, clerk) in &clerks {
            let is_up = test.config().owners[shard_of(key)] == id_of(0);
            let key = key.clone();
            let pending = clerk.begin(move |clerk| drop(clerk.get(&key)));
            if is_up { served.push(pending) } else { blocked.push(pending) }
        }
        for pending in served {
            pending.wait();
        }
        pause(2000);
        for pending in &blocked {
            test.expect_blocked(pending, &rules::ONE_OWNER, "though its shard's owner is down");
        }

        test.up(1);
        for pending in blocked {
            pending.wait();
        }
        test.clerk.check(keys(10));
    });
}

/// Shards move to a group that joins, and from one that leaves and is shut down.
///
/// Rules `writes-follow-shard` and `shards-served`.
pub fn join_leave(solution: &Solution) {
    steps::run(solution, None, |test| {
        test.join(&[0]);
        test.clerk.load(keys(10), 5);
        test.clerk.check(keys(10));
        test.join(&[1]);
        test.clerk.extend(keys(10));
        test.leave(&[0]);
        test.clerk.extend(keys(10));
        test.expect_served_by(1, &test.shards_of(1));
        test.expect_short_logs(&[0, 1, 2]);
        test.down(0);
        test.demand(&rules::COMPLETE_HANDOVER);
        test.clerk.check(keys(10));
    });
}

/// Groups join and leave with snapshots on, and then all restart.
///
/// Rules `writes-follow-shard`, `snapshot-at-threshold` and `handover-resumes`.
pub fn snapshot(solution: &Solution) {
    steps::run(solution, Some(1000), |test| {
        test.join(&[0]);
        test.clerk.load(keys(30), 20);
        test.clerk.check(keys(30));
        test.join(&[1]);
        test.join(&[2]);
        test.leave(&[0]);
        test.clerk.extend(keys(30));
        test.leave(&[1]);
        test.join(&[0]);
        test.clerk.extend(keys(30));
        pause(1000);
        test.check_keys_and_logs(30);
        pause(1000);
        test.expect_short_logs(&[0, 1, 2]);
        test.restart_all();
        test.demand(&rules::HANDOVER_RESUMES);
        test.clerk.check(keys(30));
    });
}

/// Servers that are down miss several configurations, and are then needed for a majority.
///
/// Rules `writes-follow-shard` and `shards-served`.
pub fn miss_change(solution: &Solution) {
    steps::run(solution, Some(1000), |test| {
        let crash_in_each_group = |id: usize| {
            for group in &test.groups {
                group.crash(PeerId(id));
            }
        };
        test.join(&[0]);
        test.clerk.load(keys(10), 20);
        test.clerk.check(keys(10));
        test.join(&[1]);
        crash_in_each_group(0);
        test.join(&[2]);
        test.leave(&[1]);
        test.leave(&[0]);
        test.clerk.extend(keys(10));
        test.join(&[1]);
        test.clerk.extend(keys(10));
        test.repair_all();
        test.clerk.extend(keys(10));
        pause(2000);
        crash_in_each_group(1);
        test.join(&[0]);
        test.leave(&[2]);
        test.clerk.extend(keys(10));
        test.repair_all();
        test.check_keys_and_logs(10);
    });
}

/// One step of a test in which clerks are at work.
#[derive(Clone, Copy)]
enum Step {
    Join(usize),
    Leave(usize),
    Down(usize),
    Up(usize),
    Pause(u64),
}
use Step::*;

/// Takes the steps. The clerks are busiest just after each pause.
fn under_load(test: &Steps<'_>, load: &Load<'_>, steps: &[Step]) {
    let mut is_calm = true;
    for &step in steps {
        if is_calm && !matches!(step, Pause(_)) {
            load.burst();
        }
        is_calm = matches!(step, Pause(_));
        match step {
            Join(place) => test.join(&[place]),
            Leave(place) => test.leave(&[place]),
            Down(place) => test.down(place),
            Up(place) => test.up(place),
            Pause(millis) => pause(millis),
        }
    }
}

/// Ten clerks append while groups join, leave, go down and come back.
///
/// Rules `writes-follow-shard`, `once-in-all-groups` and `shards-served`.
pub fn concurrent1(solution: &Solution) {
    steps::run(solution, Some(100), |test| {
        test.join(&[0]);
        test.clerk.load(keys(10), 5);
        let load = Load::start(test, Work::Appends);
        under_load(test, &load, &[Pause(150), Join(1), Pause(500), Join(2), Pause(500), Leave(0)]);
        under_load(test, &load, &[Down(0), Pause(100), Down(1), Pause(100), Down(2), Leave(2)]);
        under_load(test, &load, &[Pause(100), Up(0), Up(1), Up(2), Pause(100), Join(0), Leave(1)]);
        under_load(test, &load, &[Pause(500), Join(1), Pause(1000)]);
        load.finish();
        test.check_keys_and_logs(10);
    });
}

/// Ten clerks append while several configurations follow each other at once.
///
/// Rules `writes-follow-shard`, `once-in-all-groups` and `shards-served`.
pub fn concurrent2(solution: &Solution) {
    steps::run(solution, None, |test| {
        for place in [1, 0, 2] {
            test.join(&[place]);
        }
        test.clerk.load(keys(10), 1);
        let load = Load::start(test, Work::Appends);
        under_load(test, &load, &[Leave(0), Leave(2), Pause(3000)]);
        under_load(test, &load, &[Join(0), Join(2), Leave(1), Pause(3000)]);
        under_load(test, &load, &[Join(1), Leave(0), Leave(2), Pause(3000)]);
        under_load(test, &load, &[Down(1), Down(2), Pause(1000), Up(1), Up(2), Pause(2000)]);
        load.finish();
        test.check_keys_and_logs(10);
    });
}

/// Ten clerks append while, for 12 s, groups join, all restart, and groups leave.
///
/// Rules `writes-follow-shard`, `once-in-all-groups` and `shards-served`.
pub fn concurrent3(solution: &Solution) {
    steps::run(solution, Some(300), |test| {
        test.join(&[0]);
        test.clerk.load(keys(10), 1);
        let load = Load::start(test, Work::Appends);
        let (end, a_while) = (run::elapsed() + ms(12_000), || Pause(rand::range(0..900)));
        while run::elapsed() < end {
            under_load(test, &load, &[Join(2), Join(1), a_while()]);
            under_load(test, &load, &[Down(0), Down(1), Down(2), Up(0), Up(1), Up(2), a_while()]);
            under_load(test, &load, &[Leave(1), Leave(2), a_while()]);
        }
        pause(2000);
        load.finish();
        test.check_keys_and_logs(10);
    });
}

/// One clerk works while groups join and leave, on an unreliable network.
///
/// Rules `writes-follow-shard`, `once-in-all-groups` and `shards-served`.
pub fn unreliable1(solution: &Solution) {
    steps::run(solution, Some(100), |test| {
        test.set_unreliable(true);
        test.join(&[0]);
        test.clerk.load(keys(10), 5);
        test.join(&[1]);
        test.join(&[2]);
        test.leave(&[0]);
        test.clerk.extend(keys(10));
        test.clerk.extend(keys(10));
        test.join(&[0]);
        test.leave(&[1]);
        test.clerk.check(keys(10));
        test.check_keys_and_logs(10);
    });
}

fn unreliable_with(test: &Steps<'_>, work: Work) {
    test.set_unreliable(true);
    test.join(&[0]);
    test.clerk.load(keys(10), 5);
    let load = Load::start(test, work);
    under_load(test, &load, &[Pause(150), Join(1), Pause(500), Join(2), Pause(500), Leave(0)]);
    under_load(test, &load, &[Pause(500), Leave(1), Pause(500), Join(1), Join(0), Pause(2000)]);
    test.set_unreliable(false);
    load.finish();
    test.check_keys_and_logs(10);
}

/// Ten clerks append while groups join and leave, on an unreliable network.
///
/// Rules `writes-follow-shard`, `once-in-all-groups` and `shards-served`.
pub fn unreliable2(solution: &Solution) {
    steps::run(solution, Some(100), |test| unreliable_with(test, Work::Appends));
}

/// Ten clerks share keys while groups join and leave, on an unreliable network.
///
/// Rules `writes-follow-shard`, `once-in-all-groups` and `shards-served`.
pub fn unreliable3(solution: &Solution) {
    steps::run(solution, Some(100), |test| unreliable_with(test, Work::Mixed(10)));
}
