//! One client's connection.
//!
//! A clerk retries for ever, and nothing can interrupt it. So while a thread is inside a clerk, it
//! leaves its session in [`Waiting`]. If the time runs out, a new thread takes the session from there,
//! sends the error and goes on. The old one finds it gone, if its clerk ever returns, and ends.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Service;
use super::command::{self, Action};
use super::protocol::{self, MAX_REQUEST, MAX_REQUEST_BEFORE_AUTH, Reply};
use crate::net::{Deadline, Permit};

/// How long a client has to give the secret, to finish a request that it has begun, and to make room
/// for a reply. Between requests it may be silent for any time.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long the rest of a refused request is read and thrown away.
const LINGER: Duration = Duration::from_secs(1);
const CHECK_INTERVAL: Duration = Duration::from_millis(50);

pub struct Session {
    reader: BufReader<Deadline>,
    /// `None` once the client has given the secret, or if it needs none.
    auth_deadline: Option<Instant>,
    _permit: Permit,
}

impl Session {
    pub fn new(stream: Arc<TcpStream>, permit: Permit, service: &Service) -> Session {
        // This fails only on a connection that is closed already.
        let _ = stream.set_write_timeout(Some(PATIENCE));
        Session {
            reader: BufReader::new(Deadline::new(stream, None)),
            auth_deadline: service.secret.as_ref().map(|_| Instant::now() + PATIENCE),
            _permit: permit,
        }
    }

    /// Answers requests until the connection ends, or another thread takes it over.
    pub fn run(mut self, service: &Service, waiting: &Waiting) {
        loop {
            let words = match self.read_request() {
                Ok(words) => words,
                Err(protocol::Error::Io(_)) => return,
                Err(error) => return self.close_with(&Reply::error(format!("ERR {error}"))),
            };
            let Some((name, arguments)) = words.split_first() else { continue };
            let admitted = self.auth_deadline.is_none();
            let reply = match command::interpret(name, arguments, service, admitted) {
                Action::Answer(reply) => reply,
                Action::Admit => {
                    self.auth_deadline = None;
                    Reply::ok()
                }
                Action::Run(operation) => {
                    drop(words);
                    waiting.leave(self);
                    let reply = service.clerks.run(&operation);
                    let Some(session) = waiting.take_back() else { return };
                    self = session;
                    reply
                }
                Action::Quit => return self.close_with(&Reply::ok()),
                Action::Drop => return,
            };
            if self.send(&reply).is_err() {
                return;
            }
        }
    }

    fn read_request(&mut self) -> Result<Vec<Vec<u8>>, protocol::Error> {
        self.reader.get_mut().until = self.auth_deadline;
        if self.auth_deadline.is_some() {
            return protocol::read_request(&mut self.reader, MAX_REQUEST_BEFORE_AUTH);
        }
        self.reader.fill_buf()?;
        self.reader.get_mut().until = Some(Instant::now() + PATIENCE);
        protocol::read_request(&mut self.reader, MAX_REQUEST)
    }

    fn send(&self, reply: &Reply) -> io::Result<()> {
        self.reader.get_ref().stream().write_all(&reply.encode())
    }

    /// To close a socket with unread input resets it, and the client may then never see the reply.
    fn close_with(mut self, reply: &Reply) {
        let _ = self.send(reply);
        let _ = self.reader.get_ref().stream().shutdown(Shutdown::Write);
        self.reader.get_mut().until = Some(Instant::now() + LINGER);
        let _ = io::copy(&mut self.reader, &mut io::sink());
    }
}

/// The sessions whose threads are inside a clerk, and since when.
#[derive(Default)]
pub struct Waiting(Mutex<HashMap<ThreadId, (Instant, Session)>>);

impl Waiting {
    /// Starts the thread that watches the time.
    pub fn start(service: Arc<Service>) -> Arc<Waiting> {
        let waiting = Arc::new(Waiting::default());
        let watched = waiting.clone();
        labrt::thread::spawn(move || {
            loop {
                labrt::thread::sleep(CHECK_INTERVAL);
                watched.take_over_late_sessions(&service);
            }
        });
        waiting
    }

    fn leave(&self, session: Session) {
        self.0.lock().insert(std::thread::current().id(), (Instant::now(), session));
    }

    fn take_back(&self) -> Option<Session> {
        let (_, session) = self.0.lock().remove(&std::thread::current().id())?;
        Some(session)
    }

    fn take_over_late_sessions(self: &Arc<Waiting>, service: &Arc<Service>) {
        let late: Vec<_> =
            self.0.lock().extract_if(|_, (since, _)| since.elapsed() >= service.timeout).collect();
        for (_, (_, session)) in late {
            let (service, waiting) = (service.clone(), self.clone());
            labrt::thread::spawn(move || {
                let error = Reply::error(format!(
                    "TIMEOUT no majority answered within {} s. The outcome is unknown: \
                     the command may have taken effect, or may yet",
                    service.timeout.as_secs_f64()
                ));
                if session.send(&error).is_ok() {
                    session.run(&service, &waiting);
                }
            });
        }
    }
}
