//! The operations on files that durability rests on. Tests put a model of a disk in their place.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// The files of one folder. A power cut may undo any part of a change that has not been synced.
pub trait Files {
    /// A file's bytes, or `None` if there is no such file.
    fn read(&mut self, name: &str) -> io::Result<Option<Vec<u8>>>;
    /// Cuts a file down to `length` bytes. If there is no such file, it makes an empty one.
    fn truncate(&mut self, name: &str, length: usize) -> io::Result<()>;
    /// Adds bytes to the end of a file.
    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()>;
    /// Makes a file's bytes durable, but not its name.
    fn sync(&mut self, name: &str) -> io::Result<()>;
    /// Gives a file another name, in one step. A file that had that name is gone.
    fn rename(&mut self, from: &str, to: &str) -> io::Result<()>;
    /// Makes the names durable.
    fn sync_names(&mut self) -> io::Result<()>;
}

/// Replaces a file, so that a power cut leaves all of the old one or all of the new.
pub fn replace(files: &mut impl Files, name: &str, bytes: &[u8]) -> io::Result<()> {
    let draft = format!("{name}.new");
    files.truncate(&draft, 0)?;
    if let Err(error) = files.append(&draft, bytes) {
        // On a full disk, give the room back.
        let _ = files.truncate(&draft, 0);
        return Err(error);
    }
    files.sync(&draft)?;
    files.rename(&draft, name)?;
    files.sync_names()
}

/// A real folder.
pub struct Folder {
    path: PathBuf,
    open: BTreeMap<String, File>,
}

impl Folder {
    /// The folder at `path`, which must exist.
    pub fn new(path: &Path) -> Folder {
        Folder { path: path.to_owned(), open: BTreeMap::new() }
    }

    fn file(&mut self, name: &str) -> io::Result<&mut File> {
        match self.open.entry(name.to_owned()) {
            Entry::Occupied(entry) => Ok(entry.into_mut()),
            Entry::Vacant(entry) => Ok(entry.insert(open_private(&self.path.join(name))?)),
        }
    }
}

impl Files for Folder {
    fn read(&mut self, name: &str) -> io::Result<Option<Vec<u8>>> {
        match fs::read(self.path.join(name)) {
            Ok(bytes) => Ok(Some(bytes)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn truncate(&mut self, name: &str, length: usize) -> io::Result<()> {
        self.file(name)?.set_len(length as u64)
    }

    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let file = self.file(name)?;
        file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)
    }

    fn sync(&mut self, name: &str) -> io::Result<()> {
        self.file(name)?.sync_data()
    }

    fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        self.open.remove(from);
        self.open.remove(to);
        fs::rename(self.path.join(from), self.path.join(to))
    }

    fn sync_names(&mut self) -> io::Result<()> {
        sync_folder(&self.path)
    }
}

/// Opens a file for writing. If it is new, only its owner can read it.
pub fn open_private(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.write(true).create(true).truncate(false);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.open(path)
}

/// Makes a folder and those above it, durably.
pub fn create_folder(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let missing = path.ancestors().take_while(|folder| !folder.exists()).count();
    fs::create_dir_all(&path)?;
    for parent in path.ancestors().skip(1).take(missing) {
        sync_folder(parent)?;
    }
    Ok(())
}

/// Makes the names in a folder durable. Only Unix has a way to.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}
