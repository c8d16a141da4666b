//! What all threads of one run share, and how a thread finds it.

use std::any::Any;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::fault::{Cause, Fault};
use crate::observer::Observer;
use crate::rand::Generator;
use crate::run::{Mode, Options};
use crate::{real, sim};

/// The shared part of a run.
pub(crate) struct Run {
    pub mode: Mode,
    pub local: Option<Arc<dyn Any + Send + Sync>>,
    pub observer: Option<Arc<dyn Observer>>,
    /// Seeds the generator of each new node.
    pub seeds: Mutex<Generator>,
    pub started: std::time::Instant,
    /// The simulated clock in nanoseconds, published for threads outside the simulation.
    pub clock: AtomicU64,
    pub real: real::Services,
    pub watch: sim::Watch,
    over: AtomicBool,
    end: Mutex<End>,
    changed: Condvar,
    /// Whether this is the stand-in for code outside any run, which nothing can stop.
    ambient: bool,
}

#[derive(Default)]
struct End {
    fault: Option<Fault>,
    finished: bool,
}

impl Run {
    pub(crate) fn new(options: &Options) -> Run {
        Run {
            mode: options.mode,
            local: options.local.clone(),
            observer: options.observer.clone(),
            seeds: Mutex::new(Generator::new(options.seed)),
            started: std::time::Instant::now(),
            clock: AtomicU64::new(0),
            real: real::Services::default(),
            watch: sim::Watch::default(),
            over: AtomicBool::new(false),
            end: Mutex::default(),
            changed: Condvar::new(),
            ambient: false,
        }
    }

    /// The run of plain programs and unit tests that never call `run`: real, and endless.
    pub(crate) fn ambient() -> &'static Arc<Run> {
        static AMBIENT: OnceLock<Arc<Run>> = OnceLock::new();
        AMBIENT.get_or_init(|| Arc::new(Run { ambient: true, ..Run::new(&Options::real(0)) }))
    }

    pub(crate) fn is_ambient(&self) -> bool {
        self.ambient
    }

    pub(crate) fn elapsed(&self) -> Duration {
        match self.mode {
            Mode::Simulated => Duration::from_nanos(self.clock.load(Ordering::Relaxed)),
            Mode::Real => self.started.elapsed(),
        }
    }

    /// Whether the verdict is in. What happens later cannot change it.
    #[inline]
    pub(crate) fn is_over(&self) -> bool {
        self.over.load(Ordering::Relaxed)
    }

    /// Ends the run, with a fault or without, unless it has ended already.
    pub(crate) fn end(&self, fault: Option<Fault>) {
        if self.ambient {
            panic!("{}", fault.map_or(String::new(), |fault| fault.to_string()));
        }
        let mut end = self.end.lock();
        if !self.over.swap(true, Ordering::SeqCst) {
            if let (Some(observer), Some(fault)) = (&self.observer, &fault) {
                observer.failed(fault);
            }
            end.fault = fault;
        }
        if self.mode == Mode::Real {
            end.finished = true;
            self.changed.notify_all();
        }
    }

    /// Tells the supervisor that a simulation has been torn down.
    pub(crate) fn finish(&self) {
        self.end.lock().finished = true;
        self.changed.notify_all();
    }

    /// Waits for the run to finish, and says whether it has.
    pub(crate) fn wait(&self, timeout: Duration) -> bool {
        let mut end = self.end.lock();
        self.changed.wait_while_for(&mut end, |end| !end.finished, timeout);
        end.finished
    }

    /// Lets `amend` add to the run's fault, if there is one.
    pub(crate) fn amend_fault(&self, amend: impl FnOnce(&mut Fault)) {
        if let Some(fault) = &mut self.end.lock().fault {
            amend(fault);
        }
    }

    pub(crate) fn take_fault(&self) -> Option<Fault> {
        self.end.lock().fault.take()
    }
}

/// Ties an object to the simulation that made it, if one did.
#[derive(Clone)]
pub(crate) struct Home(Option<Arc<Run>>);

impl Home {
    pub(crate) fn here() -> Home {
        Home(sim::current_run())
    }

    /// Whether the object is simulated. Panics if the calling thread is on the wrong side.
    #[inline]
    #[track_caller]
    pub(crate) fn is_simulated(&self, what: &str) -> bool {
        if self.0.as_ref().map(Arc::as_ptr) != sim::current_run_id() {
            self.trespass(what);
        }
        self.0.is_some()
    }

    /// Whether the object is simulated and the calling thread is in its simulation.
    #[inline]
    pub(crate) fn is_here(&self) -> bool {
        self.0.is_some() && self.0.as_ref().map(Arc::as_ptr) == sim::current_run_id()
    }

    #[cold]
    #[track_caller]
    fn trespass(&self, what: &str) -> ! {
        let at = std::panic::Location::caller();
        let (run, summary) = match (sim::current_run(), &self.0) {
            (Some(run), _) => (
                run,
                format!(
                    "The {what} used at {at} was made outside this run. Is it in a static? \
                     Each run needs its own."
                ),
            ),
            (None, Some(run)) => (
                run.clone(),
                format!(
                    "A labrt {what} was used at {at} by a thread that the simulator does not know. \
                     Start threads with labrt::thread::spawn, not std::thread::spawn."
                ),
            ),
            (None, None) => unreachable!("a real object on a real thread is at home"),
        };
        run.watch.trespass.lock().get_or_insert(summary.clone());
        run.end(Some(Fault::new(Cause::ForeignThread, run.elapsed(), summary)));
        crate::panics::leave()
    }
}
