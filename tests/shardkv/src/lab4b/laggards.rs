//! Servers that fall behind their group while shards move.

use contract::PeerId;
use labtest::step;
use suites::time::pause;

use super::retries::lose_reply;
use crate::store::{A, B, Scene, id_of, key_of};
use crate::{Solution, rules};

/// A server that learns of a handover only from its leader's snapshot can lead afterwards.
///
/// Rules `writes-follow-shard`, `once-in-all-groups`, `one-owner` and `handover-resumes`.
pub fn follower_misses_handover(solution: &Solution) {
    Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
        let (stale, retrying) = (scene.regular_of(A, 0), scene.regular_of(A, 0));
        let followers = [A, B].map(|place| scene.isolate_follower(place));
        let append = lose_reply(scene, &retrying, A, |clerk| clerk.append(&key_of(0)));
        scene.give(0, B);
        scene.write(&[0]);
        scene.give(1, A);
        scene.write(&[1]);
        for place in [A, B] {
            scene.try_to_fill_log(scene.fresh_clerk(), 2 + place);
            scene.write(&[2 + place]);
            scene.groups[place].try_to_elect(followers[place]);
        }

        let get = stale.begin(|clerk| drop(clerk.get(&key_of(0))));
        pause(500);
        scene.expect_blocked(
            &get,
            &rules::ONE_OWNER,
            "though it reaches only the shard's old owner",
        );
        for (clerk, pending) in [(&stale, get), (&retrying, append)] {
            clerk.reach_all();
            pending.wait();
        }
        scene.finish_and_go_on();
    });
}

/// A server whose leader's snapshot is from the middle of a handover can lead, and finish it.
///
/// Rules `handover-resumes`, `writes-follow-shard` and `once-in-all-groups`.
pub fn follower_takes_over(solution: &Solution) {
    Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
        let retrying = scene.regular_of(A, 0);
        let followers = [A, B].map(|place| scene.isolate_follower(place));
        let append = lose_reply(scene, &retrying, A, |clerk| clerk.append(&key_of(0)));
        scene.snapshot_in_handover();
        for place in [A, B] {
            scene.groups[place].try_to_elect(followers[place]);
        }
        scene.finish();
        retrying.reach_all();
        append.wait();
        scene.finish_and_go_on();
    });
}

/// A server that is still in an earlier handover of a shard does no harm in a later one.
///
/// Rules `writes-follow-shard` and `handover-retried`. It is cut off from its group with the shard
/// frozen or awaited, or just after. In the shard's next handover, the other group reaches it first.
pub fn server_left_behind(solution: &Solution) {
    for (place, other) in [(A, B), (B, A)] {
        for (is_leader, is_over) in [(false, false), (true, false), (false, true)] {
            Scene::play(solution, 2, &rules::HANDOVER_RETRIED, |scene| {
                let (group, others) = (&scene.groups[place], scene.groups[other].hosts());
                scene.set_links_between(A, B, is_over);
                scene.give(0, B);
                pause(600);
                let leader = scene.leader(place);
                let behind = if is_leader { leader } else { group.others(leader)[0] };
                group.isolate(behind);
                scene.set_links_between(A, B, true);
                scene.set_links(&[group.host(behind)], others, false);

                scene.try_write(0, 4000);
                scene.give(0, A);
                scene.try_write(0, 3000);
                scene.let_handovers_end();

                scene.set_links_between(A, B, false);
                step!("{} reaches only {behind} of {}", id_of(other), id_of(place));
                scene.set_links(&[group.host(behind)], others, true);
                scene.give(0, B);
                pause(700);
                scene.finish_and_go_on();
            });
        }
    }
}

/// Clerks and the other group get past a server that is behind, though they try it first.
///
/// Rule `shards-served`. In each group the first server is a follower, cut off from its peers alone.
pub fn first_server_lags(solution: &Solution) {
    Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
        for place in [A, B] {
            let group = &scene.groups[place];
            if scene.leader(place) == PeerId(0) {
                group.try_to_elect(PeerId(2));
                pause(300);
            }
            group.isolate(PeerId(0));
            pause(20);
            // A leader that is cut off may keep its callers waiting, so this one must not lead.
            if group.state(PeerId(0)).is_leader {
                group.reconnect(PeerId(0));
            }
        }
        for place in [B, A] {
            scene.give(0, place);
            scene.expect_served_by(place, &[0]);
            scene.write(&[0]);
        }
        scene.finish();
    });
}
