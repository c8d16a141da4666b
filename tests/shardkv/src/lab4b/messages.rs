//! Messages between groups that are lost, repeated or late. The test cannot read them, so it picks
//! each by its place among all that the two groups exchange.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use labrpc::Host;
use labrpc::tap::{Action, Message};
use labtest::step;
use suites::time::{pause, wait_until};

use crate::store::{A, B, C, Scene, key_of};
use crate::{Solution, rules};

/// Groups that keep calling each other have messages without end. Those that matter come early.
const MOST_MESSAGES: usize = 12;

/// Moves shard 0 to B, and lets `fate` decide on each message between groups, given its number from
/// 1. Returns whether there was one with the number `wanted`.
///
/// A number must mean the same step in every scene. So the groups talk only when both have heard of
/// the move, and a request to a follower is lost without being counted.
fn move_until_message(
    scene: &Scene<'_>,
    wanted: usize,
    fate: impl Fn(usize, &Message<'_>) -> Action + Send + 'static,
) -> bool {
    let leader_of = |place: usize| scene.groups[place].host(scene.leader(place));
    let leaders: Vec<Host> = (0..scene.groups.len()).map(leader_of).collect();
    scene.filter_between_groups(|_| Action::Drop);
    scene.give(0, B);
    pause(250);

    let count = Arc::new(AtomicUsize::new(0));
    let counter = count.clone();
    scene.filter_between_groups(move |message| {
        if !message.is_reply() && !leaders.contains(&message.to()) {
            return Action::Drop;
        }
        fate(counter.fetch_add(1, Ordering::Relaxed) + 1, message)
    });
    wait_until(5, 700, || count.load(Ordering::Relaxed) >= wanted)
}

/// A handover ends well, at whichever point the groups' replies begin to be lost for a while.
///
/// Rules `handover-retried` and `writes-follow-shard`. Meanwhile clerks write, and there is a further
/// configuration. So the requests are repeated to a group that has gone on.
pub fn lost_messages(solution: &Solution) {
    for first in (1..=MOST_MESSAGES).step_by(2) {
        let mut was_reached = false;
        Scene::play(solution, 3, &rules::HANDOVER_RETRIED, |scene| {
            step!("from the groups' message {first} on, their replies to each other are lost");
            was_reached = move_until_message(scene, first, move |number, message| {
                if number >= first && message.is_reply() { Action::Drop } else { Action::Pass }
            });
            scene.try_write(0, 500);
            pause(250);
            scene.give(2, C);
            pause(400);
            step!("the groups' replies arrive again");
            scene.finish_and_go_on();
        });
        if !was_reached {
            break;
        }
    }
}

/// When a message that was held up arrives.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Arrival {
    /// The handover is over, and the shard has been written.
    AfterWrites,
    /// The shard has come back, has been written, and is on the same way again.
    InNextHandover,
}

/// A message of a handover does no harm when it arrives long after, whichever it is.
///
/// Rules `writes-follow-shard` and `handover-retried`. Its caller is replaced as leader, so that the
/// handover ends without it.
pub fn late_messages(solution: &Solution) {
    for late in 1..=MOST_MESSAGES {
        for arrival in [Arrival::AfterWrites, Arrival::InNextHandover] {
            let mut was_reached = false;
            Scene::play(solution, 2, &rules::HANDOVER_RETRIED, |scene| {
                step!("the groups' message {late} is held up, until {arrival:?}");
                let fate = move |number, _: &Message<'_>| {
                    if number == late { Action::Hold } else { Action::Pass }
                };
                was_reached = move_until_message(scene, late, fate);
                if was_reached {
                    deliver_late(scene, arrival);
                }
            });
            if !was_reached {
                return;
            }
        }
    }
}

fn deliver_late(scene: &Scene<'_>, arrival: Arrival) {
    scene.network().clear_filter();
    let held = scene.network().take_held().pop().expect("a message was held");
    let (is_reply, from, to) =
        (held.message().is_reply(), held.message().from(), held.message().to());
    let host = if is_reply { to } else { from };
    let group =
        scene.groups.iter().find(|group| group.hosts().contains(&host)).expect("it is a group's");
    let caller =
        group.ids().into_iter().find(|&id| group.host(id) == host).expect("it is a server's");

    // A right solution may wait for this call for as long as it takes, so nothing is demanded yet.
    group.isolate(caller);
    scene.try_write(0, 3000);
    scene.let_handovers_end();
    group.heal();
    if arrival == Arrival::InNextHandover {
        scene.give(0, A);
        scene.try_write(0, 1500);
        scene.let_handovers_end();
    }
    if is_reply {
        group.try_to_elect(caller);
    }
    if arrival == Arrival::InNextHandover {
        scene.filter_between_groups(|_| Action::Drop);
        scene.give(0, B);
        pause(350);
    }
    step!("the message that was held up arrives");
    held.release();
    pause(100);
    scene.finish_and_go_on();
}

/// Shards move to and fro while every request arrives twice, some of them seconds later.
///
/// Rules `writes-follow-shard`, `once-in-all-groups` and `handover-retried`.
pub fn repeated_messages(solution: &Solution) {
    Scene::play(solution, 2, &rules::HANDOVER_RETRIED, |scene| {
        step!("every request arrives twice");
        scene.network().set_faults(|faults| faults.duplicates = 1.0);
        let clerk = scene.clerk();
        for place in [B, A, B, A, B, A] {
            scene.give(0, place);
            for _ in 0..3 {
                clerk.extend(vec![key_of(0)]);
                pause(60);
            }
        }
        suites::faults::clear(scene.network());
        scene.finish_and_go_on();
    });
}
