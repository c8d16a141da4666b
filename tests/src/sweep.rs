//! Pause sweeps: a scene is played again and again, each time with a thread held at another place.
//!
//! A scene has four parts. The solution begins an activity, such as counting votes. One of its
//! threads is held in the middle of that. The world changes. Then the thread goes on, and the scene
//! checks what has become of the server. A right solution passes wherever it is held.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use labrt::schedule::{self, Hold, Place, Policy, Step, Visits};
use labtest::step;
use parking_lot::Mutex;

use crate::time::{ms, wait_until};

/// Longer than any change takes. If a change has to wait for the thread, the hold ends by itself.
const LONGEST_HOLD: Duration = ms(8000);
/// A thread that polls has places without end. Those that matter come early.
const MAX_TARGETS: usize = 100;

/// Where a thread is to be held.
#[derive(Clone, Copy, PartialEq)]
struct Target {
    place: Place,
    /// How often the server's threads have come to that place before.
    visit: u32,
    has_lock: bool,
}

/// How a scene has its one thread held.
pub struct Pause {
    /// `None` in a scene that only finds the places.
    target: Option<Target>,
    seen: Arc<Mutex<Vec<Target>>>,
    /// Whether the hold was made, and had ended by itself before [`Pause::release`].
    was_waited_for: bool,
}

/// Notes the places that one node's threads come to, and holds the one that comes to the target.
struct Aim {
    node: String,
    target: Option<Target>,
    visits: Visits,
    seen: Arc<Mutex<Vec<Target>>>,
}

impl Policy for Aim {
    fn hold(&mut self, step: &Step<'_>) -> Option<Hold> {
        if step.node != self.node {
            return None;
        }
        let visit = self.visits.count(step);
        let here = Target { place: step.place, visit, has_lock: step.has_lock };
        if self.target.is_none() && is_worth_a_scene(step, visit) {
            let mut seen = self.seen.lock();
            if !seen.contains(&here) {
                seen.push(here);
            }
        }
        (self.target == Some(here)).then(|| step.hold(visit, LONGEST_HOLD))
    }
}

/// The second reply can matter where the first did not, since it makes the majority. A thread that
/// has a lock, or is about to send, does the same each time.
fn is_worth_a_scene(step: &Step<'_>, visit: u32) -> bool {
    let does_the_same = step.has_lock || step.place.action == "send a request";
    visit < if does_the_same { 1 } else { 3 }
}

impl Pause {
    /// Whether this scene is to hold a thread.
    pub fn is_planned(&self) -> bool {
        self.target.is_some()
    }

    /// From now on, a thread of the node `node` is held if it comes to this scene's place.
    pub fn arm(&self, node: impl ToString) {
        let (target, seen) = (self.target, self.seen.clone());
        schedule::set_policy(Aim {
            node: node.to_string(),
            target,
            visits: Visits::default(),
            seen,
        });
    }

    /// Waits until the thread is held, or else until 10 ms after the activity `is_done`, for
    /// `patience` ms at most. False if the place was not reached, and the scene has no more to show.
    pub fn wait(&self, patience: u64, mut is_done: impl FnMut() -> bool) -> bool {
        let is_held = || schedule::held_threads() > 0;
        wait_until(2, patience, || is_held() || is_done());
        wait_until(2, 10, is_held);
        if is_held() {
            return true;
        }
        schedule::clear_policy();
        !self.is_planned()
    }

    /// Lets the thread go on.
    pub fn release(&mut self) {
        self.was_waited_for = schedule::history().iter().any(|held| held.until.is_some());
        if schedule::held_threads() > 0 {
            step!("the held thread goes on");
        }
        schedule::clear_policy();
    }
}

/// Plays `scene` with each of the `changes`: first with no thread held, which finds the places and
/// shows the mistakes that are no races, and then once for each place.
pub fn sweep<C: Copy + Debug>(changes: &[C], scene: impl Fn(&mut Pause, C)) {
    sweep_some(|_| true, changes, scene);
}

/// The same, for only those places that `is_wanted`.
pub fn sweep_some<C: Copy + Debug>(
    is_wanted: fn(&Place) -> bool,
    changes: &[C],
    scene: impl Fn(&mut Pause, C),
) {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let play = |target: Option<Target>, change: C| {
        // A failure's report is about its own scene alone.
        schedule::set_policy(schedule::Plan::new(Vec::new()));
        schedule::clear_policy();
        labtest::trace::forget();
        match target {
            None => step!("a fresh cluster, in which no thread is held before {change:?}"),
            Some(Target { place: Place { at, action, .. }, .. }) => {
                step!(
                    "a fresh cluster, in which a thread is held at {at}, about to {action}, during {change:?}"
                )
            }
        }
        let mut pause = Pause { target, seen: seen.clone(), was_waited_for: false };
        scene(&mut pause, change);
        pause.was_waited_for
    };

    for &change in changes {
        play(None, change);
    }
    let targets = choose_targets(&seen.lock(), is_wanted);
    for target in targets {
        for &change in changes {
            // If the server does nothing without this thread, then nothing can change behind its
            // back. That is so everywhere in a solution with one thread a peer.
            if play(Some(target), change) {
                break;
            }
        }
    }
}

/// Those of `seen` that get scenes, in the order in which they are played.
fn choose_targets(seen: &[Target], is_wanted: fn(&Place) -> bool) -> Vec<Target> {
    let mut targets = seen.to_vec();
    targets.retain(|target| is_wanted(&target.place));
    targets.sort_by_key(|target| target.visit);
    targets.truncate(MAX_TARGETS);
    // Holding a thread that has a lock makes others queue up for it, and can set off a race that
    // lies elsewhere. The scene that holds a thread in that race's own gap gives the better report.
    let (with_lock, without): (Vec<_>, Vec<_>) = targets.iter().partition(|it| it.has_lock);
    [without, with_lock].concat()
}
