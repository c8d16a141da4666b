//! Lab 3's duties, which a group has too. No shard moves in these tests.

use crate::store::{A, B, C, Scene, play_lab_3};
use crate::{Solution, rules};

/// Three groups that join together serve their shards, none of which ever moves.
///
/// Rules `shards-served` and `writes-follow-shard`. It needs no handover, so it is the first to pass.
pub fn first_owners(solution: &Solution) {
    Scene::play(solution, 3, &rules::SHARDS_SERVED, |scene| {
        scene.write(&Vec::from_iter(0..contract::shard::SHARDS));
        for place in [A, B, C] {
            scene.try_to_fill_log(scene.fresh_clerk(), place);
            scene.restart(place);
        }
        scene.finish();
    });
}

/// Within one group, a write that is sent again takes effect once, as in Lab 3.
///
/// Rules `exactly-once` and `writes-last`.
pub fn one_group_retries(solution: &Solution) {
    let tests = [
        "retry_after_lost_reply_3A",
        "retry_after_leader_change_3A",
        "retry_before_commit_3A",
        "retry_after_restart_3A",
        "late_duplicates_3A",
        "equal_writes_3A",
    ];
    play_lab_3(solution, &tests);
}

/// Within one group, a leader that is deposed or new gives no false answer, as in Lab 3.
///
/// Rules `fresh-reads`, `writes-last` and `waiters-released`.
pub fn one_group_leaders(solution: &Solution) {
    let tests = [
        "deposed_leader_get_3A",
        "deposed_leader_write_3A",
        "deposed_leader_lets_go_3A",
        "clerk_moves_on_3A",
        "new_leader_get_3A",
        "elected_again_3A",
        "late_confirmation_3A",
    ];
    play_lab_3(solution, &tests);
}

/// Within one group, a snapshot stands for all that it covers, as in Lab 3.
///
/// Rules `exactly-once`, `writes-last` and `snapshot-at-threshold`.
pub fn one_group_snapshots(solution: &Solution) {
    let tests = [
        "retry_after_snapshot_restart_3B",
        "retry_after_snapshot_install_3B",
        "retry_after_catching_up_3B",
        "deposed_leader_write_3B",
        "covered_by_snapshot_3B",
        "only_gets_3B",
    ];
    play_lab_3(solution, &tests);
}
