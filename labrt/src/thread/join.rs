//! Starting a thread whose result can be waited for.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe, Location};
use std::thread::Result;
use std::time::Duration;

use crate::channel::{self, Receiver, RecvTimeoutError};
use crate::raw::coroutine::LARGEST_BODY;
use crate::shared::node::Node;
use crate::shared::thread::Settings;
use crate::unwind::Stopped;
use crate::{current, sim};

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
    settings: Settings,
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
    settings: Settings,
    body: impl FnOnce() -> T + Send + 'static,
) -> JoinHandle<T> {
    sim::step();
    let (job, handle) = package(body);
    current::start_thread(node, settings, Location::caller(), job);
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
