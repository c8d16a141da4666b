//! What travels between two peers after the handshake.
//!
//! ```text
//! kind (1) | call's number (8) | size of the name (2) | size of the body (4) | name | body
//! ```

use std::io::{self, ErrorKind, Read};

use crate::net::read_bytes;

/// The largest body, which is the most that labrpc's codec makes.
pub const MAX_BODY: usize = 256 << 20;
const MAX_NAME: usize = 4096;

/// What a frame is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Says that the sender is still there.
    Ping = 0,
    /// Begins a call.
    Request = 1,
    /// Ends a call with its reply.
    Reply = 2,
    /// Ends a call with none.
    NoReply = 3,
}

/// One message.
#[derive(Debug, PartialEq, Eq)]
pub struct Frame {
    /// What it is for.
    pub kind: Kind,
    /// The number that the caller gave the call.
    pub call: u64,
    /// The name of a request's type.
    pub name: String,
    /// The request or the reply.
    pub body: Vec<u8>,
}

/// Adds a frame to `out`.
pub fn write(out: &mut Vec<u8>, kind: Kind, call: u64, name: &str, body: &[u8]) {
    out.push(kind as u8);
    out.extend(call.to_le_bytes());
    out.extend((name.len() as u16).to_le_bytes());
    out.extend((body.len() as u32).to_le_bytes());
    out.extend(name.as_bytes());
    out.extend(body);
}

/// Reads the next frame.
pub fn read(reader: &mut impl Read) -> io::Result<Frame> {
    let invalid = |why| io::Error::new(ErrorKind::InvalidData, why);
    let kind = match read_array(reader)? {
        [0] => Kind::Ping,
        [1] => Kind::Request,
        [2] => Kind::Reply,
        [3] => Kind::NoReply,
        _ => return Err(invalid("a frame of an unknown kind")),
    };
    let call = u64::from_le_bytes(read_array(reader)?);
    let name_size = usize::from(u16::from_le_bytes(read_array(reader)?));
    let body_size = u32::from_le_bytes(read_array(reader)?) as usize;
    if name_size > MAX_NAME || body_size > MAX_BODY {
        return Err(invalid("a frame over the limit of size"));
    }
    let name = String::from_utf8(read_bytes(reader, name_size)?)
        .map_err(|_| invalid("a name that is not UTF-8"))?;
    Ok(Frame { kind, call, name, body: read_bytes(reader, body_size)? })
}

pub(super) fn read_array<const N: usize>(reader: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes)?;
    Ok(bytes)
}
