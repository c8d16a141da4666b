//! Threads, as in [`std::thread`].

pub(crate) mod join;
mod scope;

pub use std::thread::{Result, panicking};
use std::time::Duration;

pub use self::join::JoinHandle;
use self::join::spawn_on;
pub use self::scope::{Scope, ScopedJoinHandle, scope};
use crate::shared::thread::Settings;
use crate::{current, sim, unwind};

/// Starts a thread on the caller's node. A panic on it fails the run.
#[track_caller]
pub fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    spawn_on(&current::node(), Settings::default(), body)
}

/// Blocks the calling thread for `duration`.
#[track_caller]
pub fn sleep(duration: Duration) {
    if sim::is_active() {
        return sim::sleep(duration);
    }
    std::thread::sleep(duration);
    // Left alone, the threads of finished tests would pile up and slow the later ones.
    if current::with_node(|node| node.run().is_over()) && !panicking() {
        unwind::unwind();
    }
}

/// Lets another thread run. A loop that only yields is still a busy loop.
#[track_caller]
pub fn yield_now() {
    if sim::is_active() { sim::step() } else { std::thread::yield_now() }
}

/// Starts a thread with a name, which reports then show, or with a larger stack.
#[derive(Debug, Default)]
pub struct Builder(Settings);

impl Builder {
    /// A builder for a thread with no name.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Names the thread.
    pub fn name(self, name: String) -> Builder {
        Builder(Settings { name: Some(name), ..self.0 })
    }

    /// Gives the thread a stack of at least `bytes`, where it would have 2 MiB.
    pub fn stack_size(self, bytes: usize) -> Builder {
        Builder(Settings { stack_size: bytes, ..self.0 })
    }

    /// Starts the thread. The result is always `Ok`, since a run that can have no more threads
    /// fails as a whole.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(
        self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> std::io::Result<JoinHandle<T>> {
        Ok(spawn_on(&current::node(), self.0, body))
    }

    /// Like [`spawn`](Builder::spawn), for a thread that may borrow.
    #[track_caller]
    pub fn spawn_scoped<'scope, T: Send + 'scope>(
        self,
        scope: &'scope Scope<'scope, '_>,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
        Ok(scope.spawn_with(self.0, body))
    }
}
