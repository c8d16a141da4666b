//! How a simulated thread ends.
//!
//! A coroutine cannot be thrown away in the middle, since its destructors must run. So a thread that
//! is to stop is resumed once more, and unwinds as in a panic.

/// How far a thread is from its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ThreadState {
    /// Running, ready or waiting.
    Alive,
    /// It does nothing more until it is resumed in order to stop.
    Cancelled,
    /// Resumed in order to stop: its next operation unwinds it.
    Stopping,
    /// In a panic, its own or ours. It runs destructors, and must not be switched.
    Unwinding,
    /// It never runs again, and its stack is leaked.
    Abandoned,
    /// Its place in the table of threads is free.
    Ended,
}

/// What can change a [`ThreadState`].
#[derive(Clone, Copy, Debug)]
pub(super) enum Event {
    /// Its node crashes, the run ends, or the thread that owns its scope is stopped.
    Cancel,
    /// The driver resumes it.
    Resume,
    /// It panics, or labrt unwinds it.
    Unwind,
    /// One of its destructors would wait for ever, or has done too many operations.
    GetStuck,
    /// Its body returns, or has been unwound to the end.
    Finish,
}

impl ThreadState {
    /// The table of all transitions.
    #[inline]
    pub(super) fn after(self, event: Event) -> ThreadState {
        use ThreadState::*;
        match (self, event) {
            (Alive, Event::Cancel) => Cancelled,
            (Cancelled, Event::Resume) => Stopping,
            // A thread that has crashed its own node runs on, cancelled, up to its next operation.
            (Alive | Cancelled | Stopping, Event::Unwind) => Unwinding,
            (Unwinding, Event::GetStuck) => Abandoned,
            (Alive | Cancelled | Stopping | Unwinding, Event::Finish) => Ended,
            _ => self,
        }
    }
}
