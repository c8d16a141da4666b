//! The corners of joining, leaving and asking.

use contract::shard::{GroupId, Groups, SHARDS};
use labrt::rand;

use crate::Solution;
use crate::controller::{AdminSession, Control};

/// A query for a number that no configuration has yet returns the latest.
///
/// Rule `query-answered`.
pub fn query_numbers(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    for latest in 0..3 {
        for number in [0, latest, latest + 1, latest + 2, 1 << 32, u64::MAX] {
            admin.query(Some(number));
        }
        admin.join(&[latest + 1]);
    }
    control.expect_groups(&admin, &[1, 2, 3]);
}

/// When the last group leaves nobody owns a shard, and a group may come back with other servers.
///
/// Rules `shards-assigned` and `config-groups`.
pub fn last_group_leaves(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.join(&[7, u64::MAX]);
    admin.leave(&[u64::MAX, 7]);
    control.expect_groups(&admin, &[]);
    let again = Groups::from([(GroupId(7), vec!["only one".to_owned()])]);
    admin.run(move |admin| admin.join_groups(again));
    control.expect_groups(&admin, &[7]);
    admin.run(AdminSession::query_all);
}

/// Groups beyond the tenth own nothing, stay listed, and get a shard when one comes free.
///
/// Rules `config-groups`, `shards-balanced` and `fewest-moves`.
pub fn more_groups_than_shards(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    let mut ids: Vec<u64> = (1..=13).collect();
    rand::shuffle(&mut ids);
    for &id in &ids {
        admin.join(&[id]);
    }
    control.expect_groups(&admin, &ids);
    rand::shuffle(&mut ids);
    while let Some(id) = ids.pop() {
        admin.leave(&[id]);
    }
    control.expect_groups(&admin, &[]);
}

/// Each kind of join and leave evens out the shares, when moves have given one group all shards.
///
/// Rules `shards-balanced` and `fewest-moves`. The groups that leave have all shards, or none.
pub fn rebalance_after_moves(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.run(|admin| {
        let hoard = |admin: &mut AdminSession, id: u64| {
            for shard in 0..SHARDS {
                admin.move_shard(shard, id);
            }
        };
        admin.join(&[1, 2, 3, 4]);
        hoard(admin, 3);
        admin.leave(&[1]);
        hoard(admin, 4);
        admin.leave(&[4]);
        hoard(admin, 3);
        admin.join(&[5]);
        admin.join(&Vec::from_iter(10..19));
        hoard(admin, 18);
        admin.join(&[6]);
        hoard(admin, 2);
        admin.leave(&[6]);
    });
    control.audit(&admin);
}

/// Makes one change at random. The groups that it may use are `present` or `absent`, and stay sorted so.
pub fn change_at_random(admin: &mut AdminSession, present: &mut Vec<u64>, absent: &mut Vec<u64>) {
    rand::shuffle(present);
    rand::shuffle(absent);
    let count = rand::pick(&[1, 1, 2, 3]);
    let (shard, moves, joins) = (rand::range(0..SHARDS), rand::chance(0.4), rand::chance(0.5));
    if !present.is_empty() && moves {
        if admin.is_wanted(format_args!("move_shard({shard}, g{})", present[0])) {
            admin.move_shard(shard, present[0]);
        }
    } else if present.is_empty() || !absent.is_empty() && joins {
        let first = absent.len().saturating_sub(count);
        if admin.is_wanted(format_args!("join({:?})", &absent[first..])) {
            admin.join(&absent[first..]);
            present.extend(absent.drain(first..));
        }
    } else {
        let first = present.len().saturating_sub(count);
        if admin.is_wanted(format_args!("leave({:?})", &present[first..])) {
            admin.leave(&present[first..]);
            absent.extend(present.drain(first..));
        }
    }
}

/// Joins and leaves rebalance rightly from any shares, also after moves have made them uneven.
///
/// Rules `shards-balanced`, `fewest-moves` and `move-one-shard`.
pub fn random_changes(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.run(|admin| {
        let (mut present, mut absent) = (Vec::new(), (1..=rand::range(4..=14)).collect());
        for _ in 0..80 {
            change_at_random(admin, &mut present, &mut absent);
            if !present.is_empty() && rand::chance(0.15) {
                for _ in 0..5 {
                    admin.move_shard(rand::range(0..SHARDS), present[0]);
                }
            }
        }
    });
    control.audit(&admin);
}

/// Every server breaks the ties of a rebalance alike, also when it replays its log.
///
/// Rule `configs-agree`. Each server gets to lead, before and after a restart of all.
pub fn replicas_agree(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.join(&[1, 2, 3]);
    admin.join(&[4, 5, 6, 7]);
    admin.leave(&[2, 5, 6]);
    admin.join(&[8, 9, 10, 11, 12, 13, 14, 15, 16]);
    admin.leave(&[1, 3]);
    control.audit(&admin);
    control.ask_each_server(&admin);
    control.cluster.crash_all();
    control.cluster.restart_crashed();
    admin.run(AdminSession::query_all);
    admin.join(&[2]);
    control.audit(&admin);
}
