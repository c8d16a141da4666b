//! The one harness that every graded test builds on.
//!
//! A [`Testbed`] is a network that knows what each of its hosts is: a client, or a server of some
//! Raft group. A [`Cluster`] is one such group. It starts and crashes servers, keeps their disks,
//! cuts and repairs their links, and shows all that they do to the group's own monitor.
//!
//! What runs on a server is up to a [`Program`]: a Raft peer in Lab 2, a key/value server in Lab 3.

mod answers;
pub(crate) mod boxed;
mod cluster;
mod links;
mod meanwhile;
mod refusals;
mod removable;
mod steering;
mod testbed;
#[cfg(test)]
mod tests;
mod watchers;

pub use self::cluster::{Cluster, Program, call};
pub use self::testbed::{Testbed, client_name};
