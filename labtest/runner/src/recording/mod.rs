//! What a recorded run leaves behind. [`crate::trace`] has the functions that record.

pub(crate) mod event;
mod restate;
pub(crate) mod trace;
pub(crate) mod window;
