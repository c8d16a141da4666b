//! Embeds the project's own files, so that the installed command needs no checkout.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use walkdir::{DirEntry, WalkDir};

// For the names of the students' crates.
#[allow(dead_code)]
#[path = "../../tests/src/labs.rs"]
mod labs;

/// What a handout is made from, and what an autograder needs to build this command again, apart
/// from the reference solutions.
const EMBEDDED: &[&str] = &[
    ".cargo/config.toml",
    ".gitattributes",
    "Cargo.lock",
    "Cargo.toml",
    "LICENSE",
    "course.toml",
    "rustfmt.toml",
    "contract",
    "course",
    "examples",
    "labrpc",
    "labrt",
    "labtest",
    "live",
    "playground",
    "tests",
];

/// Whether a tool left this in the checkout.
fn is_left_by_a_tool(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    let is_leftover = ["~", ".orig", ".rej", ".bak"].iter().any(|ending| name.ends_with(ending));
    entry.depth() > 0
        && (name.starts_with('.') || name == "target" || name == "node_modules" || is_leftover)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let package = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let root = package.ancestors().nth(2).ok_or("this package belongs in the project's course/")?;
    let mut list = String::from("&[\n");
    let names = EMBEDDED.iter().chain(&labs::STUDENT_CRATES);
    for top in names.map(|name| root.join(name)).filter(|path| path.exists()) {
        println!("cargo::rerun-if-changed={}", top.display());
        for entry in WalkDir::new(top)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(|e| !is_left_by_a_tool(e))
        {
            let path = entry?.into_path();
            if path.is_file() {
                let name = path.strip_prefix(root)?.to_string_lossy().replace('\\', "/");
                list += &format!("    ({name:?}, include_bytes!({path:?})),\n");
            }
        }
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("project.rs"), list + "]")?;

    // An autograder installs the compiler that its instructor has.
    let version =
        String::from_utf8(Command::new(env::var("RUSTC")?).arg("--version").output()?.stdout)?;
    let release = version.split(' ').nth(1).filter(|release| !release.contains('-'));
    println!("cargo::rustc-env=RAFTLAB_RUST_RELEASE={}", release.unwrap_or("stable"));
    Ok(())
}
