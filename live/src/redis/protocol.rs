//! RESP2 on the wire.
//!
//! A server needs only flat arrays and inline commands, read within limits. The crate
//! `redis-protocol` reads no inline command, and recurses into nested arrays without a limit.

use std::io::{self, BufRead, ErrorKind, Read};

use crate::net::read_bytes;

/// The most bytes in the words of one request, together.
pub const MAX_REQUEST: usize = 1 << 20;
/// The same for a client that has yet to give the secret.
pub const MAX_REQUEST_BEFORE_AUTH: usize = 4096;
const MAX_WORDS: usize = 1024;
const MAX_INLINE: usize = 64 << 10;
const MAX_LENGTH_LINE: usize = 32;

/// Why no request could be read. Either way, the connection is of no more use.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The connection has ended.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The bytes are no request, or too large a one.
    #[error("Protocol error: {0}")]
    Protocol(String),
}

fn invalid<T>(why: impl Into<String>) -> Result<T, Error> {
    Err(Error::Protocol(why.into()))
}

/// Reads the words of one request, of `max_bytes` in all. An empty request has none.
pub fn read_request(reader: &mut impl BufRead, max_bytes: usize) -> Result<Vec<Vec<u8>>, Error> {
    if reader.fill_buf()?.first() != Some(&b'*') {
        return split_inline(&read_line(reader, max_bytes.min(MAX_INLINE))?);
    }
    let Some(count) = number(&read_line(reader, MAX_LENGTH_LINE)?[1..]) else {
        return invalid("invalid multibulk length");
    };
    if count > MAX_WORDS as i64 {
        return invalid(format!("a request may have at most {MAX_WORDS} words"));
    }
    let mut words = Vec::new();
    let mut bytes_left = max_bytes;
    for _ in 0..count {
        let line = read_line(reader, MAX_LENGTH_LINE)?;
        let Some(digits) = line.strip_prefix(b"$") else { return invalid("expected '$'") };
        let Some(length) = number(digits).and_then(|length| usize::try_from(length).ok()) else {
            return invalid("invalid bulk length");
        };
        if length > bytes_left {
            return invalid(format!("a request may have at most {max_bytes} bytes"));
        }
        bytes_left -= length;
        words.push(read_bytes(reader, length)?);
        let mut ending = [0; 2];
        reader.read_exact(&mut ending)?;
        if &ending != b"\r\n" {
            return invalid("a bulk string is longer than its length says");
        }
    }
    Ok(words)
}

/// A line of at most `max` bytes, without its ending.
fn read_line(reader: &mut impl BufRead, max: usize) -> Result<Vec<u8>, Error> {
    let mut line = Vec::new();
    reader.take(max as u64).read_until(b'\n', &mut line)?;
    if line.pop_if(|last| *last == b'\n').is_none() {
        if line.len() == max {
            return invalid(format!("a line may have at most {max} bytes here"));
        }
        return Err(Error::Io(ErrorKind::UnexpectedEof.into()));
    }
    line.pop_if(|last| *last == b'\r');
    Ok(line)
}

fn number(digits: &[u8]) -> Option<i64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// Splits a line as a person types it: at blanks, except within quotes.
fn split_inline(line: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
    let mut words = Vec::new();
    let mut rest = line.trim_ascii_start();
    while !rest.is_empty() {
        if words.len() == MAX_WORDS {
            return invalid(format!("a request may have at most {MAX_WORDS} words"));
        }
        let mut word = Vec::new();
        while let Some(&byte) = rest.split_off_first().filter(|byte| !byte.is_ascii_whitespace()) {
            if byte != b'"' && byte != b'\'' {
                word.push(byte);
            } else if !take_quoted(&mut rest, byte, &mut word) {
                return invalid("unbalanced quotes in request");
            }
        }
        words.push(word);
        rest = rest.trim_ascii_start();
    }
    Ok(words)
}

/// Moves what comes before the closing `quote` into `word`. False unless that quote ends the word.
fn take_quoted(rest: &mut &[u8], quote: u8, word: &mut Vec<u8>) -> bool {
    while let Some(&byte) = rest.split_off_first() {
        if byte == quote {
            return rest.first().is_none_or(u8::is_ascii_whitespace);
        }
        // Within single quotes, only a quote can be escaped.
        if byte == b'\\' && (quote == b'"' || rest.first() == Some(&quote)) {
            word.extend(take_escape(rest));
        } else {
            word.push(byte);
        }
    }
    false
}

/// The byte that the text after a backslash stands for.
fn take_escape(rest: &mut &[u8]) -> Option<u8> {
    if let [b'x', high, low, after @ ..] = *rest
        && let Some(high) = char::from(*high).to_digit(16)
        && let Some(low) = char::from(*low).to_digit(16)
    {
        *rest = after;
        return Some((16 * high + low) as u8);
    }
    Some(match *rest.split_off_first()? {
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'a' => 7,
        b'b' => 8,
        other => other,
    })
}

/// What a server answers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    /// A short word, such as `OK`.
    Status(String),
    /// An error's code, a blank, and its text.
    Error(String),
    /// Any bytes.
    Bulk(Vec<u8>),
    /// No value.
    Nil,
    /// A list of bulk strings.
    Array(Vec<Vec<u8>>),
}

impl Reply {
    /// The reply to a command that has nothing to report.
    pub fn ok() -> Reply {
        Reply::Status("OK".into())
    }

    pub(super) fn error(text: impl Into<String>) -> Reply {
        Reply::Error(text.into())
    }

    /// The reply's bytes. A list of bulk strings is also the form of a request.
    pub fn encode(&self) -> Vec<u8> {
        let bulk =
            |bytes: &[u8]| [format!("${}\r\n", bytes.len()).as_bytes(), bytes, b"\r\n"].concat();
        match self {
            Reply::Status(text) => format!("+{text}\r\n").into_bytes(),
            Reply::Error(text) => format!("-{}\r\n", text.replace(['\r', '\n'], " ")).into_bytes(),
            Reply::Bulk(bytes) => bulk(bytes),
            Reply::Nil => b"$-1\r\n".to_vec(),
            Reply::Array(items) => {
                let mut bytes = format!("*{}\r\n", items.len()).into_bytes();
                for item in items {
                    bytes.extend(bulk(item));
                }
                bytes
            }
        }
    }

    /// The client's side: reads a reply whose bulk strings have at most `max_bytes`.
    pub fn read(reader: &mut impl BufRead, max_bytes: usize) -> Result<Reply, Error> {
        if reader.fill_buf()?.first() == Some(&b'*') {
            return Ok(Reply::Array(read_request(reader, max_bytes)?));
        }
        let line = read_line(reader, MAX_INLINE)?;
        match line.split_first() {
            Some((b'+', text)) => Ok(Reply::Status(String::from_utf8_lossy(text).into())),
            Some((b'-', text)) => Ok(Reply::Error(String::from_utf8_lossy(text).into())),
            Some((b'$', b"-1")) => Ok(Reply::Nil),
            Some((b'$', digits)) => match number(digits).map(usize::try_from) {
                Some(Ok(length)) if length <= max_bytes => {
                    let bytes = read_bytes(reader, length)?;
                    reader.read_exact(&mut [0; 2])?;
                    Ok(Reply::Bulk(bytes))
                }
                _ => invalid("invalid bulk length"),
            },
            _ => invalid("a reply of an unknown kind"),
        }
    }
}
