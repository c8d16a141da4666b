//! A [`Persister`] in a folder. A write that has returned survives a power cut.
//!
//! | File | Holds |
//! |---|---|
//! | `format` | The folder's version, and whose folder it is |
//! | `state` | Raft's state and the snapshot, as a [`Journal`] |
//! | `lock` | Nothing. The process that uses the folder has locked it |

mod files;
mod journal;
mod patch;
mod record;

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use contract::{Bytes, Persister, PersisterBackend};

pub use self::files::{Files, Folder};
pub(crate) use self::files::{create_folder, open_private, replace, sync_folder};
pub use self::journal::Journal;
use crate::console;

/// A process that has just been killed may hold its lock for a moment longer.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);

/// Why a folder cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The operating system refused.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// Another process has the lock.
    #[error("another process is using it; is this server running already?")]
    Locked,
    /// The folder has another version.
    #[error("its file `format` begins with {0:?}, which this kit cannot read; update the kit")]
    Version(String),
    /// The folder is another server's.
    #[error("it belongs to {found}, not to {expected}")]
    Owner {
        /// Whose it is.
        found: String,
        /// Who opened it.
        expected: String,
    },
    /// One of its files has been deleted.
    #[error("its file `{0}` is missing")]
    Missing(&'static str),
    /// The file of state holds something that no crash can have left there.
    #[error(
        "its file `state` is damaged at byte {at}: {how}. Starting without the rest could lose \
         acknowledged writes, so the file is left as it is"
    )]
    Damaged {
        /// Where the first bad record begins.
        at: usize,
        /// What is wrong there.
        how: &'static str,
    },
}

/// Opens or creates the folder of the server `owner`. If a later write fails, the process ends.
pub fn open(path: &Path, owner: &str) -> Result<Persister, Error> {
    create_folder(path)?;
    let lock = take_lock(path)?;
    let journal = Journal::open(Folder::new(path), owner)?;
    let (state, snapshot) = (journal.state().to_vec(), journal.snapshot().clone());
    let disk = Disk { journal, path: path.to_owned(), _lock: lock };
    Ok(Persister::backed_by(disk, state, snapshot))
}

fn take_lock(folder: &Path) -> Result<File, Error> {
    let file = open_private(&folder.join("lock"))?;
    let began = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::Error(error)) => return Err(error.into()),
            Err(TryLockError::WouldBlock) if began.elapsed() > LOCK_PATIENCE => {
                return Err(Error::Locked);
            }
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(20)),
        }
    }
}

struct Disk {
    journal: Journal<Folder>,
    path: PathBuf,
    _lock: File,
}

impl PersisterBackend for Disk {
    fn store(&mut self, state: &[u8], kept: usize, snapshot: Option<&Bytes>) {
        // There is no second try: after a failed sync Linux may drop the data, and then report
        // success. Nor is there a panic, which would let other threads go on meanwhile.
        if let Err(error) = self.journal.store(state, kept, snapshot) {
            console::note(format_args!(
                "error: cannot save to {}: {error}. This server stops. All that it has \
                 acknowledged is on the disk; make room or mend the disk, and start it again.",
                self.path.display()
            ));
            std::process::exit(1);
        }
    }
}
