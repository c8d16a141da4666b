//! Cuts the project's lock file down, so that students build the very versions that were tested.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use toml_edit::{Array, DocumentMut, Item, Table};

/// Optional dependencies that only the crates in `course/` turn on. A lock file does not say which
/// those are. If one is missing here, cargo drops it from the student's lock file by itself, and
/// `.ci/handout` notices.
const ONLY_FOR_THE_COURSE: [(&str, &str); 5] = [
    ("getrandom", "js-sys"),
    ("getrandom", "wasm-bindgen"),
    ("hashbrown", "foldhash"),
    ("miniz_oxide", "simd-adler32"),
    ("winnow", "memchr"),
];

fn field<'a>(package: &'a Table, key: &str) -> &'a str {
    package.get(key).and_then(Item::as_str).unwrap_or_default()
}

/// Whether an entry of a list of dependencies means `package`. An entry is a name, followed by a
/// version if the lock file has several.
fn refers_to(entry: &str, package: &Table) -> bool {
    let mut words = entry.split(' ');
    words.next() == Some(field(package, "name"))
        && words.next().is_none_or(|v| v == field(package, "version"))
}

/// Adds a dependency that only the handout has, in cargo's order and layout.
fn add_if_missing(entries: &mut Array, name: &str) {
    let names = || entries.iter().filter_map(|entry| entry.as_str()?.split(' ').next());
    if names().all(|other| other != name) {
        let position = names().filter(|&other| other < name).count();
        entries.insert_formatted(position, toml_edit::Value::from(name).decorated("\n ", ""));
    }
}

/// Keeps what `members` reach; each is given with the names of its dependencies. Returns the new
/// text, and the names of the packages in it.
pub fn prune(
    text: &str,
    members: &BTreeMap<String, BTreeSet<String>>,
) -> Result<(String, BTreeSet<String>)> {
    let mut lock: DocumentMut = text.parse()?;
    let packages =
        lock["package"].as_array_of_tables_mut().context("the lock file has no packages")?;
    for package in packages.iter_mut() {
        let name = field(package, "name").to_owned();
        let is_used = |entry: &str| match members.get(&name) {
            Some(used) => used.contains(entry),
            None => !ONLY_FOR_THE_COURSE.contains(&(&name, entry)),
        };
        if let Some(entries) = package.get_mut("dependencies").and_then(Item::as_array_mut) {
            entries.retain(|entry| {
                entry.as_str().and_then(|e| e.split(' ').next()).is_some_and(is_used)
            });
            for used in members.get(&name).into_iter().flatten() {
                add_if_missing(entries, used);
            }
            if entries.is_empty() {
                package.remove("dependencies");
            }
        }
    }

    let mut reached: BTreeSet<String> = members.keys().cloned().collect();
    let mut pending = Vec::from_iter(reached.iter().cloned());
    while let Some(entry) = pending.pop() {
        let package = packages.iter().find(|package| refers_to(&entry, package));
        let package = package.with_context(|| format!("the lock file lacks {entry}"))?;
        let entries = package.get("dependencies").and_then(Item::as_array).into_iter().flatten();
        let entries = entries.filter_map(|entry| entry.as_str().map(String::from));
        pending.extend(entries.filter(|entry| reached.insert(entry.clone())));
    }
    packages.retain(|package| reached.iter().any(|entry| refers_to(entry, package)));

    // Cargo leaves out the version of a package that is there only once, and would rewrite the file.
    let names: Vec<String> =
        packages.iter().map(|package| field(package, "name").to_owned()).collect();
    let mut text = lock.to_string();
    for entry in &reached {
        let name = entry.split(' ').next().unwrap_or_default();
        if names.iter().filter(|other| *other == name).count() == 1 {
            text = text.replace(&format!("\"{entry}\""), &format!("\"{name}\""));
        }
    }
    Ok((text, names.into_iter().collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_the_members_reach_is_kept() {
        let package = |name: &str, version: &str, needs: &str| {
            format!(
                "[[package]]\nname = \"{name}\"\nversion = \"{version}\"\ndependencies = [{needs}]\n"
            )
            .replace("dependencies = []\n", "")
        };
        let whole = [
            package("grader", "0.1.0", r#""leaf 2.0.0""#),
            package("lab", "0.1.0", r#""branch", "grader""#),
            package("branch", "1.0.0", r#""leaf 1.0.0""#),
            package("leaf", "1.0.0", ""),
            package("leaf", "2.0.0", ""),
        ];
        let members = BTreeMap::from([("lab".to_owned(), BTreeSet::from(["branch".to_owned()]))]);
        let (text, names) = prune(&whole.concat(), &members).unwrap();
        let kept = [
            package("lab", "0.1.0", r#""branch""#),
            package("branch", "1.0.0", r#""leaf""#),
            package("leaf", "1.0.0", ""),
        ];
        assert_eq!(text, kept.concat());
        assert_eq!(Vec::from_iter(names), ["branch", "lab", "leaf"]);
    }
}
