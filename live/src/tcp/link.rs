//! The calling side: a connection to one server, which is made again whenever it breaks.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use labrpc::End;
use labrpc::codec::DecodeError;
use labrpc::remote::{Reply, Transport};
use parking_lot::Mutex;

use super::connection::Connection;
use super::frame::{Frame, Kind};
use super::handshake::{self, Identity};
use crate::{console, net};

/// The most calls that may wait for their replies on one connection. Further ones fail.
pub const MAX_CALLS: usize = 2048;
/// A full connection is closed when its oldest call is this old. A handler need never answer a clerk
/// that has given up, and such calls must not block the connection for good.
const MAX_AGE_WHEN_FULL: Duration = Duration::from_secs(10);
const RECONNECT_PAUSE: Duration = Duration::from_millis(50);
/// The pause after a failure that only a person can mend.
const MISMATCH_PAUSE: Duration = Duration::from_secs(1);
/// A call that cannot be sent fails after this long, so that a loop of retries does not spin.
const FAILURE_DELAY: Duration = Duration::from_millis(10);

/// An end to the server `to`, at `address`. Its connection is kept for the rest of the process.
pub fn end(identity: &Identity, to: u8, address: &str) -> End {
    let link = Arc::new(Link { to, address: address.to_owned(), state: Mutex::default() });
    let (keeper, identity) = (link.clone(), identity.clone());
    labrt::thread::spawn(move || keeper.keep_connected(&identity));
    End::remote(link)
}

struct Link {
    to: u8,
    address: String,
    state: Mutex<State>,
}

/// Sending or dropping a `Reply` runs the solution's code, so neither happens under this lock.
#[derive(Default)]
struct State {
    connection: Option<Arc<Connection>>,
    /// The calls by their numbers, each with the time at which it began.
    waiting: BTreeMap<u64, (Instant, Reply)>,
    last_call: u64,
}

impl Link {
    fn keep_connected(&self, identity: &Identity) {
        loop {
            let mut pause = RECONNECT_PAUSE;
            match self.connect(identity) {
                Ok(connection) => self.use_until_broken(&connection),
                // A server that is down is nothing to warn of.
                Err(handshake::Error::Io(error)) if is_outage(&error) => {}
                Err(error) => {
                    console::warn_once(format!("S{} cannot use {self}: {error}.", identity.me));
                    pause = MISMATCH_PAUSE;
                }
            }
            labrt::thread::sleep(pause);
        }
    }

    fn connect(&self, identity: &Identity) -> Result<Arc<Connection>, handshake::Error> {
        let stream = Arc::new(net::connect(&self.address, handshake::TIME_LIMIT)?);
        handshake::call(&stream, identity, self.to)?;
        Ok(Connection::start(stream)?)
    }

    fn use_until_broken(&self, connection: &Arc<Connection>) {
        self.state.lock().connection = Some(connection.clone());
        connection.receive(|frame| self.on_frame(frame));
        let broken = std::mem::take(&mut *self.state.lock());
        // This fails the calls that were waiting.
        drop(broken);
    }

    fn on_frame(&self, frame: Frame) -> io::Result<()> {
        let waiting = self.state.lock().waiting.remove(&frame.call);
        match (frame.kind, waiting) {
            (Kind::Reply, Some((_, reply))) => reply.send(frame.body),
            (Kind::NoReply, Some((_, reply))) => drop(reply),
            _ => return Err(ErrorKind::InvalidData.into()),
        }
        Ok(())
    }
}

/// Whether a server that is down, frozen or just going down explains `error`.
fn is_outage(error: &io::Error) -> bool {
    use ErrorKind::*;
    matches!(
        error.kind(),
        ConnectionRefused
            | ConnectionReset
            | ConnectionAborted
            | NotConnected
            | BrokenPipe
            | UnexpectedEof
            | TimedOut
            | WouldBlock
    )
}

impl Transport for Link {
    fn call(&self, name: &'static str, request: Vec<u8>, reply: Reply) {
        let mut state = self.state.lock();
        state.last_call += 1;
        let call = state.last_call;
        if let Some(connection) = &state.connection {
            if state.waiting.len() >= MAX_CALLS {
                let oldest = state.waiting.values().next();
                if oldest.is_some_and(|(began, _)| began.elapsed() > MAX_AGE_WHEN_FULL) {
                    connection.close();
                }
            } else if connection.send(Kind::Request, call, name, &request) {
                state.waiting.insert(call, (Instant::now(), reply));
                return;
            }
        }
        drop(state);
        labrt::task::after(FAILURE_DELAY, move || drop(reply));
    }

    fn bad_reply(&self, error: DecodeError) {
        console::warn_once(format!(
            "a reply from {self} is of no use: {error}. Do all servers run the same code?"
        ));
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "S{} at {}", self.to, self.address)
    }
}
