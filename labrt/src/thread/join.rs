//! Starting a thread whose result can be waited for.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe, Location};
use std::sync::Arc;
use std::thread::Result;
use std::time::Duration;

use parking_lot::Mutex;

use crate::channel::{self, Receiver, RecvTimeoutError, Sender};
use crate::raw::coroutine::LARGEST_BODY;
use crate::raw::site::Site;
use crate::shared::node::Node;
use crate::shared::thread::Settings;
use crate::unwind::Stopped;
use crate::{current, sim};

/// Waits for a thread. Dropping the handle lets the thread run on.
pub struct JoinHandle<T> {
    result: Arc<Mutex<Option<Result<T>>>>,
    /// Says when the result is there. A channel of results would be simpler, but a channel is much
    /// code, and would be compiled again for each type of result.
    finished: Receiver<()>,
}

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
        !self.finished.is_empty()
    }

    #[track_caller]
    pub(crate) fn wait(self) -> Result<T> {
        wait_for_signal(&self.finished, "a thread to finish", None, Location::caller());
        self.take_result()
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, timeout: Duration) -> Option<Result<T>> {
        wait_for_signal(&self.finished, "a call to return", Some(timeout), Location::caller())
            .then(|| self.take_result())
    }

    fn take_result(&self) -> Result<T> {
        self.result.lock().take().unwrap_or_else(|| Err(Box::new(Stopped)))
    }
}

/// Says whether the thread has finished or has been stopped. If not, `timeout` has passed.
#[inline(never)]
#[track_caller]
fn wait_for_signal(
    finished: &Receiver<()>,
    what: &'static str,
    timeout: Option<Duration>,
    at: Site,
) -> bool {
    finished.recv_waiting_for(what, timeout, at) != Err(RecvTimeoutError::Timeout)
}

#[inline(never)]
fn signal_channel() -> (Sender<()>, Receiver<()>) {
    channel::bounded(1)
}

#[inline(never)]
fn signal(finished: Sender<()>) {
    // Nobody may be waiting.
    let _ = sim::atomically(|| finished.send(()));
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
    let (sender, finished) = signal_channel();
    let result = Arc::new(Mutex::new(None));
    let handle = JoinHandle { result: result.clone(), finished };
    let job = move || {
        let value = panic::catch_unwind(AssertUnwindSafe(body));
        // What a stopped thread makes goes nowhere, like all that it sends.
        if !sim::is_stopping() {
            *result.lock() = Some(value);
        }
        drop(result);
        signal(sender);
    };
    (job, handle)
}
