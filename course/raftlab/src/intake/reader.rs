//! Walks one submission through its folders and archives, within limits.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use labtest::submit::{MANIFEST_FILE, MOST_SOURCE_BYTES};
use tar::EntryType;
use walkdir::WalkDir;

use super::tree::{Member, Zip, entry_name};
use super::{Problem, paths};

const MIB: u64 = 1 << 20;
/// The longest path, and the longest target of a link, in bytes.
const MAX_PATH: usize = 1024;
/// The most that a tar may say about one entry, in bytes.
const MAX_TAR_HEADER: u64 = MIB;

/// How much one submission may hold. What is skipped, such as `target/`, counts only as `scanned`.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Files, links and folders.
    pub files: usize,
    /// Bytes of all files, unpacked, other than archives.
    pub bytes: u64,
    /// Bytes of Rust files, manifests and all else in `src` folders.
    pub source_bytes: u64,
    /// Archives inside one another.
    pub nesting: usize,
    /// Bytes that have to be unpacked to get at the rest.
    pub scanned: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            files: 10_000,
            bytes: 256 * MIB,
            source_bytes: MOST_SOURCE_BYTES,
            nesting: 3,
            scanned: 4096 * MIB,
        }
    }
}

/// What a walk found.
#[derive(Default)]
pub struct Found {
    /// Possible sources and manifests. An archive counts as a folder, named without its ending.
    pub files: Vec<(Vec<String>, Vec<u8>)>,
    /// The first few files of any kind, to say what an empty submission holds instead.
    pub sample: Vec<String>,
    /// Archives that could not be read, each with the reason.
    pub unreadable: Vec<String>,
}

enum Kind {
    File { size: u64 },
    Link { target: String },
    Other,
}

/// Why a walk ended early.
enum Stop {
    Refused(String),
    Unreadable(String),
}

impl<E: std::error::Error> From<E> for Stop {
    fn from(error: E) -> Self {
        Stop::Unreadable(error.to_string())
    }
}

/// The folder or archive that is being walked.
#[derive(Default)]
struct Parent {
    path: Vec<String>,
    archives: usize,
}

pub struct Reader {
    limits: Limits,
    found: Found,
    files: usize,
    bytes: u64,
    source_bytes: u64,
    scanned: u64,
}

impl Reader {
    pub fn new(limits: Limits) -> Self {
        Reader { limits, found: Found::default(), files: 0, bytes: 0, source_bytes: 0, scanned: 0 }
    }

    pub fn finish(self) -> Found {
        self.found
    }

    /// Reads a file or folder on disk, which the student called `name`.
    pub fn read_disk(&mut self, name: &str, path: &Path) -> Result<(), Problem> {
        let result = if path.is_dir() {
            self.folder(&Parent { path: paths::split(name), archives: 0 }, path)
        } else {
            self.disk_entry(&Parent::default(), name, path)
        };
        to_problem(name, result)
    }

    /// Reads a file or folder in the download's zip.
    pub fn read_members(
        &mut self,
        name: &str,
        members: &[Member],
        zip: &mut Zip,
    ) -> Result<(), Problem> {
        let folder = Parent { path: paths::split(name), archives: 0 };
        let result = members.iter().try_for_each(|member| match member.rest.as_slice() {
            [] if member.is_folder => Ok(()),
            [] => self.zip_entry(&Parent::default(), name, zip, member.index),
            rest => self.zip_entry(&folder, &rest.join("/"), zip, member.index),
        });
        to_problem(name, result)
    }

    fn folder(&mut self, parent: &Parent, root: &Path) -> Result<(), Stop> {
        let name =
            |path: &Path| path.strip_prefix(root).unwrap_or(path).to_string_lossy().into_owned();
        let walk = WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter();
        for entry in
            walk.filter_entry(|entry| !paths::is_skipped(&paths::split(&name(entry.path()))))
        {
            let entry = entry.map_err(|error| match (error.path(), error.io_error()) {
                (Some(path), Some(cause)) => Stop::Unreadable(format!("{}: {cause}", name(path))),
                _ => error.into(),
            })?;
            self.disk_entry(parent, &name(entry.path()), entry.path())?;
        }
        Ok(())
    }

