//! Lab 3: a key/value service on top of your Raft.
//!
//! This folder is yours: add modules as you see fit. The tests need only a [`Clerk`] and a
//! [`Server`]. What the two say to each other is up to you: any type that implements
//! `labrpc::Request` can be sent, and `labrpc::codec` turns a value into bytes for Raft's log.

mod clerk;
mod server;

pub use clerk::Clerk;
pub use server::Server;
