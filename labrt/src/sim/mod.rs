//! Simulated mode: the operations through which a thread deals with the scheduler.
//!
//! The scheduler sits in a thread-local of the one OS thread that runs the simulation. It is
//! borrowed only for a moment, never across a switch and never while the program's code runs.
//!
//! What touches it is neither generic nor `#[inline]`, where that can be helped. It would then be
//! compiled in the solution's crate, incrementally, and be slower both to build and to run.

mod driver;
pub(crate) mod holds;
mod locks;
mod os_thread;
pub(crate) mod policy;
mod reports;
mod scheduler;
mod timers;
mod waiters;
mod watchdog;

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

pub(crate) use driver::{Handle, run, spawn, stop_now};
pub(crate) use locks::{acquire, acquire_also, is_held, release};
use scheduler::{Life, Next, Scheduler};
pub(crate) use scheduler::{NEVER, Site, Wait, Waiter, nanos};
pub(crate) use waiters::{Waiters, claimed};
pub(crate) use watchdog::Watch;

use crate::context::Run;
use crate::node::Node;
use crate::panics;
use crate::raw::coroutine;

/// Operations that the destructors of one unwinding thread may do before it is given up.
const UNWIND_BUDGET: u32 = 100_000;

thread_local! {
    /// The driver takes it out when the run ends. It has no destructor, because `process::exit` in
    /// a simulated thread would run that in the middle of the run, and abort.
    static SCHEDULER: ManuallyDrop<RefCell<Option<Scheduler>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
    /// The run that this OS thread simulates. It is only ever compared.
    static RUN: Cell<Option<*const Run>> = const { Cell::new(None) };
}

#[inline]
fn with<T>(act: impl FnOnce(&mut Scheduler) -> T) -> T {
    let lent = SCHEDULER.try_with(|sim| sim.borrow_mut().as_mut().map(act));
    lent.ok().flatten().expect("only a simulation's own thread gets here")
}

pub(crate) fn current_run_id() -> Option<*const Run> {
    RUN.get()
}

pub(crate) fn is_active() -> bool {
    RUN.get().is_some()
}

#[inline]
fn if_active<T>(act: impl FnOnce(&mut Scheduler) -> T) -> Option<T> {
    is_active().then(|| with(act))
}

pub(crate) fn current_run() -> Option<Arc<Run>> {
    if_active(|sim| sim.run.clone())
}

#[inline]
pub(crate) fn with_node<T>(look: impl FnOnce(&Node) -> T) -> T {
    with(|sim| look(sim.current.map_or(&sim.root, |id| &sim.threads[id].node)))
}

pub(crate) fn now() -> Option<u64> {
    if_active(|sim| sim.now)
}

