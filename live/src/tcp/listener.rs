//! The answering side: the port for peers.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;

use labrpc::Server;
use labrpc::remote::{self, Reply};
use parking_lot::Mutex;

use super::MAX_CALLS;
use super::connection::Connection;
use super::frame::{Frame, Kind};
use super::handshake::{self, Identity};
use crate::console;
use crate::net::{self, Limit};

/// The most connections in the middle of their handshake. One more closes the oldest, so strangers
/// who connect and say nothing cannot keep a peer out.
const MAX_HANDSHAKES: usize = 32;
/// The most connections after their handshake. Each other server needs two.
const MAX_CONNECTIONS: usize = 64;

/// Hands the requests of the cluster's peers to `server`, for the rest of the process.
pub fn serve(listener: TcpListener, identity: Identity, server: Server) {
    let connections = Limit::new(MAX_CONNECTIONS);
    let port = Arc::new(Port { identity, server, handshakes: Mutex::default(), connections });
    labrt::thread::spawn(move || port.accept_all(&listener));
}

struct Port {
    identity: Identity,
    server: Server,
    handshakes: Mutex<VecDeque<Arc<TcpStream>>>,
    connections: Limit,
}

impl Port {
    fn accept_all(self: Arc<Port>, listener: &TcpListener) {
        // A thread outlives the closing of its handshake by a moment, so threads are counted too.
        let threads = Limit::new(4 * MAX_HANDSHAKES + MAX_CONNECTIONS);
        loop {
            let stream = net::accept(listener);
            let Some(permit) = threads.try_take() else { continue };
            self.begin_handshake(&stream);
            let port = self.clone();
            labrt::thread::spawn(move || {
                port.serve_connection(stream);
                drop(permit);
            });
        }
    }

    fn begin_handshake(&self, stream: &Arc<TcpStream>) {
        let mut handshakes = self.handshakes.lock();
        handshakes.push_back(stream.clone());
        if handshakes.len() > MAX_HANDSHAKES
            && let Some(oldest) = handshakes.pop_front()
        {
            let _ = oldest.shutdown(Shutdown::Both);
        }
    }

    fn serve_connection(&self, stream: Arc<TcpStream>) {
        let greeted = handshake::answer(&stream, &self.identity);
        self.handshakes.lock().retain(|other| !Arc::ptr_eq(other, &stream));
        // If the caller is a server with the wrong files, it says so itself.
        let Ok(from) = greeted else { return };
        let Some(_permit) = self.connections.try_take() else { return };
        let Ok(connection) = Connection::start(stream) else { return };

        let calls = Limit::new(MAX_CALLS);
        let error = connection.receive(|frame| self.on_frame(frame, from, &connection, &calls));
        if error.kind() == ErrorKind::InvalidData {
            let me = self.identity.me;
            console::warn_once(format!("S{me} closed a connection from S{from}: it sent {error}."));
        }
    }

    fn on_frame(
        &self,
        frame: Frame,
        from: u8,
        connection: &Arc<Connection>,
        calls: &Limit,
    ) -> io::Result<()> {
        let Frame { kind: Kind::Request, call, name, body } = frame else {
            return Err(io::Error::new(ErrorKind::InvalidData, "a reply to no call"));
        };
        let Some(permit) = calls.try_take() else {
            return Err(io::Error::new(ErrorKind::InvalidData, "too many calls at once"));
        };
        let connection = connection.clone();
        let reply = Reply::new(move |bytes| {
            // First, because the caller may begin another call as soon as it hears of this one.
            drop(permit);
            if !bytes.is_some_and(|bytes| connection.send(Kind::Reply, call, "", &bytes)) {
                connection.send_no_reply(call);
            }
        });
        if let Err(refused) = remote::dispatch(&self.server, &name, &body, reply) {
            console::warn_once(format!(
                "S{} refused a call from S{from}: {refused}. Do all servers run the same code?",
                self.identity.me
            ));
        }
        Ok(())
    }
}
