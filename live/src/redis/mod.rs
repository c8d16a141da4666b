//! The port for clients, which speaks Redis's protocol, RESP2.
//!
//! A connection has one thread, which reads a command, runs it on one of the solution's clerks, and
//! writes the reply. So pipelined commands take effect and are answered in order.

pub mod protocol;

mod clerks;
mod command;
mod session;

use std::io::Write;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use contract::PeerState;
use parking_lot::Mutex;

pub(crate) use self::clerks::Clerks;
use self::protocol::Reply;
use self::session::{Session, Waiting};
use crate::net::{self, Limit};
use crate::secret::Secret;

/// The most clients of one server.
pub const MAX_CLIENTS: usize = 512;

/// What all connections of one server share.
pub(crate) struct Service {
    pub id: u8,
    pub servers: u8,
    /// What clients must give with `AUTH`, if anything.
    pub secret: Option<Secret>,
    /// How long a command may wait for its clerk.
    pub timeout: Duration,
    pub clerks: Clerks,
    /// What the server last said of itself. `INFO` reads this, and so never waits for the solution.
    pub state: Mutex<PeerState>,
    /// Whether the persister held `max_stored` bytes at the last look.
    pub is_full: AtomicBool,
}

/// Answers clients for the rest of the process.
pub(crate) fn serve(listener: TcpListener, service: Arc<Service>) {
    let waiting = Waiting::start(service.clone());
    labrt::thread::spawn(move || {
        let clients = Limit::new(MAX_CLIENTS);
        loop {
            let stream = net::accept(&listener);
            let Some(permit) = clients.try_take() else {
                // A new socket has room for one line, so this does not block.
                let refusal = Reply::error("ERR max number of clients reached");
                let _ = (&*stream).write_all(&refusal.encode());
                continue;
            };
            let session = Session::new(stream, permit, &service);
            let (service, waiting) = (service.clone(), waiting.clone());
            labrt::thread::spawn(move || session.run(&service, &waiting));
        }
    });
}
