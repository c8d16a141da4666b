//! labrpc over TCP.
//!
//! An end keeps one connection to its server, and makes a new one whenever that breaks. Any number
//! of calls share it. As on the simulated network, a call on a working connection waits for as long
//! as its handler takes, and any other call fails with `NoReply`.
//!
//! Both sides send something at least four times a second. So a peer that is frozen or out of reach
//! is noticed by its silence, though its socket stays open.

pub mod frame;
pub mod handshake;

mod connection;
mod link;
mod listener;

use std::fmt;
use std::sync::Arc;

use labrpc::codec::DecodeError;
use labrpc::remote::{self, Reply, Transport};
use labrpc::{End, Server};

pub use self::link::{MAX_CALLS, end};
pub use self::listener::serve;
use crate::console;

/// An end to a server in this very process.
pub fn local_end(server: &Server) -> End {
    End::remote(Arc::new(Local(server.clone())))
}

struct Local(Server);

impl Transport for Local {
    fn call(&self, name: &'static str, request: Vec<u8>, reply: Reply) {
        if let Err(refused) = remote::dispatch(&self.0, name, &request, reply) {
            console::warn_once(format!("a call to {self} failed: {refused}."));
        }
    }

    fn bad_reply(&self, error: DecodeError) {
        console::warn_once(format!("a reply from {self} is of no use: {error}."));
    }
}

impl fmt::Display for Local {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("this server")
    }
}
