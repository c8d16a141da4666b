//! The operations through which a simulated thread deals with the scheduler.

use std::panic::Location;
use std::time::Duration;

use super::access::{current_run, if_active, is_active, with};
use super::clock::{NEVER, nanos};
use super::scheduler::{Next, Scheduler};
use super::thread::{Wait, Waiter};
use super::thread_state::ThreadState;
use super::timers::Callback;
use crate::raw::coroutine;
use crate::raw::site::Site;
use crate::shared::node::Node;
use crate::unwind::unwind;

/// Operations that the destructors of one unwinding thread may do before it is abandoned.
const MAX_UNWINDING_STEPS: u32 = 100_000;

pub(crate) fn now() -> Option<u64> {
    if_active(|sim| sim.now())
}

/// The time at which `timeout` runs out; never, if there is none.
pub(crate) fn deadline(timeout: Option<Duration>) -> u64 {
    timeout.map_or(NEVER, |timeout| with(|sim| sim.now()).saturating_add(nanos(timeout)))
}

pub(crate) fn note(value: u64) {
    if_active(|sim| sim.note(value));
}

/// A scheduling point. Does nothing in real mode.
#[track_caller]
pub(crate) fn step() {
    if is_active() {
        step_at(Location::caller());
    }
}

pub(crate) fn step_at(at: Site) {
    let stack_pointer = std::ptr::from_ref(&at).addr();
    match with(|sim| sim.step(at, stack_pointer)) {
        Next::GoOn => {}
        Next::Switch => switch(),
        Next::Stall(until) => drop(park(waiter(), Wait::Stall, until, at)),
        Next::Stop => stop(),
    }
}

/// Gives way to the driver. Does not return if the thread has been cancelled meanwhile.
#[inline]
fn switch() {
    coroutine::suspend();
    if state() != Some(ThreadState::Alive) {
        stop();
    }
}

#[inline]
fn state() -> Option<ThreadState> {
    with(|sim| sim.state())
}

/// Deals with an operation by a thread that must not go on. Returns only if the thread is
/// unwinding already.
#[cold]
fn stop() {
    if matches!(state(), Some(ThreadState::Alive | ThreadState::Cancelled)) {
        coroutine::suspend();
    }
    if with(Scheduler::note_unwinding) {
        unwind();
    }
    if with(Scheduler::count_unwinding_step) > MAX_UNWINDING_STEPS {
        abandon();
    }
}

/// Gives up a thread that would block in the middle of unwinding. To wait would switch threads
/// during a panic, and to panic again would abort the process.
#[cold]
pub(crate) fn abandon() -> ! {
    with(Scheduler::abandon);
    coroutine::suspend();
    unreachable!("an abandoned thread is never resumed")
}

/// Takes the calling thread out of a run that is over.
pub(crate) fn leave() -> ! {
    if state().is_none() {
        unwind();
    }
    stop();
    abandon()
}

/// Whether the calling thread is simulated, and will not go on.
pub(crate) fn is_stopping() -> bool {
    is_active() && state().is_some_and(|state| state != ThreadState::Alive)
}

/// Whether the calling thread is simulated, and in the middle of unwinding.
pub(crate) fn is_unwinding() -> bool {
    is_active() && state() == Some(ThreadState::Unwinding)
}

/// Names the wait that the calling thread is about to begin. A timer callback gets none.
pub(crate) fn waiter() -> Option<Waiter> {
    with(Scheduler::waiter)
}

/// Blocks until `waiter` is woken (true) or `deadline` passes (false).
pub(crate) fn park(waiter: Option<Waiter>, wait: Wait, deadline: u64, at: Site) -> bool {
    let Some(waiter) = waiter else {
        panic!(
            "the code at {at} blocks, but it runs inside the network or a timer, where nothing may block"
        );
    };
    if with(|sim| sim.begin_wait(waiter, wait, deadline, at)) {
        switch();
        return with(|sim| !sim.has_timed_out(&waiter));
    }
    stop();
    if deadline == NEVER {
        abandon();
    }
    false
}

#[track_caller]
pub(crate) fn sleep(duration: Duration) {
    let at = Location::caller();
    step_at(at);
    if !duration.is_zero() {
        park(waiter(), Wait::Sleep, deadline(Some(duration)), at);
    }
}

/// Notes that the calling thread passed a message, so it is not merely spinning. False if the
/// thread is being stopped, and its message must go nowhere.
pub(crate) fn progress() -> bool {
    with(Scheduler::note_progress)
}

/// A number below `bound`, from the scheduler's own generator.
pub(crate) fn draw(bound: usize) -> usize {
    with(|sim| sim.draw(bound as u64) as usize)
}

pub(crate) fn after(delay: Duration, callback: Callback) {
    with(|sim| sim.add_callback(delay, callback));
}

pub(crate) fn cancel_threads_of(node: &Node) {
    with(|sim| sim.cancel(|thread| thread.node == *node));
}

pub(crate) fn describe(node: &Node) -> Vec<String> {
    with(|sim| sim.describe_threads_of(node))
}

pub(crate) fn set_stalls(odds: u32, longest: Duration) {
    if_active(|sim| sim.set_stalls(odds, longest));
}

/// While one of these lives, no operation switches threads.
struct Atomic;

impl Atomic {
    fn enter() -> Option<Atomic> {
        if_active(|sim| {
            sim.enter_atomic();
            Atomic
        })
    }
}

impl Drop for Atomic {
    fn drop(&mut self) {
        with(Scheduler::leave_atomic);
    }
}

#[inline]
pub(crate) fn atomically<T>(steps: impl FnOnce() -> T) -> T {
    let _atomic = Atomic::enter();
    steps()
}

pub(crate) fn unobserved<T>(observer: impl FnOnce() -> T) -> T {
    let Some(run) = current_run() else { return observer() };
    // A log line may wait for a pager, which is no fault of the program's.
    run.status.set_may_block(true);
    let value = atomically(observer);
    run.status.set_may_block(false);
    value
}
