//! How a thread is asked for, and how reports speak of it.

use std::panic::Location;

/// What a thread's builder has been told.
#[derive(Debug, Default)]
pub(crate) struct Settings {
    pub name: Option<String>,
    /// Anything up to the usual size gives the usual size.
    pub stack_size: usize,
}

/// How reports speak of a thread.
pub(crate) fn label(node: &str, name: Option<&str>, spawned_at: &Location<'_>) -> String {
    match name {
        Some(name) => format!("{node}'s thread \"{name}\" (spawned at {spawned_at})"),
        None => format!("{node}'s thread spawned at {spawned_at}"),
    }
}
