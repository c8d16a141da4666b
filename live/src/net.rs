//! What the port for peers and the port for clients both need of a socket.

use std::io::{self, ErrorKind, Read};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// Connects to the first address of `address` that answers within `timeout`.
pub fn connect(address: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut last_error = io::Error::other("the name has no address");
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, timeout) {
            // Where nobody listens, a socket can be given the very port that it calls.
            Ok(stream) if stream.local_addr()? == address => {
                last_error = ErrorKind::ConnectionRefused.into();
            }
            Ok(stream) => {
                stream.set_nodelay(true)?;
                return Ok(stream);
            }
            Err(error) => last_error = error,
        }
    }
    Err(last_error)
}

/// Waits for the next connection.
pub fn accept(listener: &TcpListener) -> Arc<TcpStream> {
    loop {
        match listener.accept() {
            Ok((stream, _)) => {
                // This fails only on a connection that is closed already, as its first read will.
                let _ = stream.set_nodelay(true);
                return Arc::new(stream);
            }
            // The caller has gone, or the process has no descriptor free for now.
            Err(_) => std::thread::sleep(Duration::from_millis(10)),
        }
    }
}

/// Reads from a socket up to a deadline. A timeout for each read would not do: a byte now and then
/// would keep the connection for ever.
pub struct Deadline {
    stream: Arc<TcpStream>,
    pub until: Option<Instant>,
    has_timeout: bool,
}

impl Deadline {
    pub fn new(stream: Arc<TcpStream>, until: Option<Instant>) -> Deadline {
        Deadline { stream, until, has_timeout: true }
    }

    pub fn stream(&self) -> &TcpStream {
        &self.stream
    }
}

impl Read for Deadline {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let left = self.until.map(|until| until.saturating_duration_since(Instant::now()));
            if left == Some(Duration::ZERO) {
                return Err(ErrorKind::TimedOut.into());
            }
            if left.is_some() || self.has_timeout {
                self.stream.set_read_timeout(left)?;
                self.has_timeout = left.is_some();
            }
            match self.stream().read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }
}

/// Reads exactly `length` bytes. The memory grows with what arrives, not with what is announced.
pub fn read_bytes(reader: &mut impl Read, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(4096));
    if reader.take(length as u64).read_to_end(&mut bytes)? < length {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}

/// Counts things of which there may be only so many.
pub struct Limit {
    max: usize,
    taken: Arc<AtomicUsize>,
}

/// One of the things that a [`Limit`] counts, until it is dropped.
pub struct Permit(Arc<AtomicUsize>);

impl Limit {
    pub fn new(max: usize) -> Limit {
        Limit { max, taken: Arc::default() }
    }

    pub fn try_take(&self) -> Option<Permit> {
        let before = self.taken.fetch_add(1, Ordering::Relaxed);
        let permit = Permit(self.taken.clone());
        if before < self.max { Some(permit) } else { None }
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
