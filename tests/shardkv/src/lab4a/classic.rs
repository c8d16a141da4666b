//! MIT's tests of the controller. Each audits every configuration, and not only the last.

use contract::shard::SHARDS;

use crate::Solution;
use crate::controller::{Admin, AdminSession, Control, expect_leader};

/// The groups that the tests of minimal transfer begin with. Newcomers have ids below, among and
/// above them, so that no fixed order of dealing leaves the shards where they are.
const OLD_GROUPS: [u64; 10] = [100, 110, 120, 130, 140, 150, 160, 170, 180, 190];
const NEWCOMERS: [u64; 5] = [11, 115, 12, 205, 155];

/// Groups join and leave one at a time.
///
/// Rules `config-groups`, `shards-assigned` and `shards-balanced`.
pub fn basic_leave_join(solution: &Solution) {
    let control = Control::start(solution);
    two_join_and_leave(&control, &control.admin());
}

fn two_join_and_leave(control: &Control, admin: &Admin<'_>) {
    control.expect_groups(admin, &[]);
    admin.join(&[1]);
    control.expect_groups(admin, &[1]);
    admin.join(&[2]);
    control.expect_groups(admin, &[1, 2]);
    admin.leave(&[1]);
    control.expect_groups(admin, &[2]);
    admin.leave(&[2]);
    control.expect_groups(admin, &[]);
}

/// Old configurations stay as they were, whichever server is down.
///
/// Rules `configs-agree` and `query-answered`.
pub fn historical_queries(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    two_join_and_leave(&control, &admin);
    for id in control.cluster.ids() {
        control.cluster.crash(id);
        admin.run(AdminSession::query_all);
        control.cluster.repair_all();
    }
}

/// Each shard is moved to one group and then to the other.
///
/// Rule `move-one-shard`. Whatever the joins did, each shard really has to move once.
pub fn r#move(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.join(&[503]);
    admin.join(&[504]);
    for (low, high) in [(504, 503), (503, 504)] {
        for shard in 0..SHARDS {
            admin.move_shard(shard, if shard < SHARDS / 2 { low } else { high });
            control.audit(&admin);
        }
    }
    admin.leave(&[503]);
    admin.leave(&[504]);
    control.expect_groups(&admin, &[]);
}

/// Has ten clerks work at once, each with one of the old groups' ids.
fn ten_at_once(control: &Control, operations: fn(&mut AdminSession, u64)) {
    let admins = OLD_GROUPS.map(|_| control.admin());
    let mut work = Vec::new();
    for (admin, id) in admins.iter().zip(OLD_GROUPS) {
        work.push(admin.begin(move |admin| operations(admin, id)));
    }
    for pending in work {
        pending.wait();
    }
    control.expect_groups(&admins[0], &OLD_GROUPS);
}

/// Ten clerks make groups join and leave at once.
///
/// Rules `one-config-a-change`, `config-groups` and `shards-balanced`.
pub fn concurrent_leave_join(solution: &Solution) {
    ten_at_once(&Control::start(solution), |admin, id| {
        admin.join(&[id + 1000]);
        admin.join(&[id]);
        admin.leave(&[id + 1000]);
    });
}

/// Lets the newcomers join 3 groups and then 10, so many in each call. They may leave again.
fn newcomers_join(solution: &Solution, at_once: usize, leave_again: bool) {
    for old_groups in [&OLD_GROUPS[..3], &OLD_GROUPS] {
        labtest::trace::forget();
        let control = Control::start(solution);
        let admin = control.admin();
        admin.join(old_groups);
        for ids in NEWCOMERS.chunks(at_once) {
            admin.join(ids);
        }
        if leave_again {
            for ids in NEWCOMERS.chunks(at_once) {
                admin.leave(ids);
            }
            control.expect_groups(&admin, old_groups);
        } else {
            control.expect_groups(&admin, &[old_groups, &NEWCOMERS].concat());
        }
    }
}

/// Five groups join one by one, and each join moves as few shards as it can.
///
/// Rule `fewest-moves`.
pub fn minimal_after_joins(solution: &Solution) {
    newcomers_join(solution, 1, false);
}

/// Five groups leave one by one, and each leave moves as few shards as it can.
///
/// Rule `fewest-moves`.
pub fn minimal_after_leaves(solution: &Solution) {
    newcomers_join(solution, 1, true);
}

/// Several groups join, or leave, in one call.
///
/// Rules `config-groups` and `one-config-a-change`.
pub fn multi_join_leave(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    control.expect_groups(&admin, &[]);
    admin.join(&[1, 2]);
    control.expect_groups(&admin, &[1, 2]);
    admin.join(&[3]);
    control.expect_groups(&admin, &[1, 2, 3]);
    admin.leave(&[1, 3]);
    control.expect_groups(&admin, &[2]);
    admin.leave(&[2]);
    control.expect_groups(&admin, &[]);
}

/// Ten clerks at once each make three groups join, and two of them leave.
///
/// Rules `one-config-a-change`, `config-groups` and `shards-balanced`.
pub fn concurrent_multi(solution: &Solution) {
    ten_at_once(&Control::start(solution), |admin, id| {
        admin.join(&[id, id + 1000, id + 2000]);
        admin.leave(&[id + 1000, id + 2000]);
    });
}

/// Five groups join in one call, which moves as few shards as it can.
///
/// Rule `fewest-moves`.
pub fn minimal_after_multijoins(solution: &Solution) {
    newcomers_join(solution, NEWCOMERS.len(), false);
}

/// Five groups leave in one call, which moves as few shards as it can.
///
/// Rule `fewest-moves`.
pub fn minimal_after_multileaves(solution: &Solution) {
    newcomers_join(solution, NEWCOMERS.len(), true);
}

/// The next leader has the same configurations as the last.
///
/// Rule `configs-agree`.
pub fn same_config(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    for id in OLD_GROUPS {
        admin.join(&[id]);
    }
    control.expect_groups(&admin, &OLD_GROUPS);
    control.cluster.crash(expect_leader(&control.cluster));
    admin.run(AdminSession::query_all);
}
