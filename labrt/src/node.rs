//! Nodes: the machines that threads belong to, and that crash as a whole.

use std::time::Duration;

use crate::choice::{self, Kind};
use crate::options::Mode;
pub use crate::shared::node::Node;
use crate::shared::thread::Settings;
use crate::thread::join::{self, JoinHandle};
use crate::{current, fault, sim, task};

/// A harness has many small closures. In a box, they share the code that starts them.
type Body<T> = Box<dyn FnOnce() -> T + Send>;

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
        Node::in_run(current::node().run().clone(), name)
    }

    /// The node of the calling thread.
    pub fn current() -> Node {
        current::node()
    }

    /// Starts a thread on this node.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(
        &self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> JoinHandle<T> {
        join::spawn_on(self, Settings::default(), Box::new(body) as Body<T>)
    }

    /// Runs `body` on a thread of this node, and waits up to `deadline` for its result. The
    /// deadline is in [unheld time](Node::unheld_time).
    #[track_caller]
    pub fn call<T: Send + 'static>(
        &self,
        deadline: Duration,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, CallError> {
        self.call_boxed(deadline, Box::new(body))
    }

    #[track_caller]
    fn call_boxed<T: Send + 'static>(
        &self,
        deadline: Duration,
        body: Body<T>,
    ) -> Result<T, CallError> {
        let (job, handle) = join::package(body);
        let began = self.unheld_time();
        task::spawn(self, job);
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
        if !self.has_crashed() {
            choice::note(Kind::Crash, &format_args!("{} crashes", self.name()));
        }
        self.set_crashed();
        if sim::is_active() {
            sim::cancel_threads_of(self);
        }
    }

    /// Drops `value` on this node, so that a destructor of the solution's cannot block the caller.
    #[track_caller]
    pub fn discard(&self, value: impl Send + 'static) {
        if self.run().mode == Mode::Real || sim::is_active() {
            task::spawn(self, move || drop(value));
        }
    }

    /// A line for each kind of live thread: where it was spawned and, if simulated, what it
    /// waits for and who holds that.
    pub fn threads(&self) -> Vec<String> {
        fault::tally(match self.run().mode {
            Mode::Simulated => sim::describe(self),
            Mode::Real => self.run().real.describe(Some(&self.shared_name())),
        })
    }
}
