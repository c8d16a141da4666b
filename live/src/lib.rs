//! Runs a key/value service of Lab 3 as real processes. It is a teaching tool, not a database.
//!
//! Each process holds one server of the solution, and some of its clerks:
//!
//! ```text
//! redis-cli --> redis --> clerks --> tcp --> any server of the cluster
//!                                             |
//!                         the other peers <-- tcp, Raft, disk --> DIR/server-I/state
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | [`tcp`] | Carries the calls of a `labrpc::End` to a `labrpc::Server` in another process |
//! | [`disk`] | Keeps a `contract::Persister` in a file |
//! | [`redis`] | Speaks Redis's protocol to clients, and gives their commands to clerks |
//! | [`config`], [`secret`] | The two files that all servers share |
//! | `commands` | `cargo lab serve`, which joins all this, and `cargo lab cluster`, which starts it |
//!
//! Every thread that may run a solution's code comes from `labrt::thread`, so that it belongs to the
//! process's one run: its random numbers differ from start to start, and its panic ends the process.

pub mod config;
pub mod disk;
pub mod redis;
pub mod secret;
pub mod tcp;

mod commands;
mod console;
mod net;
mod solution;

pub use commands::main;
pub use solution::Solution;
