//! Unwinds a thread that must not go on.

use std::cell::Cell;
use std::panic;

/// The payload with which labrt unwinds a thread that must not go on.
pub(crate) struct Stopped;

thread_local! {
    /// Whether labrt has begun to unwind this thread, if it is a real one.
    static IS_UNWOUND: Cell<bool> = const { Cell::new(false) };
}

/// Called when a real thread takes on a new job.
pub(crate) fn reset_thread() {
    IS_UNWOUND.set(false);
}

/// Unwinds the calling thread, with no message.
pub(crate) fn unwind() -> ! {
    IS_UNWOUND.set(true);
    panic::resume_unwind(Box::new(Stopped))
}

/// Whether [`unwind`] has been called on this real thread, in its present job.
pub(crate) fn has_begun() -> bool {
    IS_UNWOUND.get()
}
