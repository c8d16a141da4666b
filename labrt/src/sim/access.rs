//! Lends the scheduler to the code that runs in its simulation.
//!
//! The scheduler sits in a thread-local of the one OS thread that runs the simulation. It is
//! borrowed only for a moment, never across a switch and never while the program's code runs.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::scheduler::Scheduler;
use crate::shared::node::Node;
use crate::shared::run::RunState;

thread_local! {
    /// The driver takes it out when the run ends. It has no destructor, because `process::exit` in
    /// a simulated thread would run that in the middle of the run, and abort.
    static SCHEDULER: ManuallyDrop<RefCell<Option<Scheduler>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
    /// The run that this OS thread simulates. It is only ever compared.
    static RUN: Cell<Option<*const RunState>> = const { Cell::new(None) };
}

/// Makes the calling OS thread run a simulation.
pub(super) fn install(scheduler: Scheduler) {
    RUN.set(Some(Arc::as_ptr(scheduler.run())));
    SCHEDULER.with(|sim| sim.replace(Some(scheduler)));
}

/// Ends the simulation of the calling OS thread.
pub(super) fn remove() -> Option<Scheduler> {
    RUN.set(None);
    SCHEDULER.with(|sim| sim.take())
}

#[inline]
pub(super) fn with<T>(act: impl FnOnce(&mut Scheduler) -> T) -> T {
    let lent = SCHEDULER.try_with(|sim| sim.borrow_mut().as_mut().map(act));
    lent.ok().flatten().expect("only a simulation's own thread gets here")
}

pub(crate) fn current_run_id() -> Option<*const RunState> {
    RUN.get()
}

pub(crate) fn is_active() -> bool {
    RUN.get().is_some()
}

#[inline]
pub(super) fn if_active<T>(act: impl FnOnce(&mut Scheduler) -> T) -> Option<T> {
    is_active().then(|| with(act))
}

pub(crate) fn current_run() -> Option<Arc<RunState>> {
    if_active(|sim| sim.run().clone())
}

#[inline]
pub(crate) fn with_node<T>(look: impl FnOnce(&Node) -> T) -> T {
    with(|sim| look(sim.node()))
}

/// Marks the calling thread as unwinding. Returns its node, and whether this is its first panic.
/// The panic hook calls this, perhaps while the scheduler is borrowed.
pub(crate) fn note_panic() -> Option<(Node, bool)> {
    let mark = |sim: &mut Scheduler| (sim.node().clone(), sim.note_unwinding());
    RUN.get().and_then(|_| SCHEDULER.with(|sim| sim.try_borrow_mut().ok()?.as_mut().map(mark)))
}
