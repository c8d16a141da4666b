//! Lab 4: a store whose keys are spread over several Raft groups, and the controller that says how.
//!
//! This folder is yours: add modules as you see fit. The tests need only the four types below. You
//! can use whatever your crate `kvraft` makes public, such as a loop that you wrote for Lab 3.

mod clerk;
mod controller;
mod server;

pub use clerk::Clerk;
pub use controller::{CtrlClerk, CtrlServer};
pub use server::Server;
