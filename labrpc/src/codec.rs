//! Turns values into bytes and back, for messages, commands, saved state and snapshots.
//!
//! ```
//! use labrpc::codec;
//!
//! let bytes = codec::encode(&(7u64, "seven"));
//! let (number, name): (u64, String) = codec::decode(&bytes).unwrap();
//!
//! // Records can be put end to end, and notice damage.
//! let mut saved = codec::encode_record(&1u32);
//! saved.extend(codec::encode_record(&2u32));
//! assert_eq!(codec::decode_records::<u32>(&saved).unwrap(), [1, 2]);
//! ```
//!
//! The format is bincode's, with integers at their full width. It is only ever read from slices:
//! reading from a stream, bincode would allocate whatever a damaged length asks for.

use bincode::Options;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::buffer::Buffer;

/// The most bytes that one value may take.
pub const MAX_BYTES: usize = 256 << 20;
/// The same as [`MAX_BYTES`].
#[doc(hidden)]
pub const MOST_BYTES: usize = MAX_BYTES;
/// A record starts with the length and the CRC-32 of its value, four bytes each.
const HEADER: usize = 8;

/// Why bytes could not be turned into a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{size} bytes do not decode as {wanted}: {cause}")]
pub struct DecodeError {
    size: usize,
    wanted: &'static str,
    cause: String,
}

impl DecodeError {
    #[cold]
    fn new<T>(bytes: &[u8], cause: impl ToString) -> DecodeError {
        DecodeError {
            size: bytes.len(),
            wanted: std::any::type_name::<T>(),
            cause: cause.to_string(),
        }
    }
}

fn format() -> impl Options {
    bincode::options().with_fixint_encoding().reject_trailing_bytes()
}

/// The bytes of `value`. Panics if it is too large, or of a kind that bincode cannot write.
#[track_caller]
pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    encode_after(0, value)
}

/// `gap` zeros, then the bytes of `value`.
#[track_caller]
fn encode_after<T: Serialize + ?Sized>(gap: usize, value: &T) -> Vec<u8> {
    let mut buffer = Buffer::with_zeros(gap);
    let written = format().serialize_into(&mut buffer, value);
    let bytes = buffer.finish();
    checked::<T>(written.map(|()| bytes.len() - gap));
    bytes
}

/// How many bytes [`encode`] would give. It panics when that would.
#[track_caller]
pub(crate) fn size<T: Serialize + ?Sized>(value: &T) -> usize {
    checked::<T>(format().serialized_size(value).map(|size| size as usize))
}

#[track_caller]
fn checked<T: ?Sized>(size: bincode::Result<usize>) -> usize {
    let cause = match size {
        Ok(size) if size <= MAX_BYTES => return size,
        Ok(size) => format!("{size} bytes are over the limit"),
        Err(error) => error.to_string(),
    };
    panic!("cannot encode a {}: {cause}", std::any::type_name::<T>())
}

/// The value that [`encode`] turned into exactly these bytes.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    if bytes.len() > MAX_BYTES {
        return Err(DecodeError::new::<T>(bytes, "they are over the limit"));
    }
    format().deserialize(bytes).map_err(|error| match *error {
        bincode::ErrorKind::Io(_) => DecodeError::new::<T>(bytes, "they end too early"),
        bincode::ErrorKind::Custom(cause) if cause.starts_with("Slice had bytes remaining") => {
            DecodeError::new::<T>(bytes, "some are left over")
        }
        other => DecodeError::new::<T>(bytes, other),
    })
}

/// Like [`encode`], with a length and a checksum in front.
#[track_caller]
pub fn encode_record<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut bytes = encode_after(HEADER, value);
    let (header, body) = bytes.split_at_mut(HEADER);
    header[..4].copy_from_slice(&(body.len() as u32).to_le_bytes());
    header[4..].copy_from_slice(&crc32fast::hash(body).to_le_bytes());
    bytes
}

/// The values of any number of records that were put end to end.
pub fn decode_records<T: DeserializeOwned>(bytes: &[u8]) -> Result<Vec<T>, DecodeError> {
    let mut values = Vec::new();
    let mut rest = bytes;
    while !rest.is_empty() {
        let damaged =
            |how| DecodeError::new::<T>(bytes, format!("record {} is {how}", values.len() + 1));
        let (length, after) = rest.split_first_chunk().ok_or_else(|| damaged("cut off"))?;
        let (checksum, after) = after.split_first_chunk().ok_or_else(|| damaged("cut off"))?;
        let (body, after) = after
            .split_at_checked(u32::from_le_bytes(*length) as usize)
            .ok_or_else(|| damaged("cut off"))?;
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
            return Err(damaged("corrupt"));
        }
        values.push(decode(body)?);
        rest = after;
    }
    Ok(values)
}
