//! Groups that hear of configurations late, or of several at once.

use suites::time::pause;

use crate::store::{A, B, C, Scene, id_of};
use crate::{Solution, rules};

/// A group that was down for several configurations takes part in each of their handovers.
///
/// Rules `configs-in-order` and `writes-follow-shard`. Each of the three groups is the one that is down, in turn.
pub fn missed_configurations(solution: &Solution) {
    for down in [A, B, C] {
        Scene::play(solution, 3, &rules::CONFIGS_IN_ORDER, |scene| {
            scene.groups[down].crash_all();
            for (shard, place) in [(0, B), (2, A), (0, C), (1, A), (0, A), (2, B)] {
                scene.give(shard, place);
                scene.try_write(shard, 150);
            }
            scene.finish_and_go_on();
        });
    }
}

/// A group that waits for a shard neither serves it, nor passes it on, nor forgets it.
///
/// Rules `configs-in-order` and `writes-follow-shard`. The shard is due to go on to a third group, to
/// go back, or to stay while another moves.
pub fn next_configuration_waits(solution: &Solution) {
    for (shard, place) in [(0, C), (0, A), (1, C)] {
        Scene::play(solution, 3, &rules::CONFIGS_IN_ORDER, |scene| {
            scene.set_links_between(A, B, false);
            scene.give(0, B);
            scene.try_write(0, 400);
            scene.give(shard, place);
            scene.try_write(shard, 600);
            scene.finish_and_go_on();
        });
    }
}

/// An answer of the controller that comes after the group has gone on does no harm.
///
/// Rules `handover-resumes` and `writes-follow-shard`. The server that asked was deposed meanwhile,
/// and leads again.
pub fn late_configuration(solution: &Solution) {
    for (place, moves_on) in [(A, false), (B, false), (A, true), (B, true)] {
        Scene::play(solution, 2, &rules::HANDOVER_RESUMES, |scene| {
            let (group, server) = (&scene.groups[place], scene.leader(place));
            scene.controller.hold_answers_to(format!("{server}.{}", id_of(place)));
            scene.give(0, B);
            pause(200);
            group.isolate(server);
            scene.try_write(0, 3000);
            if moves_on {
                scene.give(0, A);
                scene.try_write(0, 1000);
            }
            group.try_to_elect(server);
            scene.controller.release_answers();
            pause(300);
            scene.try_write(0, 500);
            scene.finish_and_go_on();
        });
    }
}
