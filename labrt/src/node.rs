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
use crate::thread::{self, JoinHandle};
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
        Node(Arc::new(Inner { name: name.into(), run, crashed: AtomicBool::new(false), generator }))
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

    /// Starts a thread on this node.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(
        &self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> JoinHandle<T> {
        thread::spawn_on(self, None, body)
    }

    /// Starts a thread, with no scheduling point. Returns its handle if it is simulated.
    pub(crate) fn start(
        &self,
        name: Option<String>,
        at: &'static Location<'static>,
        body: impl FnOnce() + Send + 'static,
    ) -> Option<sim::Handle> {
        match self.0.run.mode {
            Mode::Simulated => sim::spawn(self.clone(), name, at, body),
            Mode::Real => {
                real::spawn(self.clone(), name, at, Box::new(body));
                None
            }
        }
    }

    /// Runs `body` on a thread of this node, and waits up to `deadline` for its result.
    #[track_caller]
    pub fn call<T: Send + 'static>(
        &self,
        deadline: Duration,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, CallError> {
        let (job, handle) = thread::package(body);
        crate::task::spawn(self, job);
        match handle.wait_for(deadline) {
            Some(Ok(value)) => Ok(value),
            // The thread unwound: its node crashed, or it panicked and so ended the run.
            Some(Err(_)) => Err(CallError::Crashed),
            None => Err(CallError::Stuck(self.threads())),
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
