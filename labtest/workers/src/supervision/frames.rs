//! How records share a stream with whatever else is printed.
//!
//! A record is JSON, cut into frames. A frame is a marker byte, the token, a byte that says whether
//! more frames follow, a piece of the JSON, and a newline. It is short enough to enter a pipe in
//! one piece, so another thread's output can fall between two frames but never inside one.

use std::io::BufRead;

use super::Record;

/// ASCII's record separator, which JSON never holds and text seldom does.
pub(crate) const MARKER: u8 = 0x1e;
const MORE: u8 = b'+';
const LAST: u8 = b'.';
/// POSIX promises that a write of this many bytes to a pipe is not divided.
const FRAME_BYTES: usize = 512;

/// The frames of `record`. Each must be written with one call.
pub fn frames(token: &str, record: &Record) -> Vec<Vec<u8>> {
    let json = serde_json::to_vec(record).expect("a record is plain data");
    let mut pieces = json.chunks(FRAME_BYTES - token.len() - 3).peekable();
    let mut frames = Vec::new();
    while let Some(piece) = pieces.next() {
        let sequel = if pieces.peek().is_some() { MORE } else { LAST };
        frames.push([&[MARKER], token.as_bytes(), &[sequel], piece, b"\n"].concat());
    }
    frames
}

/// A part of the stream.
pub enum Piece {
    /// The solution printed this.
    Output(Vec<u8>),
    /// The harness says this.
    Record(Box<Record>),
}

/// Takes a stream apart, however it is cut into reads.
pub(super) struct Decoder {
    /// The marker and the token.
    prefix: Vec<u8>,
    /// The end of the last read, if that may be the beginning of a frame.
    undecided: Vec<u8>,
    /// The JSON of the record that is arriving.
    json: Vec<u8>,
}

impl Decoder {
    pub(super) fn new(token: &str) -> Decoder {
        let prefix = [&[MARKER], token.as_bytes()].concat();
        Decoder { prefix, undecided: Vec::new(), json: Vec::new() }
    }

    /// The pieces that are complete once `bytes` have arrived.
    pub(super) fn feed(&mut self, bytes: &[u8]) -> Vec<Piece> {
        let mut input = std::mem::take(&mut self.undecided);
        input.extend_from_slice(bytes);
        let mut rest = &input[..];
        let mut pieces = Vec::new();
        while !rest.is_empty() {
            let output_bytes = if rest.starts_with(&self.prefix) {
                let Some(end) = position(rest, b'\n') else { break };
                let record = self.add_frame(&rest[self.prefix.len()..end]);
                pieces.extend(record.map(|record| Piece::Record(Box::new(record))));
                rest = &rest[end + 1..];
                continue;
            } else if self.prefix.starts_with(rest) {
                break;
            } else {
                position(&rest[1..], MARKER).map_or(rest.len(), |marker| marker + 1)
            };
            pieces.push(Piece::Output(rest[..output_bytes].to_vec()));
            rest = &rest[output_bytes..];
        }
        self.undecided = rest.to_vec();
        pieces
    }

    fn add_frame(&mut self, frame: &[u8]) -> Option<Record> {
        let (&sequel, piece) = frame.split_first()?;
        self.json.extend_from_slice(piece);
        if sequel == MORE {
            return None;
        }
        serde_json::from_slice(&std::mem::take(&mut self.json)).ok()
    }
}

/// Where `byte` first occurs. This crate is not optimised, so the search is left to std.
fn position(bytes: &[u8], byte: u8) -> Option<usize> {
    let mut reader = bytes;
    let last = reader.skip_until(byte).ok()?.checked_sub(1)?;
    (bytes[last] == byte).then_some(last)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_and_records_come_apart_wherever_the_reads_end() {
        let long = "é".repeat(700);
        let noise = b"half a line \x1e\x1etok\x1eguess.\"began\"\n\xff";
        let frames = frames("token", &Record::Log(long.clone()));
        assert!(frames.len() > 2 && frames.iter().all(|frame| frame.len() <= FRAME_BYTES));
        let stream = [noise.to_vec(), frames.join(&noise[..])].concat();

        for read_size in [1, 2, 7, 511, stream.len()] {
            let mut decoder = Decoder::new("token");
            let (mut output, mut records) = (Vec::new(), Vec::new());
            for piece in stream.chunks(read_size).flat_map(|bytes| decoder.feed(bytes)) {
                match piece {
                    Piece::Output(bytes) => output.extend(bytes),
                    Piece::Record(record) => records.push(*record),
                }
            }
            assert_eq!(output, noise.repeat(frames.len()));
            assert!(matches!(&records[..], [Record::Log(text)] if *text == long));
        }
    }
}
