//! Watches a simulation from outside, for what the simulated clock cannot see.

use std::time::Duration;

use crate::fault::{Cause, Fault};
use crate::observer::{Observer, SAMPLE_EVERY, Sample};
use crate::shared::run::RunState;

/// Samples that find the OS thread asleep, net of those that do not, before it counts as blocked.
const MAX_ASLEEP: u32 = 60;
/// A whole run may take this many times the limit for a single step.
const WHOLE_RUN: u32 = 30;

/// Waits for the simulation to finish. Returns false if it had to be given up.
pub(super) fn watch(run: &RunState, patience: Duration) -> bool {
    match &run.observer {
        Some(observer) => {
            observe(run, &**observer);
            true
        }
        None => judge(run, patience),
    }
}

fn observe(run: &RunState, observer: &dyn Observer) {
    while !run.wait(SAMPLE_EVERY) {
        let status = run.status.of_os_thread();
        let may_block = status.is_printing || run.status.may_block();
        observer.sampled(&Sample {
            is_asleep: status.is_asleep && !may_block,
            processor_time: status.processor_time,
            ..run.sample()
        });
    }
}

/// Limits are counted in samples, not read off a clock, so a suspended process is not at fault.
fn judge(run: &RunState, patience: Duration) -> bool {
    let max_idle = patience.div_duration_f64(SAMPLE_EVERY).ceil() as u32;
    let (mut samples, mut idle, mut asleep) = (0u32, 0, 0u32);
    let mut clock = Duration::ZERO;
    while !run.wait(SAMPLE_EVERY) {
        let status = run.status.of_os_thread();
        if status.is_printing || run.status.may_block() {
            continue;
        }
        samples += 1;
        idle = if std::mem::replace(&mut clock, run.elapsed()) == clock { idle + 1 } else { 0 };
        asleep = if status.is_asleep { asleep + 1 } else { asleep.saturating_sub(2) };
        let (cause, trouble) = if asleep >= MAX_ASLEEP {
            (Cause::Blocked, "is blocked in a call that the simulator does not control".to_string())
        } else if idle > max_idle {
            (
                Cause::WallClock,
                format!("has run for {patience:?} of real time without a labrt operation"),
            )
        } else if samples > max_idle.saturating_mul(WHOLE_RUN) {
            (
                Cause::WallClock,
                format!("was running when the run passed {:?} of real time", patience * WHOLE_RUN),
            )
        } else {
            continue;
        };
        let thread = run.status.running_thread().map_or("The simulation".into(), |it| it.label);
        run.end(Some(Fault::new(cause, clock, format!("{thread} {trouble}."))));
        return false;
    }
    true
}
