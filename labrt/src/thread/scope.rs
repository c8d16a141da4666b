//! Threads that borrow from the function that spawned them.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::panic::{self, AssertUnwindSafe, Location};
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;

use super::join::{self, JoinHandle};
use crate::channel::{self, Receiver};
use crate::shared::node::Node;
use crate::shared::thread::Settings;
use crate::unwind::Stopped;
use crate::{current, sim};

/// Spawns threads that may borrow; see [`scope`].
pub struct Scope<'scope, 'env: 'scope> {
    children: Mutex<Vec<Child>>,
    /// How many children have panicked and have not been joined.
    unnoticed_panics: AtomicUsize,
    scope: PhantomData<&'scope mut &'scope ()>,
    env: PhantomData<&'env mut &'env ()>,
}

struct Child {
    /// Disconnects once everything that the child borrowed has been dropped.
    gone: Receiver<()>,
    simulated: Option<sim::Handle>,
}

/// Waits for a thread of a [`Scope`].
pub struct ScopedJoinHandle<'scope, T> {
    handle: JoinHandle<T>,
    unnoticed_panics: &'scope AtomicUsize,
}

impl<T> ScopedJoinHandle<'_, T> {
    /// Waits for the thread to finish, and returns what it returned.
    #[track_caller]
    pub fn join(self) -> std::thread::Result<T> {
        let result = self.handle.wait();
        if result.as_ref().is_err_and(|payload| !payload.is::<Stopped>()) {
            self.unnoticed_panics.fetch_sub(1, Ordering::SeqCst);
        }
        result
    }

    /// Whether the thread has finished.
    #[track_caller]
    pub fn is_finished(&self) -> bool {
        self.handle.is_finished()
    }
}

impl<'scope> Scope<'scope, '_> {
    /// Starts a thread that ends before the scope does.
    #[track_caller]
    pub fn spawn<T: Send + 'scope>(
        &'scope self,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> ScopedJoinHandle<'scope, T> {
        self.spawn_with(Settings::default(), body)
    }

    #[track_caller]
    pub(crate) fn spawn_with<T: Send + 'scope>(
        &'scope self,
        settings: Settings,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> ScopedJoinHandle<'scope, T> {
        sim::step();
        let (body, unnoticed_panics) = (Box::new(body), &self.unnoticed_panics);
        let body = move || {
            panic::catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| {
                if !payload.is::<Stopped>() {
                    unnoticed_panics.fetch_add(1, Ordering::SeqCst);
                }
                panic::resume_unwind(payload)
            })
        };
        let (job, handle) = join::package(body);
        let job: Box<dyn FnOnce() + Send + 'scope> = Box::new(job);
        // SAFETY: only the lifetime changes. `scope` neither returns nor unwinds until each child
        // has dropped its job or can never run again, so no borrow is used after 'scope.
        let job: Box<dyn FnOnce() + Send + 'static> = unsafe { std::mem::transmute(job) };
        let (alive, gone) = channel::bounded::<()>(1);
        // A tuple drops its fields in order, also if the thread never starts.
        let parts = (job, alive);
        let run = move || {
            let parts = parts;
            (parts.0)();
        };
        let simulated = current::start_thread(&current::node(), settings, Location::caller(), run);
        self.children.lock().push(Child { gone, simulated });
        ScopedJoinHandle { handle, unnoticed_panics: &self.unnoticed_panics }
    }
}

/// Like [`std::thread::scope`]: threads spawned in `body` may borrow local variables, and all have
/// finished when this returns.
#[track_caller]
pub fn scope<'env, T>(body: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T) -> T {
    let at = Location::caller();
    let scope = Scope {
        children: Mutex::default(),
        unnoticed_panics: AtomicUsize::new(0),
        scope: PhantomData,
        env: PhantomData,
    };
    let mut result = panic::catch_unwind(AssertUnwindSafe(|| body(&scope)));
    // A child may add children until it ends, so the list is read afresh each time.
    let next = || scope.children.lock().pop();
    while let Some(child) = next() {
        if !sim::is_stopping() {
            let wait = || child.gone.recv_waiting_for("the threads of its scope", None, at);
            match panic::catch_unwind(AssertUnwindSafe(wait)) {
                Ok(_) => continue,
                Err(stopped) => result = Err(stopped),
            }
        }
        // Only a simulated thread is stopped while it waits. The panic has been caught, so this
        // is a safe moment to switch to the child and unwind it too.
        sim::stop_now(child.simulated);
    }
    let value = result.unwrap_or_else(|payload| panic::resume_unwind(payload));
    // In a run, the child's panic has ended that already, and this thread may be unwinding.
    let is_stopping = current::with_node(Node::is_crashed);
    if scope.unnoticed_panics.load(Ordering::SeqCst) > 0 && !is_stopping {
        panic!("a scoped thread panicked");
    }
    value
}
