//! The state of a node. [`crate::node`] adds the methods that start and stop its threads.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use super::run::RunState;
use crate::generator::Generator;

/// One life of one machine. A thread belongs to the node of the thread that spawned it; a
/// restarted machine is a new node with the old name.
#[derive(Clone)]
pub struct Node(Arc<Inner>);

struct Inner {
    name: Arc<str>,
    run: Arc<RunState>,
    crashed: AtomicBool,
    has_had_thread: AtomicBool,
    /// Each node draws from its own stream, so a solution's draws do not shift the test's.
    generator: Mutex<Generator>,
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
        let generator = Mutex::new(Generator::new(run.seeds.lock().next()));
        Node(Arc::new(Inner {
            name: name.into(),
            run,
            crashed: AtomicBool::new(false),
            has_had_thread: AtomicBool::new(false),
            generator,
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

    pub(crate) fn generator(&self) -> &Mutex<Generator> {
        &self.0.generator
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
