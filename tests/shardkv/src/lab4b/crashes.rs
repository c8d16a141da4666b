//! Handovers in which servers crash, or lose the lead.

use labtest::step;
use suites::time::{pause, wait_until};

use super::retries::lose_reply;
use crate::store::{A, B, Scene, id_of, key_of};
use crate::{Solution, rules};

/// A group keeps the shards that it has served, though their old owner is gone and it restarts.
///
/// Rules `complete-handover` and `writes-follow-shard`. It asks for no further change, since a right
/// solution may be waiting for the group that is gone.
pub fn complete_handover(solution: &Solution) {
    for threshold in [None, Some(100)] {
        Scene::play_with(solution, 2, threshold, &rules::SHARDS_SERVED, |scene| {
            let shards = scene.shards_of(A);
            scene.write(&shards);
            scene.controller.leave(id_of(A));
            scene.expect_served_by(B, &shards);

            scene.demand(&rules::COMPLETE_HANDOVER);
            scene.groups[A].crash_all();
            scene.groups[B].crash(scene.leader(B));
            scene.expect_served_by(B, &shards);
            scene.restart(B);
            scene.expect_served_by(B, &scene.shards_of(B));
        });
    }
}

/// A leader that is cut off from its group in a handover promises nothing, and can lead again.
///
/// Rules `complete-handover`, `handover-resumes` and `writes-follow-shard`. It is cut off before the
/// configuration or after it, and is at first the only server that the other group reaches.
pub fn deposed_in_handover(solution: &Solution) {
    for (place, other, has_adopted) in [(B, A, true), (A, B, true), (B, A, false), (A, B, false)] {
        Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
            let (group, server) = (&scene.groups[place], scene.leader(place));
            scene.set_links_between(A, B, false);
            if has_adopted {
                scene.give(0, B);
                pause(300);
                group.isolate(server);
            } else {
                group.isolate(server);
                scene.give(0, B);
            }
            step!("{} reaches only {server} of {}", id_of(other), id_of(place));
            scene.set_links(&[group.host(server)], scene.groups[other].hosts(), true);
            pause(1200);

            if place == B && has_adopted {
                scene.demand(&rules::COMPLETE_HANDOVER);
            }
            scene.finish();
            scene.demand(&rules::HANDOVER_RESUMES);
            group.try_to_elect(server);
            scene.finish_and_go_on();
        });
    }
}

/// Groups that restart from snapshots taken in the middle of a handover go on with it.
///
/// Rules `handover-resumes`, `writes-follow-shard` and `once-in-all-groups`.
pub fn restart_in_handover(solution: &Solution) {
    for restarted in [&[A][..], &[B], &[A, B]] {
        Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
            scene.give(3, A);
            scene.write(&[3]);
            let retrying = scene.regular_of(A, 0);
            let append = lose_reply(scene, &retrying, A, |clerk| clerk.append(&key_of(0)));
            scene.snapshot_in_handover();
            for &place in restarted {
                scene.restart(place);
            }
            scene.finish();
            retrying.reach_all();
            append.wait();
            scene.finish_and_go_on();
        });
    }
}

/// A group whose log holds the end of a handover applies it after a restart, though nobody writes.
///
/// Rule `handover-resumes`. Its snapshot is from the middle of the handover, and the other group is done.
pub fn idle_after_restart(solution: &Solution) {
    for place in [B, A] {
        Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
            scene.snapshot_in_handover();
            scene.finish();
            pause(500);
            scene.restart(place);
            scene.expect_served_by(B, &[0]);
            scene.give(4, B);
            scene.expect_served_by(B, &[4]);
        });
    }
}

/// A handover ends well, at whichever moment the leader of either group crashes.
///
/// Rules `handover-resumes` and `writes-follow-shard`. A moment is just before or after a save, or
/// just after a message or an apply. In every other scene the whole group goes down with its leader.
pub fn crash_at_each_moment(solution: &Solution) {
    for place in [A, B] {
        crash_at_moments(
            solution,
            place,
            |scene| scene.give(0, B),
            |scene| scene.finish_and_go_on(),
        );
    }
}

/// Five shards that move at once all arrive, at whichever moment the new owner's leader crashes.
///
/// Rules `handover-resumes` and `writes-follow-shard`. It may crash with some installed, and others not.
pub fn crash_among_shards(solution: &Solution) {
    let change = |scene: &Scene<'_>| {
        scene.write(&[4, 8]);
        scene.controller.leave(id_of(A));
    };
    crash_at_moments(solution, B, change, |scene| {
        scene.finish();
        scene.expect_served_by(B, &scene.shards_of(B));
    });
}

/// Plays a scene for each moment after the leader at `place` has heard of the `change`.
fn crash_at_moments(
    solution: &Solution,
    place: usize,
    change: fn(&Scene<'_>),
    check: fn(&Scene<'_>),
) {
    /// A leader that polls has moments without end.
    const MOST_MOMENTS: u32 = 48;
    let mut is_over = false;
    for moment in 1..=MOST_MOMENTS {
        Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
            let (group, leader) = (&scene.groups[place], scene.leader(place));
            let name = scene.leader_name(place);
            change(scene);
            wait_until(1, 500, || scene.controller.has_told(&name));
            step!("{name} crashes at moment {moment} from now");
            group.crash_after(leader, moment);
            scene.try_write(0, 0);
            is_over = !wait_until(2, 450, || !group.is_up(leader));
            group.cancel_crashes();
            if moment % 2 == 0 {
                group.crash_all();
            }
            check(scene);
        });
        if is_over {
            break;
        }
    }
}