/// The time at which `timeout` runs out; never, if there is none.
pub(crate) fn deadline(timeout: Option<Duration>) -> u64 {
    timeout.map_or(NEVER, |timeout| with(|sim| sim.now).saturating_add(nanos(timeout)))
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

/// Gives way to the driver. Does not return if the thread has been doomed meanwhile.
#[inline]
fn switch() {
    coroutine::suspend();
    if life() != Some(Life::Alive) {
        stop();
    }
}

#[inline]
fn life() -> Option<Life> {
    with(|sim| sim.current.map(|id| sim.threads[id].life))
}

/// Deals with an operation by a thread that must not go on. Returns only if the thread is
/// unwinding already.
#[cold]
fn stop() {
    if matches!(life(), Some(Life::Alive | Life::Doomed)) {
        coroutine::suspend();
    }
    let (was, spin) = with(|sim| {
        let thread = &mut sim.threads[sim.current.expect("a callback is never stopped")];
        let was = std::mem::replace(&mut thread.life, Life::Unwinding);
        thread.spin = if was == Life::Unwinding { thread.spin + 1 } else { 0 };
        (was, thread.spin)
    });
    if was != Life::Unwinding {
        panics::unwind();
    } else if spin > UNWIND_BUDGET {
        abandon();
    }
}

/// Gives up a thread that would block in the middle of unwinding. To wait would switch threads
/// during a panic, and to panic again would abort the process.
#[cold]
pub(crate) fn abandon() -> ! {
    with(|sim| sim.threads[sim.current.expect("a callback never unwinds")].life = Life::Abandoned);
    coroutine::suspend();
    unreachable!("an abandoned thread is never resumed")
}

/// Takes the calling thread out of a run that is over.
pub(crate) fn leave() -> ! {
    if life().is_none() {
        panics::unwind();
    }
    stop();
    abandon()
}

/// Whether the calling thread is simulated, and will not go on.
pub(crate) fn is_stopping() -> bool {
    is_active() && life().is_some_and(|life| life != Life::Alive)
}

/// Whether the calling thread is simulated, and in the middle of unwinding.
pub(crate) fn is_unwinding() -> bool {
    is_active() && life() == Some(Life::Unwinding)
}

/// Marks the calling thread as unwinding. Returns its node, and whether this is its first panic.
pub(crate) fn note_panic() -> Option<(Node, bool)> {
    let mark = |sim: &mut Scheduler| match sim.current {
        Some(id) => {
            let thread = &mut sim.threads[id];
            (
                thread.node.clone(),
                std::mem::replace(&mut thread.life, Life::Unwinding) != Life::Unwinding,
            )
        }
        None => (sim.root.clone(), true),
    };
    RUN.get().and_then(|_| SCHEDULER.with(|sim| sim.try_borrow_mut().ok()?.as_mut().map(mark)))
}

/// Names the wait that the calling thread is about to begin. A timer callback gets none.
pub(crate) fn waiter() -> Option<Waiter> {
    with(Scheduler::waiter)
}

/// Blocks until `waiter` is woken (true) or `deadline` passes (false).
pub(crate) fn park(waiter: Option<Waiter>, wait: Wait, deadline: u64, at: Site) -> bool {
    let Some(Waiter { thread: id, ticket, .. }) = waiter else {
        panic!(
            "the code at {at} blocks, but it runs inside the network or a timer, where nothing may block"
        );
    };
    let parked = with(|sim| {
        let now = sim.now;
        let thread = &mut sim.threads[id];
        (thread.timed_out, thread.claimed) = (false, None);
        if thread.life != Life::Alive {
            return false;
        }
        (thread.ticket, thread.wait, thread.deadline, thread.last_at) =
            (ticket, wait, deadline, at);
        if matches!(wait, Wait::Sleep | Wait::For(_)) {
            thread.spin = 0;
            thread.locks_taken = holds::LocksTaken::default();
        }
        thread.waiting_since = now;
        sim.timers.set_alarm(id, deadline);
        true
    });
    if parked {
        switch();
        return with(|sim| !sim.threads[id].timed_out);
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
    with(|sim| {
        let Some(thread) = sim.current.map(|id| &mut sim.threads[id]) else { return true };
        let alive = thread.life == Life::Alive;
        if alive {
            thread.spin = 0;
        }
        alive
    })
}

/// A number below `bound`, from the scheduler's own generator.
pub(crate) fn draw(bound: usize) -> usize {
    with(|sim| sim.generator.below(bound as u64) as usize)
}

pub(crate) fn after(delay: Duration, callback: timers::Callback) {
    with(|sim| sim.timers.add_callback(sim.now.saturating_add(nanos(delay)), callback));
}

pub(crate) fn doom(node: &Node) {
    with(|sim| sim.doom(|thread| thread.node == *node));
}

pub(crate) fn describe(node: &Node) -> Vec<String> {
    with(|sim| {
        sim.live().filter(|&id| sim.threads[id].node == *node).map(|id| sim.describe(id)).collect()
    })
}

pub(crate) fn set_stalls(odds: u32, longest: Duration) {
    if_active(|sim| sim.stalls = (odds, nanos(longest)));
}

/// While one of these lives, no operation switches threads.
struct Atomic;

impl Atomic {
    fn enter() -> Option<Atomic> {
        if_active(|sim| {
            sim.atomic += 1;
            Atomic
        })
    }
}

impl Drop for Atomic {
    fn drop(&mut self) {
        with(|sim| sim.atomic -= 1);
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
    run.watch.excused.store(true, Ordering::Relaxed);
    let value = atomically(observer);
    run.watch.excused.store(false, Ordering::Relaxed);
    value
}
