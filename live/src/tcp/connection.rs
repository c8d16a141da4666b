//! One connection between peers, with a bounded queue and a thread that writes it out.
//!
//! Frames that gather while that thread is busy leave in one write.

use std::io::{self, BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use super::frame::{self, Frame, Kind};

const PING_INTERVAL: Duration = Duration::from_millis(250);
/// A connection is given up when nothing has been read, or could be written, for this long.
const MAX_SILENCE: Duration = Duration::from_secs(2);
/// A queue of this many bytes takes no more requests or replies. Below it, one of any size fits.
const MAX_QUEUE: usize = 16 << 20;

pub struct Connection {
    stream: Arc<TcpStream>,
    queue: Mutex<Queue>,
    changed: Condvar,
}

#[derive(Default)]
struct Queue {
    bytes: Vec<u8>,
    /// How many of the frames in `bytes` have no body, and were let in whatever the queue's size.
    refusals: usize,
    is_closed: bool,
}

impl Connection {
    /// Takes over a socket after its handshake.
    pub fn start(stream: Arc<TcpStream>) -> io::Result<Arc<Connection>> {
        stream.set_read_timeout(Some(MAX_SILENCE))?;
        stream.set_write_timeout(Some(MAX_SILENCE))?;
        let connection =
            Arc::new(Connection { stream, queue: Mutex::default(), changed: Condvar::new() });
        let writer = connection.clone();
        labrt::thread::spawn(move || writer.write_until_closed());
        Ok(connection)
    }

    /// Queues a frame, unless the queue is full or closed. It never blocks.
    pub fn send(&self, kind: Kind, call: u64, name: &str, body: &[u8]) -> bool {
        let mut queue = self.queue.lock();
        if queue.is_closed || queue.bytes.len() >= MAX_QUEUE {
            return false;
        }
        frame::write(&mut queue.bytes, kind, call, name, body);
        drop(queue);
        self.changed.notify_one();
        true
    }

    /// Tells the caller that a call has failed: by a frame, or else by closing the connection.
    pub fn send_no_reply(&self, call: u64) {
        let mut queue = self.queue.lock();
        if queue.is_closed || queue.refusals >= super::MAX_CALLS {
            drop(queue);
            self.close();
            return;
        }
        queue.refusals += 1;
        frame::write(&mut queue.bytes, Kind::NoReply, call, "", &[]);
        self.changed.notify_one();
    }

    /// Gives each frame but the pings to `handle`, until either fails. Then it closes the connection.
    pub fn receive(&self, mut handle: impl FnMut(Frame) -> io::Result<()>) -> io::Error {
        let mut reader = BufReader::with_capacity(64 << 10, &*self.stream);
        loop {
            let result = match frame::read(&mut reader) {
                Ok(Frame { kind: Kind::Ping, .. }) => Ok(()),
                Ok(frame) => handle(frame),
                Err(error) => Err(error),
            };
            if let Err(error) = result {
                self.close();
                return error;
            }
        }
    }

    pub fn close(&self) {
        *self.queue.lock() = Queue { is_closed: true, ..Queue::default() };
        self.changed.notify_one();
        // This wakes the threads that read and write. It fails if the socket is closed already.
        let _ = self.stream.shutdown(Shutdown::Both);
    }

    fn write_until_closed(&self) {
        while let Some(bytes) = self.next_bytes() {
            if (&*self.stream).write_all(&bytes).is_err() {
                self.close();
            }
        }
    }

    /// Waits for something to send, which may be a ping.
    fn next_bytes(&self) -> Option<Vec<u8>> {
        let mut queue = self.queue.lock();
        let is_idle = |queue: &mut Queue| queue.bytes.is_empty() && !queue.is_closed;
        self.changed.wait_while_for(&mut queue, is_idle, PING_INTERVAL);
        if queue.is_closed {
            return None;
        }
        if queue.bytes.is_empty() {
            frame::write(&mut queue.bytes, Kind::Ping, 0, "", &[]);
        }
        queue.refusals = 0;
        Some(std::mem::take(&mut queue.bytes))
    }
}
