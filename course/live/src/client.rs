//! A small client of Redis's protocol.

use std::io::{BufReader, Write};
use std::net::TcpStream;
use std::time::Duration;

use anyhow::Result;
use live::redis::protocol::Reply;

/// A connection to a port on loopback.
pub struct Client(BufReader<TcpStream>);

impl Client {
    /// Connects. A reply may take up to `timeout`.
    pub fn connect(port: u16, timeout: Duration) -> Result<Client> {
        let stream = TcpStream::connect_timeout(&([127, 0, 0, 1], port).into(), timeout)?;
        stream.set_read_timeout(Some(timeout))?;
        stream.set_nodelay(true)?;
        Ok(Client(BufReader::new(stream)))
    }

    /// Changes how long a reply may take.
    pub fn set_timeout(&mut self, timeout: Duration) -> Result<()> {
        Ok(self.0.get_ref().set_read_timeout(Some(timeout))?)
    }

    /// Sends a command, and reads its reply.
    pub fn ask(&mut self, words: &[&str]) -> Result<Reply> {
        self.send(&Reply::Array(words.iter().map(|&word| word.into()).collect()).encode())?;
        self.read()
    }

    /// Sends any bytes.
    pub fn send(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.0.get_mut().write_all(bytes)?)
    }

    /// Reads one reply.
    pub fn read(&mut self) -> Result<Reply> {
        Ok(Reply::read(&mut self.0, 64 << 20)?)
    }
}
