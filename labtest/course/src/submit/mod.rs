//! The archive that a student hands in.
//!
//! It is a zip that holds the student's own folders under their usual paths, and a [`Manifest`].

mod check;

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use self::check::{OFFICIAL_MANIFESTS, WORKSPACE_RECORD, added_labs, fingerprint};

/// The name of the [`Manifest`] in the archive.
pub const MANIFEST_FILE: &str = "raftlab-submission.json";
/// The version of the archive that is written, and the newest that is read.
pub const VERSION: u64 = 1;
/// The most bytes of sources that the grader accepts.
pub const MAX_SOURCE_BYTES: u64 = 16 << 20;
/// The same as [`MAX_SOURCE_BYTES`].
pub const MOST_SOURCE_BYTES: u64 = MAX_SOURCE_BYTES;

/// Files by their paths from the workspace's root, with forward slashes.
type Files = BTreeMap<String, Vec<u8>>;

/// Says what made an archive.
#[derive(Debug, Serialize, Deserialize)]
pub struct Manifest {
    /// See [`VERSION`].
    pub version: u64,
    /// The version of the kit that wrote it.
    #[serde(default)]
    pub kit: String,
}

/// Why an archive cannot be made or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or a program is out of reach.
    #[error("{}: {}", .0.display(), .1)]
    Io(PathBuf, io::Error),
    /// The sources do not build as the grader builds them.
    #[error(
        "your sources do not build with the official manifests, so nothing was written.\n\
         Mend the errors above, or pass --no-check to hand them in as they are"
    )]
    DoesNotBuild,
    /// The sources are past the grader's limit.
    #[error("your sources take more than {} MiB; move logs and data out of them", MAX_SOURCE_BYTES >> 20)]
    TooLarge,
    /// A newer kit wrote the archive.
    #[error(
        "the archive is of version {0}, and this raftlab reads up to {VERSION}; install a newer raftlab"
    )]
    Newer(u64),
    /// The manifest is damaged.
    #[error("{MANIFEST_FILE} is damaged: {0}")]
    Manifest(String),
}

impl Manifest {
    /// Reads a manifest, and refuses one of a newer version.
    pub fn check(bytes: &[u8]) -> Result<Manifest, Error> {
        let text =
            crate::course::decode(bytes).map_err(|error| Error::Manifest(error.to_string()))?;
        let manifest: Manifest =
            serde_json::from_str(&text).map_err(|error| Error::Manifest(error.to_string()))?;
        if manifest.version > VERSION { Err(Error::Newer(manifest.version)) } else { Ok(manifest) }
    }
}

fn at(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::Io(path.to_owned(), error)
}

/// Packs the folders `own` of the workspace at `root` into `out`, and prints what it did.
pub fn submit(root: &Path, own: &[&str], out: &Path, should_check: bool) -> Result<(), Error> {
    let mut files = Files::new();
    for folder in own {
        collect(root, folder, &|name| !name.starts_with('.') && !name.ends_with('~'), &mut files)?;
    }
    if files.values().map(|bytes| bytes.len() as u64).sum::<u64>() > MAX_SOURCE_BYTES {
        return Err(Error::TooLarge);
    }
    for path in check::edited_files(root) {
        eprintln!("warning: you have edited {path}, but the grader uses the official one");
    }
    if should_check {
        eprintln!("Checking that these files build without any other of yours.");
        check::build(root, own, &files)?;
    }
    write(out, &files).map_err(at(out))?;
    files.keys().for_each(|path| println!("  {path}"));
    println!("Hand in {}", out.display());
    Ok(())
}

/// Adds the file or folder `path` to `files`, leaving out the names below it that are not `wanted`.
fn collect(
    root: &Path,
    path: &str,
    wanted: &dyn Fn(&str) -> bool,
    files: &mut Files,
) -> Result<(), Error> {
    let full = root.join(path);
    if !full.is_dir() {
        files.insert(path.to_owned(), fs::read(&full).map_err(at(&full))?);
        return Ok(());
    }
    for entry in fs::read_dir(&full).map_err(at(&full))? {
        let name = entry.map_err(at(&full))?.file_name().to_string_lossy().into_owned();
        if wanted(&name) {
            collect(root, &format!("{path}/{name}"), wanted, files)?;
        }
    }
    Ok(())
}

/// The same sources always give the same bytes, and an earlier archive is replaced in one step.
fn write(out: &Path, files: &Files) -> io::Result<()> {
    let manifest = Manifest { version: VERSION, kit: env!("CARGO_PKG_VERSION").into() };
    let manifest = (MANIFEST_FILE.to_owned(), serde_json::to_vec_pretty(&manifest)?);
    let mut zip = rawzip::ZipArchiveWriter::new(Vec::new());
    for (path, bytes) in [(&manifest.0, &manifest.1)].into_iter().chain(files) {
        let (mut entry, config) = zip.new_file(path.as_str()).start().map_err(io::Error::other)?;
        let mut writer = config.wrap(&mut entry);
        writer.write_all(bytes)?;
        let (_, descriptor) = writer.finish().map_err(io::Error::other)?;
        entry.finish(descriptor).map_err(io::Error::other)?;
    }
    let draft = out.with_extension("zip.draft");
    out.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(&draft, zip.finish().map_err(io::Error::other)?)?;
    fs::rename(draft, out)
}
