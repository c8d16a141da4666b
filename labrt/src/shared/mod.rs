//! What all threads of one run share, in either mode.

pub(crate) mod dice;
pub(crate) mod node;
mod os_thread;
pub(crate) mod real_threads;
pub(crate) mod run;
pub(crate) mod status;
pub(crate) mod thread;
