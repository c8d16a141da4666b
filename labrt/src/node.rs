//! Nodes: the machines that threads belong to, and that crash as a whole.

use std::cell::RefCell;
use std::fmt;
use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use crate::context::Run;
use crate::rand::Generator;
use crate::run::Mode;
use crate::thread::{self, Builder, JoinHandle};
use crate::{fault, real, sim};

thread_local! {
    /// The node of a real thread.
    static NODE: RefCell<Option<Node>> = const { RefCell::new(None) };
}

/// One life of one machine. A thread belongs to the node of the thread that spawned it; a
/// restarted machine is a new node with the old name.
#[derive(Clone)]
pub struct Node(Arc<Inner>);

struct Inner {
    name: Arc<str>,
    run: Arc<Run>,
    crashed: AtomicBool,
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

/// Why [`Node::call`] has no result.
#[derive(Debug)]
#[non_exhaustive]
pub enum CallError {
    /// The node crashed first.
    Crashed,
    /// The deadline passed. The lines are those of [`Node::threads`].
    Stuck(Vec<String>),
}

impl Node {
    /// A new node in the calling thread's run, with no threads yet.
    pub fn new(name: &str) -> Node {
        Node::in_run(Node::current().0.run.clone(), name)
    }

    pub(crate) fn in_run(run: Arc<Run>, name: &str) -> Node {
        let generator = Mutex::new(Generator::new(run.seeds.lock().next()));
        let (crashed, held_time) = (AtomicBool::new(false), Mutex::default());
        Node(Arc::new(Inner { name: name.into(), run, crashed, generator, held_time }))
    }

    /// The node of the calling thread.
    pub fn current() -> Node {
        Node::with_current(Node::clone)
    }

    /// Lends the calling thread's node to `look`, which must not call back into labrt.
    pub(crate) fn with_current<T>(look: impl FnOnce(&Node) -> T) -> T {
        if sim::is_active() {
            return sim::with_node(look);
        }
        NODE.with_borrow_mut(|node| {
            look(node.get_or_insert_with(|| Node::in_run(Run::ambient().clone(), "main")))
        })
    }

    pub(crate) fn of_real_thread() -> Option<Node> {
        NODE.try_with(|node| node.try_borrow().ok()?.clone()).ok()?
    }

    /// Makes the calling real thread one of `node`'s, or of none.
    pub(crate) fn adopt(node: Option<Node>) {
        NODE.set(node);
    }

    /// The name that reports and log lines show.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn shared_name(&self) -> Arc<str> {
        self.0.name.clone()
    }

    pub(crate) fn run(&self) -> &Arc<Run> {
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

    /// Starts a thread on this node.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(
        &self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> JoinHandle<T> {
        thread::spawn_on(self, Builder::new(), body)
    }

    /// Starts a thread, with no scheduling point. Returns its handle if it is simulated.
    pub(crate) fn start(
        &self,
        settings: Builder,
        at: &'static Location<'static>,
        body: impl FnOnce() + Send + 'static,
    ) -> Option<sim::Handle> {
        match self.0.run.mode {
            Mode::Simulated => sim::spawn(self.clone(), settings, at, body),
            Mode::Real => {
                real::spawn(self.clone(), settings, at, Box::new(body));
                None
            }
        }
    }

    /// Runs `body` on a thread of this node, and waits up to `deadline` for its result. The
    /// deadline is in [unheld time](Node::unheld_time).
    #[track_caller]
    pub fn call<T: Send + 'static>(
        &self,
        deadline: Duration,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, CallError> {
        let (job, handle) = thread::package(body);
        let began = self.unheld_time();
        crate::task::spawn(self, job);
        let mut left = deadline;
        loop {
            match handle.wait_for(left) {
                Some(Ok(value)) => return Ok(value),
                // The thread unwound: its node crashed, or it panicked and so ended the run.
                Some(Err(_)) => return Err(CallError::Crashed),
                None => left = deadline.saturating_sub(self.unheld_time() - began),
            }
            if left.is_zero() {
                return Err(CallError::Stuck(self.threads()));
            }
        }
    }

    /// Crashes the node. Simulated, its threads never run again. Real threads cannot be stopped,
    /// so whatever they can reach must fence them off by asking [`is_crashed`](Node::is_crashed).
    pub fn crash(&self) {
        self.0.crashed.store(true, Ordering::SeqCst);
        if sim::is_active() {
            sim::doom(self);
        }
    }

    /// Whether the node has crashed, or its run is over.
    #[inline]
    pub fn is_crashed(&self) -> bool {
        self.0.crashed.load(Ordering::SeqCst) || self.0.run.is_over()
    }

    /// Drops `value` on this node, so that a destructor of the solution's cannot block the caller.
    #[track_caller]
    pub fn discard(&self, value: impl Send + 'static) {
        if self.0.run.mode == Mode::Real || sim::is_active() {
            crate::task::spawn(self, move || drop(value));
        }
    }

    /// A line for each kind of live thread: where it was spawned and, if simulated, what it
    /// waits for and who holds that.
    pub fn threads(&self) -> Vec<String> {
        fault::tally(match self.0.run.mode {
            Mode::Simulated => sim::describe(self),
            Mode::Real => self.0.run.real.describe(Some(self)),
        })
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

/// How reports speak of a thread.
pub(crate) fn label(node: &str, name: Option<&str>, spawned_at: &Location<'_>) -> String {
    match name {
        Some(name) => format!("{node}'s thread \"{name}\" (spawned at {spawned_at})"),
        None => format!("{node}'s thread spawned at {spawned_at}"),
    }
}
