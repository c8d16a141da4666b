//! Simulated mode. One OS thread runs every thread of the program, each as a coroutine.
//!
//! | Module | Job |
//! |---|---|
//! | `driver` | The loop that resumes one thread after another |
//! | `operations`, `locks`, `holds`, `waiters` | What a thread calls to step, wait and wake |
//! | `access` | Lends the scheduler to those |
//! | `scheduler` | Decides. It never switches threads, and never runs the program's code |
//! | `thread`, `thread_state`, `clock`, `timers` | The parts of its state |
//! | `watchdog` | Watches from another OS thread |
//!
//! What touches the scheduler is neither generic nor `#[inline]`, where that can be helped. It would
//! then be compiled in the solution's crate, incrementally, and be slower both to build and to run.

mod access;
mod clock;
mod driver;
pub(crate) mod holds;
mod locks;
mod operations;
mod scheduler;
mod thread;
mod thread_state;
mod timers;
mod waiters;
mod watchdog;

pub(crate) use self::access::{current_run, current_run_id, is_active, note_panic, with_node};
pub(crate) use self::clock::{NEVER, nanos};
pub(crate) use self::driver::{run, spawn, stop_now};
pub(crate) use self::holds::step_before;
pub(crate) use self::locks::{acquire, acquire_also, is_held, release};
pub(crate) use self::operations::*;
pub(crate) use self::thread::{Handle, Wait, Waiter};
pub(crate) use self::waiters::{Waiters, claimed};
pub(crate) use crate::raw::site::Site;
