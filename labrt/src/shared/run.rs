//! The state of one run: its clock, and how it ended.

use std::any::Any;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use rustc_hash::FxHashMap;

use super::dice::Dice;
use super::real_threads::RealThreads;
use super::status::Status;
use crate::chooser::Chooser;
use crate::fault::Fault;
use crate::generator::Generator;
use crate::observer::{Observer, Sample};
use crate::options::{Mode, Options};
use crate::script::{Period, hash};
use crate::series::mix;

/// The shared part of a run.
pub(crate) struct RunState {
    pub mode: Mode,
    pub local: Option<Arc<dyn Any + Send + Sync>>,
    pub observer: Option<Arc<dyn Observer>>,
    pub chooser: Chooser,
    pub seeds: Seeds,
    /// By the name of a node.
    dice: Mutex<FxHashMap<Box<str>, Arc<Mutex<Dice>>>>,
    pub started: std::time::Instant,
    /// The simulated clock in nanoseconds, published for threads outside the simulation.
    pub clock: AtomicU64,
    pub real: RealThreads,
    pub status: Status,
    over: AtomicBool,
    end: Mutex<End>,
    changed: Condvar,
    /// Whether this is the stand-in for code outside any run, which nothing can stop.
    ambient: bool,
}

/// What a run's seed is divided into.
pub(crate) struct Seeds {
    pub test: u64,
    pub scheduler: u64,
    nodes: u64,
}

#[derive(Default)]
struct End {
    fault: Option<Fault>,
    finished: bool,
}

impl RunState {
    pub(crate) fn new(options: &Options) -> RunState {
        let mut seeds = Generator::new(options.seed);
        let steering = options.steering.clone().filter(|_| options.mode == Mode::Simulated);
        RunState {
            mode: options.mode,
            local: options.local.clone(),
            observer: options.observer.clone(),
            chooser: Chooser::new(steering),
            seeds: Seeds { test: seeds.next(), scheduler: seeds.next(), nodes: seeds.next() },
            dice: Mutex::default(),
            started: std::time::Instant::now(),
            clock: AtomicU64::new(0),
            real: RealThreads::default(),
            status: Status::default(),
            over: AtomicBool::new(false),
            end: Mutex::default(),
            changed: Condvar::new(),
            ambient: false,
        }
    }

    /// The run of plain programs and unit tests that never call `run`: real, and endless.
    pub(crate) fn ambient() -> &'static Arc<RunState> {
        static AMBIENT: OnceLock<Arc<RunState>> = OnceLock::new();
        AMBIENT.get_or_init(|| {
            Arc::new(RunState { ambient: true, ..RunState::new(&Options::real(0)) })
        })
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

    /// The present part of the run. The wall clock does not repeat, so a real round is one period.
    #[inline]
    pub(crate) fn period(&self) -> Period {
        match self.mode {
            Mode::Simulated => self.chooser.period(self.clock.load(Ordering::Relaxed)),
            Mode::Real => Period { round: self.chooser.round(), part: 0 },
        }
    }

    /// The random numbers that all nodes named `name` share.
    pub(crate) fn dice_of(&self, name: &str) -> Arc<Mutex<Dice>> {
        let new = || Arc::new(Mutex::new(Dice::new(mix(self.seeds.nodes, hash(name)))));
        self.dice.lock().entry(name.into()).or_insert_with(new).clone()
    }

    /// What a simulation is doing, as far as it shows that itself.
    pub(crate) fn sample(&self) -> Sample {
        let thread = self.status.running_thread();
        Sample { clock: self.elapsed(), thread, is_over: self.is_over(), ..Sample::default() }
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
