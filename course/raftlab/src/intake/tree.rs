//! One view of a download, whether it is a folder or a zip.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufReader, Read, Seek};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use zip::ZipArchive;

use super::paths;
use super::systems::moodle;

/// A zip on disk.
pub type Zip = ZipArchive<BufReader<File>>;

/// A file or a folder of the download.
#[derive(Clone, Debug)]
pub struct Node {
    pub name: String,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Place {
    Disk(PathBuf),
    /// The entries of the download's zip that are this node, or lie below it.
    Zipped(Vec<Member>),
}

#[derive(Clone, Debug)]
pub struct Member {
    pub index: usize,
    pub is_folder: bool,
    /// The path below the node; empty for the node itself.
    pub rest: Vec<String>,
}

/// The name of a zip's entry. Many tools write UTF-8 without saying so.
pub fn entry_name<R: Read + Seek>(
    zip: &ZipArchive<R>,
    index: usize,
) -> zip::result::ZipResult<String> {
    let entry = zip.by_index_data(index)?;
    match std::str::from_utf8(entry.name_raw()) {
        Ok(name) => Ok(name.to_owned()),
        Err(_) => Ok(entry.name()?.into_owned()),
    }
}

impl Node {
    /// The root of a zip.
    pub fn of_zip(name: String, zip: &Zip) -> Result<Node> {
        let member = |index| {
            let path = entry_name(zip, index)?;
            let is_folder = path.ends_with(['/', '\\']);
            let mut rest = paths::split(&path);
            // An entry that starts outside belongs to nobody. It keeps its whole path as a name,
            // so that it gets a row of its own and is refused there.
            if paths::escapes(&path) && !paths::escapes(&rest.get(1..).unwrap_or(&[]).join("/"))
                || rest.first().is_some_and(|first| first == "..")
            {
                rest = vec![path];
            }
            Ok(Member { index, is_folder, rest })
        };
        let members = (0..zip.len()).map(member).collect::<Result<_>>()?;
        Ok(Node { name, place: Place::Zipped(members) })
    }

    pub fn is_folder(&self) -> bool {
        match &self.place {
            Place::Disk(path) => path.is_dir(),
            Place::Zipped(members) => members.iter().any(|m| m.is_folder || !m.rest.is_empty()),
        }
    }

    /// The content of this file, or its first `limit` bytes.
    pub fn read(&self, zip: Option<&mut Zip>, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match (&self.place, zip) {
            (Place::Zipped(members), Some(zip)) => {
                zip.by_index(members[0].index)?.take(limit).read_to_end(&mut bytes)?;
            }
            (Place::Disk(path), _) => {
                ensure!(path.is_file(), "it is not a file");
                File::open(path)?.take(limit).read_to_end(&mut bytes)?;
            }
            (Place::Zipped(_), None) => unreachable!("zipped entries come from the zip"),
        }
        Ok(bytes)
    }

    /// What lies directly in this folder, by name, without hidden files.
    pub fn children(&self) -> Result<Vec<Node>> {
        let mut children = match &self.place {
            Place::Disk(_) if !self.is_folder() => Vec::new(),
            Place::Disk(folder) => fs::read_dir(folder)
                .and_then(Iterator::collect::<Result<Vec<_>, _>>)
                .with_context(|| format!("cannot list {}", folder.display()))?
                .into_iter()
                .map(|entry| Node {
                    name: entry.file_name().to_string_lossy().into_owned(),
                    place: Place::Disk(entry.path()),
                })
                .collect(),
            Place::Zipped(members) => {
                let mut groups = BTreeMap::<String, Vec<Member>>::new();
                for member in members {
                    if let Some((first, rest)) = member.rest.split_first() {
                        let below = Member { rest: rest.to_vec(), ..*member };
                        groups.entry(first.clone()).or_default().push(below);
                    }
                }
                let node = |(name, members)| Node { name, place: Place::Zipped(members) };
                groups.into_iter().map(node).collect()
            }
        };
        children.retain(|child| {
            // A student who has only one name is often given "." as the other.
            let is_hidden = child.name.starts_with('.')
                && !paths::escapes(&child.name)
                && moodle::label(&child.name).is_none();
            !is_hidden && !paths::is_system_file(&child.name)
        });
        children.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(children)
    }
}