    fn disk_entry(&mut self, parent: &Parent, name: &str, path: &Path) -> Result<(), Stop> {
        let metadata = fs::symlink_metadata(path)?;
        if metadata.is_file() {
            return self.entry(
                parent,
                name,
                Kind::File { size: metadata.len() },
                &mut File::open(path)?,
            );
        }
        let kind = match metadata.is_symlink() {
            true => Kind::Link { target: fs::read_link(path)?.to_string_lossy().into_owned() },
            false => Kind::Other,
        };
        self.entry(parent, name, kind, &mut io::empty())
    }

    fn zip_entry(
        &mut self,
        parent: &Parent,
        name: &str,
        zip: &mut Zip,
        index: usize,
    ) -> Result<(), Stop> {
        if zip.by_index_data(index)?.is_dir() || paths::is_skipped(&paths::split(name)) {
            return self.entry(parent, name, Kind::Other, &mut io::empty());
        }
        let mut file = zip.by_index(index)?;
        let kind = if file.is_symlink() {
            Kind::Link { target: io::read_to_string((&mut file).take(MAX_PATH as u64))? }
        } else {
            Kind::File { size: file.size() }
        };
        self.entry(parent, name, kind, &mut file)
    }

    /// Checks one entry of any folder or archive against the limits, and keeps it if it matters.
    fn entry(
        &mut self,
        parent: &Parent,
        name: &str,
        kind: Kind,
        data: &mut dyn Read,
    ) -> Result<(), Stop> {
        if name.len() > MAX_PATH {
            return Err(Stop::Refused(format!("a path is longer than {MAX_PATH} bytes")));
        }
        if paths::escapes(name) {
            return Err(Stop::Refused(format!("the path {name} leads outside the submission")));
        }
        let inner = paths::split(name);
        if inner.is_empty() || paths::is_skipped(&inner) {
            return Ok(());
        }
        self.files += 1;
        if self.files > self.limits.files {
            return Err(Stop::Refused(format!("it holds more than {} files", self.limits.files)));
        }
        let mut path = [parent.path.as_slice(), &inner].concat();
        let size = match kind {
            Kind::Other => return Ok(()),
            Kind::File { size } => size,
            Kind::Link { target } if paths::link_escapes(inner.len() - 1, &target) => {
                return Err(Stop::Refused(format!("the link {name} leads outside the submission")));
            }
            Kind::Link { .. } if paths::is_in_student_src(&path) => {
                return Err(Stop::Refused(format!("{name} is a link; hand in the file itself")));
            }
            Kind::Link { .. } => return Ok(()),
        };

        let file_name = &inner[inner.len() - 1];
        if let Some(stem) = paths::archive_stem(file_name) {
            path.pop();
            path.push(stem.to_owned());
            return self.archive(&Parent { path, archives: parent.archives + 1 }, name, size, data);
        }
        if self.found.sample.len() < 3 {
            self.found.sample.push(inner.join("/"));
        }
        add_within_limit(&mut self.bytes, size, self.limits.bytes, "it unpacks to")?;
        let is_manifest = ["Cargo.toml", MANIFEST_FILE].contains(&file_name.as_str());
        if is_manifest || file_name.ends_with(".rs") || path.iter().any(|part| part == "src") {
            add_within_limit(
                &mut self.source_bytes,
                size,
                self.limits.source_bytes,
                "its sources take",
            )?;
            let mut bytes = Vec::new();
            data.take(size + 1).read_to_end(&mut bytes)?;
            if bytes.len() as u64 != size {
                return Err(Stop::Unreadable(format!("{name} is not of the size that it claims")));
            }
            self.found.files.push((path, bytes));
        }
        Ok(())
    }

    /// Walks an archive. One that is damaged contributes nothing, not even its readable part.
    fn archive(
        &mut self,
        parent: &Parent,
        name: &str,
        size: u64,
        data: &mut dyn Read,
    ) -> Result<(), Stop> {
        if parent.archives > self.limits.nesting {
            return Err(Stop::Refused(format!(
                "archives are nested more than {} deep",
                self.limits.nesting
            )));
        }
        self.scan(size)?;
        let kept = self.found.files.len();
        match self.unpack(parent, &mut BufReader::new(data.take(size))) {
            Err(Stop::Unreadable(reason)) => {
                self.found.files.truncate(kept);
                self.found.unreadable.push(format!("{name} cannot be read: {reason}"));
                Ok(())
            }
            other => other,
        }
    }

