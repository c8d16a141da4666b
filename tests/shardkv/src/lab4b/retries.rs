//! Writes that are sent again while shards move.

use suites::time::pause;

use crate::client::Pending;
use crate::store::{A, B, C, Clerk, Scene, Session, key_of};
use crate::{Solution, rules};

/// Has the group at `place` execute a write of `clerk`, whose reply is lost. The clerk then reaches
/// no group.
pub fn lose_reply<'a>(
    scene: &Scene<'_>,
    clerk: &Clerk<'a>,
    place: usize,
    write: fn(&mut Session),
) -> Pending<'a> {
    scene.lose_replies(clerk, place);
    let pending = clerk.begin(write);
    pause(500);
    scene.let_reach(clerk, &[]);
    pending
}

/// A write whose reply is lost takes effect once, though its shard moves before the retry.
///
/// Rule `once-in-all-groups`. The shard moves once, or on to a third group, or there and back, and
/// the last owner may restart from a snapshot.
pub fn retry_after_move(solution: &Solution) {
    let ways: [(&[usize], bool); 3] = [(&[B], false), (&[B, C], true), (&[B, A], false)];
    for (owners, restarts) in ways {
        Scene::play(solution, 3, &rules::SHARDS_SERVED, |scene| {
            let clerks = [scene.regular_of(A, 0), scene.regular_of(A, 0)];
            let put = lose_reply(scene, &clerks[0], A, |clerk| clerk.put(&key_of(0), 1));
            let append = lose_reply(scene, &clerks[1], A, |clerk| clerk.append(&key_of(0)));
            for &owner in owners {
                scene.give(0, owner);
                scene.write(&[0]);
            }
            scene.clerk().check(vec![key_of(0)]);
            if restarts {
                scene.try_to_fill_log(scene.fresh_clerk(), 0);
                scene.restart(owners[owners.len() - 1]);
            }

            // The append is checked first, since a second put would hide a second append.
            for (clerk, pending) in clerks.iter().zip([put, append]).rev() {
                clerk.reach_all();
                pending.wait();
                scene.clerk().check(vec![key_of(0)]);
            }
        });
    }
}

/// A shard that arrives with an old number of a clerk does not make the group forget a newer one.
///
/// Rules `once-in-all-groups` and `writes-follow-shard`. Nor does one with a newer number make it
/// skip that clerk's next write.
pub fn retry_after_arrival(solution: &Solution) {
    Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
        let clerk = scene.regular_of(A, 0);
        scene.let_reach(&clerk, &[B]);
        clerk.extend(vec![key_of(1)]);
        let append = lose_reply(scene, &clerk, B, |clerk| clerk.append(&key_of(1)));
        scene.give(0, B);
        scene.write(&[0]);
        clerk.reach_all();
        append.wait();
        scene.clerk().check(vec![key_of(1)]);

        scene.give(1, A);
        clerk.extend([0, 1, 2].map(key_of).to_vec());
        scene.write(&[2]);
        scene.finish();
    });
}

/// A shard that arrives with a newer number of a clerk brings the group's own up to date.
///
/// Rule `once-in-all-groups`. The old owner's other shards keep that clerk's number too.
pub fn retry_at_known_group(solution: &Solution) {
    for retried in [0, 2] {
        Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
            let clerk = scene.regular_of(B, 1);
            let write: fn(&mut Session) = if retried == 0 {
                |clerk| clerk.append(&key_of(0))
            } else {
                |clerk| clerk.append(&key_of(2))
            };
            let append = lose_reply(scene, &clerk, A, write);
            scene.give(0, B);
            scene.write(&[0]);
            scene.let_handovers_end();
            clerk.reach_all();
            append.wait();
            scene.clerk().check(vec![key_of(retried)]);
        });
    }
}
