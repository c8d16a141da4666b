//! Watches a simulation from outside, for what the simulated clock cannot see.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;

use super::os_thread::{OsThread, Status};
use super::scheduler::{Site, ThreadId};
use crate::context::Run;
use crate::fault::{Cause, Fault};
use crate::node::{self, Node};
use crate::observer::{LOOK_EVERY, Observer, RunningThread, Sighting};
use crate::raw::site::SharedSite;

/// Looks that find the OS thread asleep, net of those that do not, before it counts as blocked.
const ASLEEP_LOOKS: u32 = 60;
/// A whole run may take this many times the limit for a single step.
const WHOLE_RUN: u32 = 30;

/// What a simulation shows to the outside.
#[derive(Default)]
pub(crate) struct Watch {
    pub(super) running: AtomicUsize,
    /// The latest operation of the running thread.
    pub(super) last_call: SharedSite,
    /// Set while the simulation may block through no fault of the program's.
    pub(super) excused: AtomicBool,
    labels: Mutex<Vec<(Arc<str>, Site)>>,
    os_thread: OnceLock<Option<OsThread>>,
    /// The first use of one of the run's objects by a thread outside it.
    pub trespass: Mutex<Option<String>>,
}

impl Watch {
    /// Called on the simulation's OS thread.
    pub(super) fn begin(&self) {
        self.os_thread.get_or_init(OsThread::current);
    }

    pub(super) fn label(&self, id: ThreadId, node: &Node, at: Site) {
        let mut labels = self.labels.lock();
        match labels.get_mut(id) {
            Some(label) => *label = (node.shared_name(), at),
            None => labels.push((node.shared_name(), at)),
        }
    }

    fn running_thread(&self) -> Option<RunningThread> {
        let id = self.running.load(Ordering::Relaxed);
        let (node, spawned_at) = self.labels.lock().get(id)?.clone();
        Some(RunningThread {
            label: node::label(&node, None, spawned_at),
            is_first: id == 0,
            spawned_at,
            last_call: self.last_call.get().unwrap_or(spawned_at),
        })
    }

    fn status(&self) -> Status {
        let os_thread = self.os_thread.get().and_then(Option::as_ref);
        os_thread.and_then(OsThread::status).unwrap_or_default()
    }
}

fn sighting(run: &Run) -> Sighting {
    let thread = run.watch.running_thread();
    Sighting { clock: run.elapsed(), thread, is_over: run.is_over(), ..Sighting::default() }
}

/// Tells the run's observer which thread is being resumed.
#[cold]
pub(super) fn report_switch(run: &Run) {
    if let Some(observer) = &run.observer {
        observer.saw(&Sighting { is_on_a_switch: true, ..sighting(run) });
    }
}

/// Waits for the simulation to finish. Returns false if it had to be given up.
pub(super) fn watch(run: &Run, patience: Duration) -> bool {
    match &run.observer {
        Some(observer) => {
            observe(run, &**observer);
            true
        }
        None => judge(run, patience),
    }
}

fn observe(run: &Run, observer: &dyn Observer) {
    while !run.wait(LOOK_EVERY) {
        let status = run.watch.status();
        let is_excused = status.is_printing || run.watch.excused.load(Ordering::Relaxed);
        observer.saw(&Sighting {
            is_asleep: status.is_asleep && !is_excused,
            processor_time: status.processor_time,
            ..sighting(run)
        });
    }
}

/// Limits are counted in looks, not read off a clock, so a suspended process is not at fault.
fn judge(run: &Run, patience: Duration) -> bool {
    let most_idle = patience.div_duration_f64(LOOK_EVERY).ceil() as u32;
    let (mut looks, mut idle, mut asleep) = (0u32, 0, 0u32);
    let mut clock = Duration::ZERO;
    while !run.wait(LOOK_EVERY) {
        let status = run.watch.status();
        if status.is_printing || run.watch.excused.load(Ordering::Relaxed) {
            continue;
        }
        looks += 1;
        idle = if std::mem::replace(&mut clock, run.elapsed()) == clock { idle + 1 } else { 0 };
        asleep = if status.is_asleep { asleep + 1 } else { asleep.saturating_sub(2) };
        let (cause, trouble) = if asleep >= ASLEEP_LOOKS {
            (Cause::Blocked, "is blocked in a call that the simulator does not control".to_string())
        } else if idle > most_idle {
            (
                Cause::WallClock,
                format!("has run for {patience:?} of real time without a labrt operation"),
            )
        } else if looks > most_idle.saturating_mul(WHOLE_RUN) {
            (
                Cause::WallClock,
                format!("was running when the run passed {:?} of real time", patience * WHOLE_RUN),
            )
        } else {
            continue;
        };
        let thread = run.watch.running_thread().map_or("The simulation".into(), |it| it.label);
        run.end(Some(Fault::new(cause, clock, format!("{thread} {trouble}."))));
        return false;
    }
    true
}