    /// Goes by the content, since endings are often wrong.
    fn unpack(&mut self, parent: &Parent, data: &mut dyn BufRead) -> Result<(), Stop> {
        let mut start = Vec::new();
        data.take(512).read_to_end(&mut start)?;
        let mut whole = start.as_slice().chain(data);
        match start.as_slice() {
            [] => Err(Stop::Unreadable("the file is empty".into())),
            [b'P', b'K', 3 | 5 | 7, ..] => {
                let mut copy = tempfile::tempfile()?;
                io::copy(&mut whole, &mut copy)?;
                copy.rewind()?;
                let mut zip = Zip::new(BufReader::new(copy))?;
                (0..zip.len()).try_for_each(|index| {
                    let name = entry_name(&zip, index)?;
                    self.zip_entry(parent, &name, &mut zip, index)
                })
            }
            [0x1f, 0x8b, ..] => self.tar(parent, &mut MultiGzDecoder::new(whole)),
            _ if start.get(257..262) == Some(b"ustar") => self.tar(parent, &mut whole),
            _ => Err(Stop::Unreadable("it is neither a zip nor a tar archive".into())),
        }
    }

    /// Reads raw entries, because the tar crate would take a long name of any size into memory.
    fn tar(&mut self, parent: &Parent, data: &mut dyn Read) -> Result<(), Stop> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned();
        let (mut long_name, mut long_target) = (None, None);
        for entry in tar::Archive::new(&mut *data).entries()?.raw(true) {
            let mut entry = entry?;
            let (kind, size) = (entry.header().entry_type(), entry.size());
            self.scan(size.saturating_add(512))?;
            if matches!(kind, EntryType::GNULongName | EntryType::GNULongLink | EntryType::XHeader)
            {
                add_within_limit(&mut 0, size, MAX_TAR_HEADER, "a header of its tar takes")?;
                let mut bytes = Vec::new();
                entry.read_to_end(&mut bytes)?;
                match kind {
                    EntryType::GNULongName => long_name = Some(text(&bytes)),
                    EntryType::GNULongLink => long_target = Some(text(&bytes)),
                    _ => {
                        for field in tar::PaxExtensions::new(&bytes).map_while(Result::ok) {
                            match field.key_bytes() {
                                b"path" => long_name = Some(text(field.value_bytes())),
                                b"linkpath" => long_target = Some(text(field.value_bytes())),
                                _ => {}
                            }
                        }
                    }
                }
                continue;
            }
            let name = long_name.take().unwrap_or_else(|| text(&entry.header().path_bytes()));
            let target =
                long_target.take().or_else(|| Some(text(&entry.header().link_name_bytes()?)));
            let target = target.unwrap_or_default();
            let kind = match kind {
                EntryType::XGlobalHeader => continue,
                EntryType::Regular | EntryType::Continuous => Kind::File { size },
                EntryType::Symlink => Kind::Link { target },
                // A hard link names its target from the archive's root.
                EntryType::Link if paths::escapes(&target) => Kind::Link { target: "/".into() },
                EntryType::Link => Kind::Link { target: String::new() },
                _ => Kind::Other,
            };
            self.entry(parent, &name, kind, &mut entry)?;
        }
        // The checksum of a gzip stream follows the tar's padding.
        io::copy(&mut data.take(MIB), &mut io::sink())?;
        Ok(())
    }

    fn scan(&mut self, size: u64) -> Result<(), Stop> {
        add_within_limit(&mut self.scanned, size, self.limits.scanned, "its archives take")
    }
}

fn add_within_limit(total: &mut u64, size: u64, limit: u64, what: &str) -> Result<(), Stop> {
    *total = total.saturating_add(size);
    if *total > limit {
        return Err(Stop::Refused(format!("{what} more than {} MiB", limit.div_ceil(MIB))));
    }
    Ok(())
}

fn to_problem(name: &str, result: Result<(), Stop>) -> Result<(), Problem> {
    let name = if name.is_empty() { "the submission" } else { name };
    result.map_err(|stop| match stop {
        Stop::Refused(reason) => Problem::Refused(reason),
        Stop::Unreadable(reason) => Problem::Corrupt(format!("{name} cannot be read: {reason}")),
    })
}
