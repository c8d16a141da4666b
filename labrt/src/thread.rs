//! Threads, as in [`std::thread`].

use std::any::Any;
use std::panic::{self, AssertUnwindSafe, Location};
pub use std::thread::{Result, panicking};
use std::time::Duration;

use crate::channel::{self, Receiver, RecvTimeoutError};
use crate::node::Node;
use crate::panics::{self, Stopped};
use crate::raw::coroutine::LARGEST_BODY;
pub use crate::raw::scope::{Scope, ScopedJoinHandle, scope};
use crate::sim;

/// Starts a thread on the caller's node. A panic on it fails the run.
#[track_caller]
pub fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    spawn_on(&Node::current(), Builder::new(), body)
}

/// Blocks the calling thread for `duration`.
#[track_caller]
pub fn sleep(duration: Duration) {
    if sim::is_active() {
        return sim::sleep(duration);
    }
    std::thread::sleep(duration);
    // Left alone, the threads of finished tests would pile up and slow the later ones.
    if Node::with_current(|node| node.run().is_over()) && !panicking() {
        panics::unwind();
    }
}

/// Lets another thread run. A loop that only yields is still a busy loop.
#[track_caller]
pub fn yield_now() {
    if sim::is_active() { sim::step() } else { std::thread::yield_now() }
}

/// Starts a thread with a name, which reports then show, or with a larger stack.
#[derive(Debug, Default)]
pub struct Builder {
    pub(crate) name: Option<String>,
    /// Anything up to the usual size gives the usual size.
    pub(crate) stack_size: usize,
}

impl Builder {
    /// A builder for a thread with no name.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Names the thread.
    pub fn name(self, name: String) -> Builder {
        Builder { name: Some(name), ..self }
    }

    /// Gives the thread a stack of at least `bytes`, where it would have 2 MiB.
    pub fn stack_size(self, bytes: usize) -> Builder {
        Builder { stack_size: bytes, ..self }
    }

    /// Starts the thread. The result is always `Ok`, since a run that can have no more threads
    /// fails as a whole.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(
        self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> std::io::Result<JoinHandle<T>> {
        Ok(spawn_on(&Node::current(), self, body))
    }

    /// Like [`spawn`](Builder::spawn), for a thread that may borrow.
    #[track_caller]
    pub fn spawn_scoped<'scope, T: Send + 'scope>(
        self,
        scope: &'scope Scope<'scope, '_>,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
        Ok(scope.spawn_with(self, body))
    }
}

/// Waits for a thread. Dropping the handle lets the thread run on.
pub struct JoinHandle<T>(Receiver<Result<T>>);

impl<T: 'static> JoinHandle<T> {
    /// Waits for the thread to finish, and returns what it returned.
    #[track_caller]
    pub fn join(self) -> Result<T> {
        // A destructor that joins while its node is torn down would wait for ever. Most threads
        // return nothing, and that much can be made up.
        let nothing: Box<dyn Any> = Box::new(());
        if sim::is_unwinding()
            && let Ok(nothing) = nothing.downcast::<T>()
        {
            return Ok(*nothing);
        }
        self.wait()
    }
}

impl<T> JoinHandle<T> {
    /// Whether the thread has finished.
    #[track_caller]
    pub fn is_finished(&self) -> bool {
        !self.0.is_empty()
    }

    #[track_caller]
    pub(crate) fn wait(self) -> Result<T> {
        let result = self.0.recv_waiting_for("a thread to finish", None, Location::caller());
        result.unwrap_or_else(|_| Err(Box::new(Stopped)))
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, timeout: Duration) -> Option<Result<T>> {
        match self.0.recv_waiting_for("a call to return", Some(timeout), Location::caller()) {
            Ok(result) => Some(result),
            Err(RecvTimeoutError::Disconnected) => Some(Err(Box::new(Stopped))),
            Err(RecvTimeoutError::Timeout) => None,
        }
    }
}

impl<T> std::fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("JoinHandle { .. }")
    }
}

#[track_caller]
pub(crate) fn spawn_on<T: Send + 'static, F: FnOnce() -> T + Send + 'static>(
    node: &Node,
    settings: Builder,
    body: F,
) -> JoinHandle<T> {
    // Each function that a closure passes through keeps a copy of it on the stack.
    if const { size_of::<F>() > LARGEST_BODY } {
        spawn_small(node, settings, Box::new(body))
    } else {
        spawn_small(node, settings, body)
    }
}

#[track_caller]
fn spawn_small<T: Send + 'static>(
    node: &Node,
    settings: Builder,
    body: impl FnOnce() -> T + Send + 'static,
) -> JoinHandle<T> {
    sim::step();
    let (job, handle) = package(body);
    node.start(settings, Location::caller(), job);
    handle
}

/// Splits `body` into a job to run and a handle that gets its result.
pub(crate) fn package<T: Send>(
    body: impl FnOnce() -> T + Send,
) -> (impl FnOnce() + Send, JoinHandle<T>) {
    let (tx, rx) = channel::bounded(1);
    let job = move || {
        let result = panic::catch_unwind(AssertUnwindSafe(body));
        // Nobody may be waiting.
        let _ = sim::atomically(|| tx.send(result));
    };
    (job, JoinHandle(rx))
}
