//! Checksummed records, and how a torn one is told from a damaged one.
//!
//! A file is 8 random bytes, the *salt*, and then records:
//!
//! ```text
//! length (8) | checksum of the body (4) | checksum of the header (4) | body
//! ```
//!
//! The header's checksum covers the salt and the record's place too. So zeros, blocks of an older
//! file and a client's value that looks like a record do not pass for one.

use super::Error;

pub type Salt = [u8; 8];
const HEADER: usize = 16;

/// The bytes of a record that is to begin at the byte `at` of its file.
pub fn encode(salt: &Salt, at: usize, body: &[u8]) -> Vec<u8> {
    let mut record = Vec::with_capacity(HEADER + body.len());
    record.extend((body.len() as u64).to_le_bytes());
    record.extend(crc32fast::hash(body).to_le_bytes());
    record.extend(header_checksum(salt, at, &record));
    record.extend(body);
    record
}

fn header_checksum(salt: &Salt, at: usize, fields: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(salt);
    hasher.update(&(at as u64).to_le_bytes());
    hasher.update(fields);
    hasher.finalize().to_le_bytes()
}

/// The good part of a file.
pub struct Records<'a> {
    pub salt: Salt,
    /// Where each record begins, and its body.
    pub bodies: Vec<(usize, &'a [u8])>,
    /// Where the last good record ends. Anything after that is a torn write.
    pub end: usize,
}

/// Reads a file. Each record is synced before the next is begun, so only the last can be torn.
pub fn decode(file: &[u8]) -> Result<Records<'_>, Error> {
    let Some(salt) = file.first_chunk() else {
        return Err(Error::Damaged { at: 0, how: "the file is too short" });
    };
    let mut records = Records { salt: *salt, bodies: Vec::new(), end: salt.len() };
    while records.end < file.len() {
        let at = records.end;
        let Some((length, checksum)) = header_at(file, salt, at) else {
            if (at + 1..file.len()).any(|later| is_record_at(file, salt, later)) {
                let how = "a record's header fails its checksum, and good records follow";
                return Err(Error::Damaged { at, how });
            }
            break;
        };
        let Some((body, rest)) = file[at + HEADER..].split_at_checked(length) else { break };
        if crc32fast::hash(body) != checksum {
            if !rest.is_empty() {
                let how = "a record fails its checksum, and it is not the last";
                return Err(Error::Damaged { at, how });
            }
            break;
        }
        records.bodies.push((at, body));
        records.end += HEADER + length;
    }
    Ok(records)
}

/// The length and the checksum of a body, if a good header begins at `at`.
fn header_at(file: &[u8], salt: &Salt, at: usize) -> Option<(usize, u32)> {
    let (fields, own_checksum) = file.get(at..at + HEADER)?.split_at(12);
    let length = u64::from_le_bytes(*fields.first_chunk()?);
    if length == 0 || own_checksum != header_checksum(salt, at, fields) {
        return None;
    }
    Some((usize::try_from(length).ok()?, u32::from_le_bytes(*fields.last_chunk()?)))
}

fn is_record_at(file: &[u8], salt: &Salt, at: usize) -> bool {
    // Among a megabyte of torn bytes, a good header alone could be chance.
    header_at(file, salt, at).is_some_and(|(length, checksum)| {
        file[at + HEADER..].get(..length).is_some_and(|body| crc32fast::hash(body) == checksum)
    })
}
