//! Short jobs that need no thread of their own, from which a network is built.

use std::panic::Location;
use std::time::Duration;

use crate::options::Mode;
use crate::shared::node::Node;
use crate::shared::thread::Settings;
use crate::{current, real, sim};

/// Runs `job`, which may block, on `node`. In real mode it borrows a thread from a pool that
/// grows as needed.
#[track_caller]
pub fn spawn(node: &Node, job: impl FnOnce() + Send + 'static) {
    spawn_boxed(node, Location::caller(), Box::new(job));
}

/// Is compiled once, where [`spawn_from`] is compiled for each job.
#[inline(never)]
fn spawn_boxed(node: &Node, origin: &'static Location<'static>, job: Box<dyn FnOnce() + Send>) {
    spawn_from(node, origin, job);
}

/// Like [`spawn`], with the place that reports give as the job's origin. It saves an allocation,
/// at the price of more code to compile.
pub fn spawn_from(
    node: &Node,
    origin: &'static Location<'static>,
    job: impl FnOnce() + Send + 'static,
) {
    match node.run().mode {
        Mode::Simulated => drop(sim::spawn(node.clone(), Settings::default(), origin, job)),
        Mode::Real => real::spawn_pooled(node.clone(), origin, Box::new(job)),
    }
}

/// Calls `callback` after `delay`, on the run's timer. It must not block, and no crash cancels it.
pub fn after(delay: Duration, callback: impl FnOnce() + Send + 'static) {
    if sim::is_active() {
        sim::after(delay, Box::new(callback));
    } else {
        real::after(&current::node(), delay, Box::new(callback));
    }
}

/// Lets the simulator switch threads, as it may at any labrt operation. Code that guards its own
/// state with plain locks calls this before taking them. Does nothing in real mode.
#[inline]
#[track_caller]
pub fn scheduling_point() {
    sim::step();
}

/// A [`scheduling_point`] before something that others can see, at which a
/// [policy](crate::schedule) may also hold the thread. `action` follows "about to" in a report.
#[inline]
#[track_caller]
pub fn about_to(action: &'static str) {
    if sim::is_active() {
        sim::step_before(action, Location::caller());
    }
}

/// Runs `steps` with no thread switch between its labrt operations, none of which may block.
#[inline]
pub fn atomically<T>(steps: impl FnOnce() -> T) -> T {
    sim::atomically(steps)
}
