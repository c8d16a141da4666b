//! The graded suites. They know solutions only through the traits of [`contract`], so any Raft
//! runs the very same test bodies.
//!
//! Every test builds on a rig: servers on a network, with disks that outlive crashes, watched by a
//! monitor that stops the run at the first broken [rule](rules).

pub mod kv;
pub mod raft;
pub mod rules;

mod faults;
mod meanwhile;
mod monitor;
mod pace;
mod refusals;
mod rig;
mod sweep;
mod time;
