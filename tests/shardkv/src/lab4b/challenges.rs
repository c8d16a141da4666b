//! The two challenges: deleting shards that have left, and serving shards while others move.

use contract::PeerId;
use contract::shard::SHARDS;
use suites::time::{pause, wait_until};

use super::steps::{self, Steps, keys};
use crate::controller::PATIENCE;
use crate::store::{A, B, C, Scene, id_of, key_of};
use crate::{Solution, rules};

/// After shards have moved to and fro, the groups store little more than one copy of the data.
///
/// Rule `shards-deleted`. The limit is MIT's: three servers for each value, for a copy of each of
/// the three values that were read, and for 6,000 bytes more.
pub fn challenge1_delete(solution: &Solution) {
    steps::run(solution, Some(1), |test| {
        let peek_after = |millis: u64| {
            pause(millis);
            test.clerk.check(keys(3));
        };
        test.join(&[0]);
        test.clerk.load(keys(30), 1000);
        peek_after(0);
        for _ in 0..2 {
            test.join(&[1]);
            test.leave(&[0]);
            test.join(&[2]);
            peek_after(3000);
            test.leave(&[1]);
            test.join(&[0]);
            test.leave(&[2]);
            peek_after(3000);
        }
        test.join(&[1]);
        test.join(&[2]);
        for _ in 0..3 {
            peek_after(1000);
        }
        test.expect_all_store_at_most(3 * (30_000 + 3000 + 6000));
        test.clerk.check(keys(30));
    });
}

/// Every shard that leaves is deleted, though servers restart or fall behind, and no clerk calls again.
///
/// Rule `shards-deleted`. Each shard is larger than all that a server may store besides.
pub fn challenge1_each_shard(solution: &Solution) {
    const SHARD_BYTES: usize = 8000;
    const SPARE_BYTES: usize = 5000;
    Scene::play_with(solution, 2, Some(1), &rules::HANDOVER_RESUMES, |scene| {
        let large_keys = || (0..SHARDS).map(|shard| format!("{}-large", key_of(shard))).collect();
        let expect_only_own = |place: usize| {
            let limit = scene.shards_of(place).len() * SHARD_BYTES + SPARE_BYTES;
            scene.expect_each_stores_at_most(place, limit);
        };
        let clerk = scene.clerk();
        clerk.load(large_keys(), SHARD_BYTES);
        // A table of clerks may hold each one's last request or reply, so let those be small.
        clerk.load(keys(SHARDS), 1);

        scene.give(0, B);
        scene.expect_served_by(B, &[0]);
        expect_only_own(A);

        // The groups restart as soon as the shard is served, when they may not have finished.
        scene.give(1, A);
        scene.expect_served_by(A, &[1]);
        scene.restart(A);
        scene.restart(B);
        expect_only_own(B);

        // One server hears of a deletion only from a snapshot, and then takes one of its own.
        let follower = scene.isolate_follower(A);
        scene.give(2, B);
        scene.expect_served_by(B, &[2]);
        scene.let_handovers_end();
        scene.groups[A].reconnect(follower);
        pause(500);
        scene.write(&[4]);
        expect_only_own(A);

        scene.controller.leave(id_of(A));
        expect_only_own(A);
        clerk.check(large_keys());
    });
}

/// Overwrites a key of each of `shards`, and reads it before and after.
fn expect_in_use(test: &Steps<'_>, shards: &[usize]) {
    let keys: Vec<String> = shards.iter().copied().map(key_of).collect();
    test.demand(&rules::OTHER_SHARDS_SERVED);
    test.clerk.check(keys.clone());
    test.clerk.load(keys.clone(), 1);
    test.clerk.check(keys);
}

/// A group goes on serving its shards while it waits for others from a group that is down.
///
/// Rule `other-shards-served`.
pub fn challenge2_unaffected(solution: &Solution) {
    steps::run(solution, Some(100), |test| {
        test.set_unreliable(true);
        test.join(&[0]);
        test.clerk.load(keys(10), 1);
        test.join(&[1]);
        let shards = test.shards_of(1);
        test.expect_served_by(1, &shards);
        test.clerk.load(shards.iter().copied().map(key_of).collect(), 1);
        test.set_unreliable(false);
        test.await_quiet(1500, PATIENCE);
        test.set_unreliable(true);

        test.down(0);
        test.leave(&[0]);
        pause(1000);
        expect_in_use(test, &shards);
    });
}

/// A group serves the shards that have come, while it waits for others from a group that is down.
///
/// Rule `other-shards-served`.
pub fn challenge2_partial(solution: &Solution) {
    steps::run(solution, Some(100), |test| {
        test.set_unreliable(true);
        test.join(&[0, 1, 2]);
        pause(1000);
        test.clerk.load(keys(10), 1);
        let shards = test.shards_of(2);
        test.down(0);
        test.leave(&[0, 2]);
        pause(1000);
        expect_in_use(test, &shards);
    });
}

/// A group that leaves hands its shards to one group, while the other that gets some is down.
///
/// Rule `other-shards-served`. Each of the two is the one that is down, in turn.
pub fn challenge2_two_receivers(solution: &Solution) {
    for (up, down) in [(B, C), (C, B)] {
        Scene::play(solution, 3, &rules::OTHER_SHARDS_SERVED, |scene| {
            scene.write(&scene.shards_of(A));
            scene.groups[down].crash_all();
            scene.controller.leave(id_of(A));
            scene.expect_served_by(up, &scene.shards_of(up));
            scene.demand(&rules::HANDOVER_RESUMES);
            scene.finish();
        });
    }
}

/// A group serves a shard whose data is in its log, though the old owner goes down at that moment.
///
/// Rule `other-shards-served`. The test tells by the size of the logs that the data has come. The new
/// owner hears of the move well before the old one, so it has no reason to turn the data down.
pub fn challenge2_old_owner_dies(solution: &Solution) {
    const SHARD_BYTES: usize = 20_000;
    Scene::play_with(solution, 2, None, &rules::OTHER_SHARDS_SERVED, |scene| {
        scene.clerk().load(vec![key_of(0)], SHARD_BYTES);
        scene.controller.hold_answers_to(id_of(A));
        scene.give(0, B);
        pause(1500);

        let group = &scene.groups[B];
        let size_of = |id: PeerId| group.disk(id).state_size();
        let before: Vec<usize> = group.ids().into_iter().map(size_of).collect();
        let has_data = |id: &PeerId| size_of(*id) >= before[id.0] + SHARD_BYTES;
        scene.controller.release_answers();
        // Were it to take longer, the size might come from a solution's no-ops alone.
        if wait_until(1, 1500, || group.ids().into_iter().filter(has_data).count() >= 2) {
            scene.groups[A].crash_all();
        }
        scene.expect_served_by(B, &[0]);
    });
}
