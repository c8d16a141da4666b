//! Running a program in either mode, and steering the run from inside.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

pub use crate::fault::{Cause, Fault, ThreadNotes};
pub use crate::observer::{Observer, RunningThread, SAMPLE_EVERY, Sample};
pub use crate::options::{MAX_THREADS, Mode, Options};
use crate::shared::node::Node;
use crate::shared::run::RunState;
use crate::{current, panics, real, sim};

/// The same as [`MAX_THREADS`].
#[doc(hidden)]
pub const MOST_THREADS: usize = MAX_THREADS;

/// How a run ended.
#[must_use = "a panic in a run does not reach the caller: look at `result`, or use \
              `labrt::run::test` for a test that fails when its program does"]
#[non_exhaustive]
pub struct Outcome<T> {
    /// What the program returned, or the first fault.
    pub result: Result<T, Fault>,
    /// The time on the run's clock at the end.
    pub elapsed: Duration,
    /// A hash of a simulation's events: equal for equal runs. 0 in real mode.
    pub digest: u64,
    run: Arc<RunState>,
}

impl<T> Outcome<T> {
    /// Looks for a thread from `std::thread::spawn` that still uses the run's objects.
    ///
    /// A simulation can fail for want of such a thread's work long before the thread wakes up. If
    /// anything of the run is still alive, this waits up to `patience` for it to be touched.
    pub fn foreign_thread(&self, patience: Duration) -> Option<Fault> {
        let asked = std::time::Instant::now();
        loop {
            let alive = self.run.mode == Mode::Simulated && Arc::strong_count(&self.run) > 1;
            if let Some(summary) = self.run.status.foreign_use() {
                return Some(Fault::new(Cause::ForeignThread, self.elapsed, summary));
            }
            if !alive || asked.elapsed() >= patience {
                return None;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

/// For a `#[test]` of your own: simulates `program` on the seeds 1 to 20, and panics with the seed
/// and the cause if a run fails. A run fails if any thread panics, or on a deadlock or a busy loop.
///
/// `LAB_SEED` and `LAB_SEEDS` choose other seeds, as they do for the graded tests.
///
/// ```should_panic
/// use labrt::time::Duration;
///
/// labrt::run::test(|| {
///     labrt::thread::spawn(|| assert_eq!(1 + 1, 3));
///     labrt::thread::sleep(Duration::from_secs(60));
/// });
/// ```
#[track_caller]
pub fn test(program: impl Fn() + Send + Sync + 'static) {
    const SEEDS: u64 = 20;
    let program = Arc::new(program);
    let first = number_from_environment("LAB_SEED");
    let count =
        number_from_environment("LAB_SEEDS").unwrap_or(if first.is_some() { 1 } else { SEEDS });
    assert!(count > 0, "LAB_SEEDS is 0, but must be a whole number above 0");
    let first = first.unwrap_or(1);
    for seed in first..=first.saturating_add(count - 1) {
        let program = program.clone();
        if let Err(fault) = run(Options::simulated(seed), move || program()).result {
            let at = fault.at.as_secs_f64();
            panic!(
                "the run failed on seed {seed}, at {at:.3} s (LAB_SEED={seed} repeats it):\n{fault}"
            );
        }
    }
}

#[track_caller]
fn number_from_environment(name: &str) -> Option<u64> {
    let value = std::env::var(name).ok().filter(|value| !value.trim().is_empty())?;
    match value.trim().parse() {
        Ok(number) => Some(number),
        Err(_) => panic!("{name} is \"{value}\", but must be a whole number"),
    }
}

/// Runs `program` on a node named "test", until it returns or something goes wrong.
///
/// Threads that are still alive then are unwound if simulated; real ones end at their next sleep.
/// Any number of runs can go on side by side. A panic in the run becomes its
/// [`result`](Outcome::result); to have it fail a `#[test]`, use [`test()`].
#[track_caller]
pub fn run<T: Send + 'static>(
    options: Options,
    program: impl FnOnce() -> T + Send + 'static,
) -> Outcome<T> {
    panics::install_hook();
    let run = Arc::new(RunState::new(&options));
    let value = Arc::new(Mutex::new(None));
    let main = {
        let (run, value) = (run.clone(), value.clone());
        move || {
            *value.lock() = Some(program());
            run.end(None);
        }
    };
    let root = Node::root(run.clone());
    let at = std::panic::Location::caller();
    let digest = match options.mode {
        Mode::Simulated => sim::run(&options, root, at, main),
        Mode::Real => real::run(&options, root, at, main),
    };
    let result = match run.take_fault() {
        Some(fault) => Err(fault),
        None => Ok(value.lock().take().expect("a run without a fault has returned")),
    };
    Outcome { result, elapsed: run.elapsed(), digest, run }
}

/// The mode of the calling thread's run. Outside any run, labrt is real.
pub fn mode() -> Mode {
    if sim::is_active() { Mode::Simulated } else { Mode::Real }
}

/// The time since the run began. Unlike `Instant::now`, this neither costs time nor switches
/// threads, so code that only watches a run can call it without changing the run.
#[inline]
pub fn elapsed() -> Duration {
    current::elapsed()
}

/// Ends the run with [`Cause::Requested`], unless it has ended already. The caller goes on until
/// its next labrt operation.
pub fn stop(reason: impl Any + Send) {
    let node = current::node();
    let summary = "The run was asked to stop.".to_string();
    node.run().end(Some(Fault::new(Cause::Requested(Box::new(reason)), elapsed(), summary)));
}

/// Like [`stop`], and the calling thread goes no further.
pub fn abort(reason: impl Any + Send) -> ! {
    stop(reason);
    panics::leave()
}

/// The value of [`Options::local`], if it is a `T`.
pub fn local<T: Any + Send + Sync>() -> Option<Arc<T>> {
    current::with_node(|node| node.run().local.clone())?.downcast().ok()
}

/// Mixes `value` into the run's [digest](Outcome::digest).
#[inline]
pub fn note(value: u64) {
    sim::note(value);
}

/// Runs `observer` with no simulated cost and no thread switch, so that formatting a log line
/// cannot change the run. It must not block.
pub fn unobserved<T>(observer: impl FnOnce() -> T) -> T {
    sim::unobserved(observer)
}

/// From now on, one in `odds` simulated operations first stalls its thread for up to `longest`,
/// as a busy machine would. This opens windows that are otherwise nanoseconds wide. 0 turns it off.
pub fn set_stalls(odds: u32, longest: Duration) {
    sim::set_stalls(odds, longest);
}
