//! Races in the store. A [sweep](suites::sweep) holds a thread of one leader at each place in turn.

use std::path::Path;

use labrt::schedule::Place;
use suites::sweep::{Pause, sweep_some};
use suites::time::pause;

use super::retries::lose_reply;
use crate::store::{A, B, Scene, Session, key_of};
use crate::{Solution, rules};

/// Raft's own places have been swept in Labs 2 and 3, and are most of all places.
pub fn is_outside_raft(place: &Place) -> bool {
    let folders = Path::new(place.at.file()).parent().unwrap_or(Path::new(""));
    !folders.ends_with("raft") && !place.at.file().replace('\\', "/").starts_with("raft/")
}

/// What can happen while a thread of that server is held.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    /// Shard 0 gets to B, and is written there.
    ShardMoves,
    /// It also goes back to A, and is written there.
    ShardReturns,
    /// All that happens under another leader. Then the shard sets out for B again, and the server
    /// is elected again.
    OtherLeader,
}

/// Lets the thread go on after `change`, and checks the outcome. Shard 0 is due to move to B.
fn change_and_check(
    scene: &Scene<'_>,
    hold: &mut Pause,
    place: usize,
    server: contract::PeerId,
    change: Change,
) {
    let group = &scene.groups[place];
    // If the held thread stops its whole server, this shows it, and the sweep moves on.
    group.latest_leader();
    if change == Change::OtherLeader {
        group.isolate(server);
    }
    let has_moved = scene.try_write(0, if change == Change::OtherLeader { 2500 } else { 600 });
    // Time for the old owner to delete it.
    pause(200);
    if has_moved && change != Change::ShardMoves {
        scene.give(0, A);
        scene.try_write(0, 800);
    }
    if change == Change::OtherLeader {
        group.try_to_elect(server);
        scene.let_handovers_end();
        scene.set_links_between(A, B, false);
        scene.give(0, B);
        pause(250);
        scene.set_links_between(A, B, true);
    }
    hold.release();
    pause(30);
    scene.finish_and_go_on();
}

/// A request gets a true answer, though a thread is held at any place while its shard leaves.
///
/// Rules `writes-follow-shard`, `once-in-all-groups` and `shards-served`.
pub fn paused_in_request(solution: &Solution) {
    let requests: [fn(&mut Session); 2] =
        [|clerk| drop(clerk.get(&key_of(0))), |clerk| clerk.append(&key_of(0))];
    for request in requests {
        sweep_some(is_outside_raft, &[Change::ShardMoves], |hold, change| {
            Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
                let (clerk, leader) = (scene.regular_of(A, 0), scene.leader(A));
                hold.arm(scene.leader_name(A));
                scene.attempt(clerk, 0, request);
                if hold.wait(100, || scene.is_idle()) {
                    scene.give(0, B);
                    change_and_check(scene, hold, A, leader, change);
                }
            });
        });
    }
}

/// A handover ends well, though a thread of either group's leader is held at any place in it.
///
/// Rules `writes-follow-shard` and `handover-resumes`.
pub fn paused_in_handover(solution: &Solution) {
    for place in [A, B] {
        sweep_some(
            is_outside_raft,
            &[Change::ShardReturns, Change::OtherLeader],
            |hold, change| {
                Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
                    let (stale, leader) = (scene.regular_of(A, 0), scene.leader(place));
                    hold.arm(scene.leader_name(place));
                    scene.give(0, B);
                    if hold.wait(400, || false) {
                        scene.attempt(stale, 30, |clerk| clerk.append(&key_of(0)));
                        change_and_check(scene, hold, place, leader, change);
                    }
                });
            },
        );
    }
}

/// A shard and its table of clerks are sent as of one moment, though a thread was held before it left.
///
/// Rules `once-in-all-groups` and `writes-follow-shard`. While a thread of the idle old owner is held, a
/// write's reply is lost and the shard is frozen.
pub fn paused_before_handover(solution: &Solution) {
    sweep_some(is_outside_raft, &[Change::ShardMoves], |hold, _| {
        Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
            let clerk = scene.regular_of(A, 0);
            hold.arm(scene.leader_name(A));
            if !hold.wait(150, || false) {
                return;
            }
            let append = lose_reply(scene, &clerk, A, |clerk| clerk.append(&key_of(0)));
            scene.give(0, B);
            pause(300);
            hold.release();
            scene.finish();
            clerk.reach_all();
            append.wait();
            scene.finish();
        });
    });
}
