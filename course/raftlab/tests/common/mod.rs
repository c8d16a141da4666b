//! Builds archives and folders for the tests, and runs the command.

#![allow(dead_code, reason = "each test binary uses its own part")]

use std::io::{Cursor, Write};
use std::path::Path;
use std::process::{Command, Output};

use zip::write::SimpleFileOptions;

/// Files, each with its path.
pub type Tree = Vec<(String, Vec<u8>)>;

pub fn file(path: &str, bytes: impl AsRef<[u8]>) -> Tree {
    vec![(path.to_owned(), bytes.as_ref().to_vec())]
}

/// The same files, with `prefix` before each path.
pub fn under(prefix: &str, tree: &Tree) -> Tree {
    tree.iter().map(|(path, bytes)| (format!("{prefix}{path}"), bytes.clone())).collect()
}

pub fn zip(tree: &Tree) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, bytes) in tree {
        zip.start_file(path.as_str(), SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn tgz(tree: &Tree) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (path, bytes) in tree {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        tar.append_data(&mut header, path, bytes.as_slice()).unwrap();
    }
    gzip(&tar.into_inner().unwrap())
}

pub fn write(folder: &Path, tree: &Tree) {
    std::fs::create_dir_all(folder).unwrap();
    for (path, bytes) in tree {
        raftlab::files::write(&folder.join(path), bytes).unwrap();
    }
}

/// Every file below a folder, in the order of their paths.
pub fn read(folder: &Path) -> Tree {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().map(Result::unwrap);
    let entry = |path: &Path| {
        let name = path.strip_prefix(folder).unwrap().to_str().unwrap().replace('\\', "/");
        (name, std::fs::read(path).unwrap())
    };
    entries.filter(|entry| entry.file_type().is_file()).map(|found| entry(found.path())).collect()
}

/// The command, to be run in `folder`.
pub fn raftlab(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_raftlab"));
    command.current_dir(folder).args(args).env_remove("RAFTLAB_SECRET");
    command
}

/// Runs the command, which must succeed, and returns all that it printed.
#[track_caller]
pub fn succeeds(folder: &Path, args: &[&str]) -> String {
    printed(&raftlab(folder, args).output().unwrap(), 0)
}

/// Runs the command, which must be refused with a message that holds `cause`.
#[track_caller]
pub fn is_refused(folder: &Path, args: &[&str], cause: &str) {
    let message = printed(&raftlab(folder, args).output().unwrap(), 2);
    assert!(message.contains(cause), "expected {cause:?} in: {message}");
}

#[track_caller]
pub fn printed(output: &Output, status: i32) -> String {
    let text = String::from_utf8_lossy(&[&*output.stderr, &*output.stdout].concat()).into_owned();
    assert_eq!(output.status.code(), Some(status), "{text}");
    text
}
