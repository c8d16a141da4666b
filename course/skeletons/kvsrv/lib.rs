//! Lab 1: one server with versioned puts, and a lock that is built on them.
//!
//! This folder is yours: add modules as you see fit. The tests need only a [`Server`], a [`Clerk`]
//! and a [`Lock`]. What the server and the clerk say to each other is up to you: any type that
//! implements `labrpc::Request` can be sent. `labs/1A.md` shows how.

mod clerk;
mod lock;
mod server;

pub use clerk::Clerk;
pub use lock::Lock;
pub use server::Server;
