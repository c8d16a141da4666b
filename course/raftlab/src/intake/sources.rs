//! Picks the student's own sources from all that a submission holds.

use std::collections::BTreeMap;

use labtest::submit::{MANIFEST_FILE, Manifest};

use super::reader::Found;
use super::{Problem, STUDENT_CRATES, SUITES_FOLDER, paths};
use crate::text;

/// The files of one `src` folder, by their path inside it.
pub type Files = BTreeMap<String, Vec<u8>>;

/// A student's own sources.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sources {
    /// The `src` folder of each crate that was handed in. Rust files have no byte-order mark, and
    /// their lines end in LF.
    pub crates: BTreeMap<&'static str, Files>,
    /// The other Rust files and manifests of the student's workspace, by their paths in it. They
    /// are never used, but a report says if they were edited.
    pub beside: Files,
    /// Why these might not be the sources that the student meant, such as an archive beside them
    /// that could not be read.
    pub doubts: Vec<String>,
}

impl Sources {
    pub(super) fn choose(found: Found) -> Result<Sources, Problem> {
        for (_, bytes) in found.files.iter().filter(|(path, _)| ends_with(path, &[MANIFEST_FILE])) {
            Manifest::check(bytes).map_err(|error| Problem::Refused(error.to_string()))?;
        }
        let mut crates = BTreeMap::new();
        for name in STUDENT_CRATES {
            crates.extend(only_copy(&found, name)?.map(|files| (name, files)));
        }
        if !crates.is_empty() {
            Ok(Sources { crates, beside: beside(&found), doubts: found.unreadable })
        } else if !found.unreadable.is_empty() {
            Err(Problem::Corrupt(found.unreadable.join("; ")))
        } else if found.sample.is_empty() {
            Err(Problem::Empty("it holds no files".into()))
        } else {
            let sample = found.sample.join(", ");
            let wanted = folders_of(&STUDENT_CRATES);
            Err(Problem::Empty(format!("it holds no {wanted}, only files such as {sample}")))
        }
    }
}

/// The folders of these crates, as in "raft/src or kvraft/src".
pub fn folders_of(crates: &[&str]) -> String {
    let folders: Vec<String> = crates.iter().map(|name| format!("{name}/src")).collect();
    match folders.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => folders.concat(),
    }
}

fn ends_with(path: &[String], end: &[&str]) -> bool {
    path.len().checked_sub(end.len()).is_some_and(|at| path[at..] == *end)
}

/// The folders that hold the crate `name`: those called so, or else those whose manifest says so.
fn crate_folders<'a>(found: &'a Found, name: &str) -> Vec<&'a [String]> {
    let paths = || found.files.iter().map(|(path, _)| path.as_slice());
    let mut folders: Vec<&[String]> = paths()
        .filter_map(|path| {
            let is_crate = |pair: &[String]| pair[0].eq_ignore_ascii_case(name) && pair[1] == "src";
            Some(&path[..=path[..path.len() - 1].windows(2).position(is_crate)?])
        })
        .collect();
    // A whole workspace also has the kit's suite of a lab, such as `tests/kvsrv`.
    let all = folders.clone();
    folders.retain(|folder| !is_suite(found, folder, name, &all));
    if folders.is_empty() {
        let manifests = found.files.iter().filter(|(path, _)| ends_with(path, &["Cargo.toml"]));
        let named = manifests.filter(|(_, bytes)| package_name(bytes).as_deref() == Some(name));
        folders.extend(named.map(|(path, _)| &path[..path.len() - 1]));
    }
    folders.sort_unstable();
    folders.dedup();
    folders
}

/// Whether `folder`, which is one of `all` that are called `name`, holds graded tests and no solution.
fn is_suite(found: &Found, folder: &[String], name: &str, all: &[&[String]]) -> bool {
    let [root @ .., parent, _] = folder else { return false };
    if parent != SUITES_FOLDER {
        return false;
    }
    let is_manifest =
        |path: &[String]| path.strip_prefix(folder).is_some_and(|it| it == ["Cargo.toml"]);
    match found.files.iter().find(|(path, _)| is_manifest(path)) {
        Some((_, manifest)) => package_name(manifest).as_deref() != Some(name),
        None => all.iter().any(|other| other.len() == root.len() + 1 && other.starts_with(root)),
    }
}

fn beside(found: &Found) -> Files {
    let mut folders = STUDENT_CRATES.iter().flat_map(|name| crate_folders(found, name));
    let Some((_, root)) = folders.next().and_then(|folder| folder.split_last()) else {
        return Files::new();
    };
    let inside =
        found.files.iter().filter_map(|(path, bytes)| Some((path.strip_prefix(root)?, bytes)));
    let others = inside.filter(|(path, _)| !paths::is_in_student_src(&path[..path.len().min(2)]));
    others.map(|(path, bytes)| (path.join("/"), normalised(bytes))).collect()
}

fn package_name(manifest: &[u8]) -> Option<String> {
    let manifest: toml_edit::DocumentMut = text::decode_unicode(manifest).ok()?.parse().ok()?;
    Some(manifest.get("package")?.get("name")?.as_str()?.to_owned())
}

/// The crate's sources, provided that all copies of them agree.
fn only_copy(found: &Found, name: &str) -> Result<Option<Files>, Problem> {
    let ambiguous = |places: String| {
        Problem::Ambiguous(format!("it holds two different copies of {name}/src, {places}"))
    };
    let mut chosen: Option<(String, Files)> = None;
    for folder in crate_folders(found, name) {
        let place = folder.join("/");
        let mut files = Files::new();
        for (path, bytes) in &found.files {
            let Some([src, rest @ ..]) = path.strip_prefix(folder) else { continue };
            // Editors and file managers leave hidden files in one copy and not in another.
            if src != "src" || rest.is_empty() || rest.iter().any(|part| part.starts_with('.')) {
                continue;
            }
            let (file, bytes) = (rest.join("/"), bytes.as_slice());
            let bytes = if file.ends_with(".rs") { normalised(bytes) } else { bytes.to_vec() };
            if files.insert(file, bytes.clone()).is_some_and(|earlier| earlier != bytes) {
                return Err(ambiguous(format!("both in {place}")));
            }
        }
        match &chosen {
            _ if files.is_empty() => {}
            Some((first, same)) if *same != files => {
                return Err(ambiguous(format!("in {first} and {place}")));
            }
            Some(_) => {}
            None => chosen = Some((place, files)),
        }
    }
    Ok(chosen.map(|(_, files)| files))
}

/// The same text as the compiler sees: no byte-order mark, and LF for CRLF.
fn normalised(bytes: &[u8]) -> Vec<u8> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.trim_start_matches('\u{feff}').replace("\r\n", "\n").into_bytes(),
        Err(_) => bytes.to_vec(),
    }
}
