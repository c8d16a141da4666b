//! Raft's state and the snapshot in one file, so that one rename replaces both.
//!
//! ```text
//! salt | snapshot and state | patch | patch | ...
//! ```
//!
//! A change of the state appends a patch, which costs one sync. A new snapshot replaces the file,
//! and so does a change that would leave it much larger than what it holds.

use std::io;

use contract::Bytes;
use labrpc::codec;

use super::Error;
use super::files::{Files, replace};
use super::patch::Patch;
use super::record::{self, Salt};
use crate::secret::random;

const FORMAT_FILE: &str = "format";
const STATE_FILE: &str = "state";
const VERSION_LINE: &str = "raftlab server folder, version 1";
/// The file may be this much larger than twice what it holds.
const SLACK: usize = 256 << 10;
/// A larger change replaces the file, since the codec has a limit.
const MAX_PATCH: usize = 64 << 20;

/// The durable copy of what a `Persister` holds.
pub struct Journal<F> {
    files: F,
    state: Vec<u8>,
    snapshot: Bytes,
    salt: Salt,
    file_size: usize,
}

impl<F: Files> Journal<F> {
    /// Reads what `owner` has stored in `files`, and cuts off a torn write.
    pub fn open(files: F, owner: &str) -> Result<Journal<F>, Error> {
        let (state, snapshot) = (Vec::new(), Bytes::default());
        let mut journal = Journal { files, state, snapshot, salt: Salt::default(), file_size: 0 };
        let format = journal.files.read(FORMAT_FILE)?;
        if let Some(format) = &format {
            check_format(&String::from_utf8_lossy(format), owner)?;
        }
        match journal.files.read(STATE_FILE)? {
            Some(file) => journal.load(&file)?,
            None if format.is_some() => return Err(Error::Missing(STATE_FILE)),
            None => journal.rewrite()?,
        }
        // `format` is written last, so that it also says that the folder was once complete.
        if format.is_none() {
            if !journal.state.is_empty() || !journal.snapshot.is_empty() {
                return Err(Error::Missing(FORMAT_FILE));
            }
            let text = format!("{VERSION_LINE}\n{owner}\n");
            replace(&mut journal.files, FORMAT_FILE, text.as_bytes())?;
        }
        Ok(journal)
    }

    /// Raft's state.
    pub fn state(&self) -> &[u8] {
        &self.state
    }

    /// The snapshot.
    pub fn snapshot(&self) -> &Bytes {
        &self.snapshot
    }

    /// Makes `state` durable, with `snapshot` if there is one. The first `kept` bytes of the state
    /// must be as they were. After an error the journal must not be used again.
    pub fn store(&mut self, state: &[u8], kept: usize, snapshot: Option<&Bytes>) -> io::Result<()> {
        if let Some(snapshot) = snapshot.filter(|&snapshot| *snapshot != self.snapshot) {
            self.snapshot = snapshot.clone();
            self.state = state.to_vec();
            return self.rewrite();
        }
        let patch = Patch::between(&self.state, state, kept);
        if !patch.changes(&self.state) {
            return Ok(());
        }
        assert!(patch.apply(&mut self.state), "a patch fits the state that it was made for");
        let max_file_size = 2 * (self.state.len() + self.snapshot.len()) + SLACK;
        if patch.weight() > MAX_PATCH || self.file_size + patch.weight() > max_file_size {
            return self.rewrite();
        }
        let record = record::encode(&self.salt, self.file_size, &codec::encode(&patch));
        self.files.append(STATE_FILE, &record)?;
        self.file_size += record.len();
        self.files.sync(STATE_FILE)
    }

    fn rewrite(&mut self) -> io::Result<()> {
        self.salt = random();
        let snapshot_size = (self.snapshot.len() as u64).to_le_bytes();
        let body = [&snapshot_size[..], &self.snapshot, &self.state].concat();
        let mut file = record::encode(&self.salt, self.salt.len(), &body);
        file.splice(..0, self.salt);
        self.file_size = file.len();
        replace(&mut self.files, STATE_FILE, &file)
    }

    fn load(&mut self, file: &[u8]) -> Result<(), Error> {
        let records = record::decode(file)?;
        // The first record was synced before the file got its name, so it cannot be torn.
        let Some((snapshot, state)) = records.bodies.first().and_then(|(_, body)| split(body))
        else {
            let how = "its first record is cut off or fails its checksum";
            return Err(Error::Damaged { at: records.salt.len(), how });
        };
        self.snapshot = snapshot.into();
        self.state = state.to_vec();
        for &(at, body) in &records.bodies[1..] {
            if !codec::decode::<Patch>(body).is_ok_and(|patch| patch.apply(&mut self.state)) {
                return Err(Error::Damaged { at, how: "a record does not fit those before it" });
            }
        }
        self.salt = records.salt;
        self.file_size = records.end;

        // A killed process may have left writes that are not durable yet. This one will rely on them.
        self.files.truncate(STATE_FILE, self.file_size)?;
        self.files.sync(STATE_FILE)?;
        Ok(self.files.sync_names()?)
    }
}

/// The snapshot and the state in a file's first record.
fn split(body: &[u8]) -> Option<(&[u8], &[u8])> {
    let (snapshot_size, rest) = body.split_first_chunk()?;
    rest.split_at_checked(usize::try_from(u64::from_le_bytes(*snapshot_size)).ok()?)
}

fn check_format(text: &str, owner: &str) -> Result<(), Error> {
    let mut lines = text.lines();
    let version = lines.next().unwrap_or_default();
    if version != VERSION_LINE {
        return Err(Error::Version(version.chars().take(80).collect()));
    }
    let found = lines.next().unwrap_or("nobody");
    if found != owner {
        return Err(Error::Owner { found: found.to_owned(), expected: owner.to_owned() });
    }
    Ok(())
}
