//! A key/value service on Raft, as in sections 7 and 8 of the paper.
//!
//! A [`Clerk`] sends each command to the [`Server`] that it takes for the leader, and tries the
//! others until one answers. The server puts the command in Raft's log, and answers once it has
//! applied that very entry to its [`Store`]. Gets go through the log too, so a server that has
//! been deposed without knowing it cannot answer one.
//!
//! A retry can put one write in the log twice. Each write therefore carries its clerk's name and a
//! serial number, and the store skips a number that it has executed. That table is part of the
//! replicated state, so it survives changes of leader, snapshots and restarts.
//!
//! Left out: clerks never expire from the table, and there are no reads that bypass the log.

mod clerk;
mod messages;
mod server;
mod service;
mod snapshots;
mod store;

pub use clerk::Clerk;
pub use messages::{ClerkId, Command, WriteId};
pub use server::Server;
pub use store::{CorruptSnapshot, Store};
