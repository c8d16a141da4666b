//! Bytes that are cheap to clone and to encode.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Up to this many bytes are kept in place. Most commands are that short, and then cost no
/// allocation on their way from log to log.
const SHORT: usize = 54;

/// Bytes that never change. Clones are cheap, and they work wherever a `&[u8]` does.
#[derive(Clone, PartialEq, Eq)]
pub struct Bytes(Storage);

/// The length alone decides which is used, so equal bytes have equal storage.
#[derive(Clone, PartialEq, Eq)]
enum Storage {
    /// The length, and the bytes followed by zeros.
    Short(u8, [u8; SHORT]),
    Shared(Arc<[u8]>),
}

impl Deref for Bytes {
    type Target = [u8];
    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Storage::Short(length, bytes) => &bytes[..usize::from(*length)],
            Storage::Shared(bytes) => bytes,
        }
    }
}

impl AsRef<[u8]> for Bytes {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Bytes {
        Bytes::from(&bytes[..])
    }
}

impl From<&[u8]> for Bytes {
    fn from(bytes: &[u8]) -> Bytes {
        if bytes.len() > SHORT {
            return Bytes(Storage::Shared(bytes.into()));
        }
        let mut short = [0; SHORT];
        short[..bytes.len()].copy_from_slice(bytes);
        Bytes(Storage::Short(bytes.len() as u8, short))
    }
}

impl Default for Bytes {
    fn default() -> Bytes {
        Bytes(Storage::Short(0, [0; SHORT]))
    }
}

impl Ord for Bytes {
    fn cmp(&self, other: &Bytes) -> Ordering {
        self[..].cmp(other)
    }
}

impl PartialOrd for Bytes {
    fn partial_cmp(&self, other: &Bytes) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Bytes {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self[..].hash(hasher);
    }
}

/// Shows short printable bytes as text, and others by their start and size.
impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.len() <= 32 && self.iter().all(|byte| byte.is_ascii_graphic() || *byte == b' ') {
            return write!(f, "\"{}\"", self.escape_ascii());
        }
        f.write_str("0x")?;
        self.iter().take(8).try_for_each(|byte| write!(f, "{byte:02x}"))?;
        if self.len() > 8 { write!(f, "… ({} bytes)", self.len()) } else { Ok(()) }
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Bytes, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Bytes;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("bytes")
            }
            fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Bytes, E> {
                Ok(bytes.into())
            }
        }
        deserializer.deserialize_bytes(Visitor)
    }
}
