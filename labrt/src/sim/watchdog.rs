//! Watches a simulation from outside, for what the simulated clock cannot see.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;

use super::scheduler::{Site, ThreadId};
use crate::context::Run;
use crate::fault::{Cause, Fault};
use crate::node::{self, Node};

/// Limits are counted in looks, not read off a clock, so a suspended process is not at fault.
const LOOK_EVERY: Duration = Duration::from_millis(25);
/// Looks that find the OS thread asleep, net of those that do not, before it counts as blocked.
const ASLEEP_LOOKS: u32 = 60;
/// A whole run may take this many times the limit for a single step.
const WHOLE_RUN: u32 = 30;

/// What a simulation shows to the outside.
#[derive(Default)]
pub(crate) struct Watch {
    pub(super) running: AtomicUsize,
    /// Set while the simulation may block through no fault of the program's.
    pub(super) excused: AtomicBool,
    labels: Mutex<Vec<(Arc<str>, Site)>>,
    /// Where Linux tells the state of the simulation's OS thread.
    status: OnceLock<PathBuf>,
    /// The first use of one of the run's objects by a thread outside it.
    pub trespass: Mutex<Option<String>>,
}

impl Watch {
    /// Called on the simulation's OS thread.
    pub(super) fn begin(&self) {
        if let Ok(task) = std::fs::read_link("/proc/thread-self") {
            self.status.get_or_init(|| PathBuf::from("/proc").join(task).join("stat"));
        }
    }

    pub(super) fn label(&self, id: ThreadId, node: &Node, at: Site) {
        let mut labels = self.labels.lock();
        match labels.get_mut(id) {
            Some(label) => *label = (node.shared_name(), at),
            None => labels.push((node.shared_name(), at)),
        }
    }

    fn running_thread(&self) -> String {
        let labels = self.labels.lock();
        let label = labels.get(self.running.load(Ordering::Relaxed));
        label.map_or("The simulation".into(), |(node, at)| node::label(node, None, at))
    }

    /// Whether the OS thread sleeps. One that is only starved of CPU counts as running, so a busy
    /// machine cannot make this true.
    fn is_asleep(&self) -> bool {
        let status = self.status.get().and_then(|path| std::fs::read_to_string(path).ok());
        status.is_some_and(|status| {
            status.rsplit_once(") ").is_some_and(|(_, rest)| rest.starts_with('S'))
        })
    }
}

/// Waits for the simulation to finish. Returns false if it had to be given up.
pub(super) fn watch(run: &Run, patience: Duration) -> bool {
    let most_idle = patience.div_duration_f64(LOOK_EVERY).ceil() as u32;
    let (mut looks, mut idle, mut asleep) = (0u32, 0, 0u32);
    let mut clock = Duration::ZERO;
    while !run.wait(LOOK_EVERY) {
        if run.watch.excused.load(Ordering::Relaxed) {
            continue;
        }
        looks += 1;
        idle = if std::mem::replace(&mut clock, run.elapsed()) == clock { idle + 1 } else { 0 };
        asleep = if run.watch.is_asleep() { asleep + 1 } else { asleep.saturating_sub(2) };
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
        run.end(Some(Fault::new(
            cause,
            clock,
            format!("{} {trouble}.", run.watch.running_thread()),
        )));
        return false;
    }
    true
}
