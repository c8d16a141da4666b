//! Which group serves a shard, and from when.

use labrpc::tap::Action;
use labtest::step;
use suites::time::{pause, wait_until};

use crate::client::Pending;
use crate::store::{A, B, Clerk, Scene, id_of, key_of};
use crate::{Solution, rules};

/// Empty, missing, non-ASCII and long keys and values move with their shards.
///
/// Rules `writes-follow-shard` and `shards-served`. The clerk begins before any group has joined.
pub fn unusual_keys(solution: &Solution) {
    Scene::play_empty(solution, 2, Some(1000), |scene| {
        let long = "k".repeat(3000);
        let keys = ["", "é", "日本", "\0", "a b", "empty", "missing", &long].map(str::to_owned);
        let (clerk, written) = (scene.clerk(), keys.clone());
        let pending = clerk.begin(move |clerk| {
            for key in written.iter().filter(|key| *key != "missing") {
                clerk.append(key);
            }
            clerk.put_value("empty", "");
            clerk.append_value("é", "ü\n\0");
        });
        pause(1200);
        scene.controller.begin(scene.members(&[A]));
        pending.wait();

        scene.controller.join_second(scene.members(&[B]));
        scene.clerk().check(keys.to_vec());
        scene.controller.leave(id_of(A));
        scene.clerk_of(&[B]).check(keys.to_vec());
        scene.expect_served_by(B, &scene.shards_of(B));
    });
}

/// Has the first clerk get from shard 0, and the second append to it.
fn get_and_append<'a>(clerks: &[Clerk<'a>; 2]) -> [Pending<'a>; 2] {
    let get = clerks[0].begin(|clerk| drop(clerk.get(&key_of(0))));
    [get, clerks[1].begin(|clerk| clerk.append(&key_of(0)))]
}

fn expect_refused(scene: &Scene<'_>, requests: &[Pending<'_>]) {
    let why_not =
        format!("though it reaches only {}, and {} had served the shard", id_of(A), id_of(B));
    for pending in requests {
        scene.expect_blocked(pending, &rules::ONE_OWNER, &why_not);
    }
}

fn let_finish<'a>(clerks: &[Clerk<'a>], requests: impl IntoIterator<Item = Pending<'a>>) {
    for clerk in clerks {
        clerk.reach_all();
    }
    for pending in requests {
        pending.wait();
    }
}

/// A group refuses a shard that it has given away, also after a restart.
///
/// Rule `one-owner`. The clerks know only the configuration in which the shard was still there.
pub fn one_owner(solution: &Solution) {
    Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
        let [early, late] = [(); 2].map(|()| [scene.regular_of(A, 0), scene.regular_of(A, 0)]);
        scene.give(0, B);
        scene.clerk_of(&[B]).extend(vec![key_of(0)]);
        let refused_early = get_and_append(&early);
        pause(800);
        expect_refused(scene, &refused_early);

        scene.restart(A);
        scene.leader(A);
        let refused_late = get_and_append(&late);
        pause(1000);
        expect_refused(scene, &refused_late);

        let_finish(&early, refused_early);
        let_finish(&late, refused_late);
        scene.finish();
    });
}

/// A group that has not heard of a move keeps the shard, however the new owner asks for it.
///
/// Rules `one-owner` and `writes-follow-shard`.
pub fn old_owner_lags(solution: &Solution) {
    Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
        let clerks = [scene.regular_of(A, 0), scene.regular_of(A, 0)];
        scene.controller.hold_answers_to(id_of(A));
        scene.give(0, B);
        let newcomer = scene.fresh_clerk();
        scene.let_reach(&newcomer, &[B]);
        let is_served_by_new_owner =
            scene.attempt(newcomer, 1000, |clerk| clerk.append(&key_of(0)));
        let requests = get_and_append(&clerks);
        pause(500);
        if is_served_by_new_owner {
            expect_refused(scene, &requests);
        }
        scene.controller.release_answers();
        let_finish(&clerks, requests);
        scene.finish_and_go_on();
    });
}

/// Moves shard 0 to B, so that the requests of `clerks` get into A's log just after the
/// configuration does. A commits the configuration first, and the requests a good while later.
fn overtake<'a>(scene: &Scene<'_>, clerks: &[Clerk<'a>; 2]) -> [Pending<'a>; 2] {
    let (group, network) = (&scene.groups[A], scene.network());
    let (leader, name) = (group.host(scene.leader(A)), scene.leader_name(A));
    scene.controller.hold_answers_to(id_of(A));
    scene.give(0, B);
    pause(250);

    step!("the replies of {name}'s followers are held up");
    let peers = group.hosts().to_vec();
    network.filter(move |message| {
        let is_held =
            message.is_reply() && message.to() == leader && peers.contains(&message.from());
        if is_held { Action::Hold } else { Action::Pass }
    });
    scene.controller.release_answers();
    wait_until(2, 200, || scene.controller.has_told(&name));
    pause(15);
    let for_configuration = network.take_held();
    let requests = get_and_append(clerks);
    pause(15);

    step!("the first of those replies arrive");
    for reply in for_configuration {
        reply.release();
    }
    pause(250);
    step!("the rest arrive");
    network.clear_filter();
    network.release_held();
    requests
}

/// Requests that arrive just before a shard leaves, and are applied just after, go to the new owner.
///
/// Rule `writes-follow-shard`.
pub fn overtaken_requests(solution: &Solution) {
    Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
        let clerks = [scene.regular_of(A, 0), scene.regular_of(A, 0)];
        let requests = overtake(scene, &clerks);
        let_finish(&clerks, requests);
        scene.finish();
    });
}

/// Requests that a group has refused succeed there, when the shard has come back.
///
/// Rules `refusal-not-kept` and `writes-follow-shard`.
pub fn refused_then_owned(solution: &Solution) {
    Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
        let clerks = [scene.regular_of(A, 0), scene.regular_of(A, 0)];
        let requests = overtake(scene, &clerks);
        scene.write(&[0]);
        scene.give(0, A);
        scene.write(&[0]);
        scene.demand(&rules::REFUSAL_NOT_KEPT);
        for pending in requests {
            pending.wait();
        }
        scene.finish();
    });
}

/// A group that leaves and joins again serves the shards as they are now, and not its old copies.
///
/// Rules `writes-follow-shard` and `shards-served`. The second time it goes straight on to join.
pub fn group_returns(solution: &Solution) {
    Scene::play(solution, 2, &rules::SHARDS_SERVED, |scene| {
        scene.write(&[1, 3, 5]);
        scene.controller.leave(id_of(B));
        scene.write(&[1, 3, 5]);
        scene.clerk().run(|clerk| clerk.put_value(&key_of(3), ""));
        scene.controller.join_second(scene.members(&[B]));
        scene.expect_served_by(B, &[1, 3, 5]);
        scene.write(&[1, 3]);

        scene.controller.leave(id_of(B));
        scene.controller.join_second(scene.members(&[B]));
        scene.write(&[1, 5]);
        scene.finish_and_go_on();
    });
}
