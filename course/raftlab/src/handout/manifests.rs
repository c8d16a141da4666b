//! Cuts the project's manifests down to the crates that are handed out.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use toml_edit::{Array, DocumentMut, Item, Table, value};

use crate::intake::STUDENT_CRATES;
use crate::project;

type Files = BTreeMap<String, Vec<u8>>;

/// The project's lock file as cargo cuts it down for a handout, so that students build the very
/// versions that were tested. A test in `tests/workspace.rs` keeps it up to date.
const LOCK_FILE: &str = "course/skeletons/Cargo.lock";
const DEPENDENCY_TABLES: [&str; 3] = ["dependencies", "dev-dependencies", "build-dependencies"];

/// Trims the crates' manifests in `files`, and adds the workspace's manifest, lock file and aliases.
pub fn add_workspace(files: &mut Files) -> Result<()> {
    let mut root: DocumentMut = project::text("Cargo.toml")?.parse()?;
    let folders: Vec<String> = files
        .keys()
        .filter_map(|path| Some(path.strip_suffix("/Cargo.toml")?.to_owned()))
        .collect();
    let shared = table(&mut root, &["workspace", "dependencies"])?;
    let is_absent = |item: &Item| {
        item.get("path")
            .and_then(Item::as_str)
            .is_some_and(|path| !folders.iter().any(|f| f == path))
    };
    let absent: Vec<String> =
        shared.iter().filter(|(_, item)| is_absent(item)).map(|(n, _)| n.into()).collect();

    let mut packages = BTreeMap::new();
    for folder in &folders {
        let path = format!("{folder}/Cargo.toml");
        let mut manifest: DocumentMut = std::str::from_utf8(&files[&path])?.parse()?;
        trim_crate(&mut manifest, folder, &absent, files);
        let name = manifest["package"]["name"].as_str().context("a crate has no name")?.to_owned();
        packages.insert(name, dependencies(&manifest));
        files.insert(path, manifest.to_string().into_bytes());
    }

    let lock = project::text(LOCK_FILE)?;
    let is_built =
        |name: &str| packages.contains_key(name) || lock.contains(&format!("name = \"{name}\""));
    shared.retain(|name, _| packages.values().any(|used| used.contains(name)));
    table(&mut root, &["profile", "dev", "package"])?
        .retain(|name, _| name == "*" || is_built(name));
    root["workspace"]["members"] = value(Array::from_iter(&folders));
    let mut config: DocumentMut = project::text(".cargo/config.toml")?.parse()?;
    table(&mut config, &["alias"])?.remove("raftlab");

    files.insert("Cargo.lock".into(), lock.into());
    files.insert("Cargo.toml".into(), root.to_string().into_bytes());
    files.insert(".cargo/config.toml".into(), config.to_string().into_bytes());
    Ok(())
}

fn table<'a>(document: &'a mut DocumentMut, keys: &[&str]) -> Result<&'a mut Table> {
    let found = keys
        .iter()
        .try_fold(document.as_table_mut(), |table, key| table.get_mut(key)?.as_table_mut());
    found.with_context(|| format!("the project's manifests have no [{}]", keys.join(".")))
}

fn trim_crate(manifest: &mut DocumentMut, folder: &str, absent: &[String], files: &Files) {
    if let Some(table) = manifest.get_mut("dev-dependencies").and_then(Item::as_table_mut) {
        table.retain(|name, _| !absent.iter().any(|gone| gone == name));
    }
    for kind in ["bin", "test", "bench", "example"] {
        if let Some(targets) = manifest.get_mut(kind).and_then(Item::as_array_of_tables_mut) {
            targets.retain(|target| {
                let path = target.get("path").and_then(Item::as_str);
                path.is_some_and(|path| files.contains_key(&format!("{folder}/{path}")))
            });
        }
    }
    if STUDENT_CRATES.contains(&folder) {
        // The grader forbids `unsafe`, so a student should hear of it at once. The project's other
        // lints, such as the one that asks for documentation, are not a student's concern.
        let mut lints = Table::new();
        lints.set_implicit(true);
        lints["rust"] = Table::from_iter([("unsafe_code", "forbid")]).into();
        manifest["lints"] = lints.into();
        // For its traits, which work on labrt's generator. Its own generators are not switched on.
        let mut shared = Table::from_iter([("workspace", true)]);
        shared.set_dotted(true);
        manifest["dependencies"]["rand"] = shared.into();
    }
}

/// The names of all that a crate depends on, for any purpose and on any platform.
fn dependencies(manifest: &DocumentMut) -> BTreeSet<String> {
    let platforms = manifest.get("target").and_then(Item::as_table).into_iter().flatten();
    let holders = platforms.map(|(_, item)| item).chain([manifest.as_item()]);
    let tables = holders
        .flat_map(|item| DEPENDENCY_TABLES.iter().filter_map(|name| item.get(name)?.as_table()));
    tables.flatten().map(|(name, _)| name.to_owned()).collect()
}
