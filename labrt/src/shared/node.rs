//! The state of a node. [`crate::node`] adds the methods that start and stop its threads.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use super::dice::Dice;
use super::run::RunState;
use crate::generator::Generator;
use crate::script::Period;

/// One life of one machine. A thread belongs to the node of the thread that spawned it; a
/// restarted machine is a new node with the old name.
#[derive(Clone)]
pub struct Node(Arc<Inner>);

struct Inner {
    name: Arc<str>,
    run: Arc<RunState>,
    crashed: AtomicBool,
    has_had_thread: AtomicBool,
    /// Whether it is the run's first node, on which the test runs.
    is_root: bool,
    dice: Arc<Mutex<Dice>>,
    held_time: Mutex<HeldTime>,
}

/// Adds up the time during which at least one thread of a node is held.
#[derive(Default)]
pub(crate) struct HeldTime {
    threads: usize,
    /// When `threads` last rose from 0.
    since: Duration,
    before: Duration,
}

impl HeldTime {
    pub(crate) fn begin(&mut self, now: Duration) {
        if self.threads == 0 {
            self.since = now;
        }
        self.threads += 1;
    }

    pub(crate) fn end(&mut self, now: Duration) {
        self.threads -= 1;
        if self.threads == 0 {
            self.before += now - self.since;
        }
    }
}

impl Node {
    pub(crate) fn in_run(run: Arc<RunState>, name: &str) -> Node {
        let dice = run.dice_of(name);
        Node::with_dice(run, name, dice, false)
    }

    /// The first node of `run`.
    pub(crate) fn root(run: Arc<RunState>) -> Node {
        let dice = Arc::new(Mutex::new(Dice::new(run.seeds.test)));
        Node::with_dice(run, "test", dice, true)
    }

    fn with_dice(run: Arc<RunState>, name: &str, dice: Arc<Mutex<Dice>>, is_root: bool) -> Node {
        Node(Arc::new(Inner {
            name: name.into(),
            run,
            crashed: AtomicBool::new(false),
            has_had_thread: AtomicBool::new(false),
            is_root,
            dice,
            held_time: Mutex::default(),
        }))
    }

    /// The name that reports and log lines show.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The name in an allocation that no other node has, not even one of the same name.
    pub(crate) fn shared_name(&self) -> Arc<str> {
        self.0.name.clone()
    }

    pub(crate) fn run(&self) -> &Arc<RunState> {
        &self.0.run
    }

    pub(crate) fn dice(&self) -> &Mutex<Dice> {
        &self.0.dice
    }

    /// Lends this node's generator to `draw`.
    #[inline]
    pub(crate) fn draw<T>(&self, draw: impl FnOnce(&mut Generator) -> T) -> T {
        let run = self.run();
        let mut dice = self.0.dice.lock();
        if self.0.is_root {
            // What a test decides must not depend on how long its earlier steps took.
            draw(dice.generator(Period { round: run.chooser.round(), part: 0 }, 0))
        } else {
            let period = run.period();
            draw(dice.generator(period, run.chooser.variant(period)))
        }
    }

    pub(crate) fn held_time(&self) -> &Mutex<HeldTime> {
        &self.0.held_time
    }

    /// The run's clock, less the time during which a [policy](crate::schedule) has held any thread
    /// of this node. Being held is not the program's fault, so measure its deadlines by this.
    pub fn unheld_time(&self) -> Duration {
        let held = self.0.held_time.lock();
        let until = if held.threads > 0 { held.since } else { self.0.run.elapsed() };
        until - held.before
    }

    /// Whether the node has crashed, or its run is over.
    #[inline]
    pub fn is_crashed(&self) -> bool {
        self.has_crashed() || self.0.run.is_over()
    }

    /// Whether the node itself has crashed.
    #[inline]
    pub(crate) fn has_crashed(&self) -> bool {
        self.0.crashed.load(Ordering::SeqCst)
    }

    pub(crate) fn set_crashed(&self) {
        self.0.crashed.store(true, Ordering::SeqCst);
    }

    /// Notes that a simulated thread begins on this node, and says whether it is the first.
    pub(crate) fn note_thread(&self) -> bool {
        let is_first = !self.0.has_had_thread.load(Ordering::Relaxed);
        self.0.has_had_thread.store(true, Ordering::Relaxed);
        is_first
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Node) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Node {}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
