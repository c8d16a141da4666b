//! Finds out before the grader does whether a submission stands alone.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use super::{Error, Files, at, collect};

/// Where a handout records its version and the [`fingerprint`] of each official file.
pub const WORKSPACE_RECORD: &str = ".raftlab/workspace.json";
/// Where a handout keeps the manifest of each of the student's crates, as `<crate>.toml`.
pub const OFFICIAL_MANIFESTS: &str = ".raftlab/manifests";

/// Tells an edited file from an official one. It is FNV-1a, and passes over carriage returns,
/// which git adds on Windows. Workspaces store it, so it cannot be left to a crate that may change.
pub fn fingerprint(bytes: &[u8]) -> String {
    let mix = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", bytes.iter().filter(|&&byte| byte != b'\r').fold(0xcbf2_9ce4_8422_2325, mix))
}

/// What students' commands need of the [`WORKSPACE_RECORD`].
#[derive(Default, serde::Deserialize)]
struct Record {
    files: BTreeMap<String, String>,
    #[serde(default)]
    added_labs: Vec<String>,
}

impl Record {
    /// Is empty if the file is missing or damaged.
    fn read(root: &Path) -> Record {
        let json = fs::read(root.join(WORKSPACE_RECORD)).unwrap_or_default();
        serde_json::from_slice(&json).unwrap_or_default()
    }
}

/// The tags of the labs that updates have added to the workspace at `root`.
pub fn added_labs(root: &Path) -> Vec<String> {
    Record::read(root).added_labs
}

/// The official sources and manifests that differ from what was handed out.
pub fn edited_files(root: &Path) -> Vec<String> {
    let mut files = Record::read(root).files;
    files.retain(|path, official| {
        let is_code = path.ends_with(".rs") || path.ends_with("Cargo.toml");
        is_code && fs::read(root.join(path)).is_ok_and(|bytes| fingerprint(&bytes) != *official)
    });
    files.into_keys().collect()
}

/// Type-checks a copy of the workspace in which the student's crates have only the submitted files
/// and their official manifests.
pub fn build(root: &Path, own: &[&str], submitted: &Files) -> Result<(), Error> {
    let crates: Vec<&str> = own.iter().filter_map(|folder| folder.split('/').next()).collect();
    let mut files = submitted.clone();
    let wanted = |name: &str| !name.starts_with('.') && name != "target" && name != "node_modules";
    for entry in fs::read_dir(root).map_err(at(root))?.flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_part = entry.path().join("Cargo.toml").exists() || name.starts_with("Cargo.");
        let holds_crates = || {
            fs::read_dir(entry.path())
                .into_iter()
                .flatten()
                .flatten()
                .any(|e| e.path().join("Cargo.toml").exists())
        };
        if wanted(&name) && !crates.contains(&name.as_str()) && (is_part || holds_crates()) {
            collect(root, &name, &wanted, &mut files)?;
        }
    }
    for name in crates {
        let (manifest, official) =
            (format!("{name}/Cargo.toml"), format!("{OFFICIAL_MANIFESTS}/{name}.toml"));
        let bytes = fs::read(root.join(official)).or_else(|_| fs::read(root.join(&manifest)));
        files.insert(manifest.clone(), bytes.map_err(at(Path::new(&manifest)))?);
    }

    // The copy keeps its files' times and has a target folder of its own, so a second check is quick.
    let folder = root.join("target/lab/submit");
    let copy = folder.join("workspace");
    if copy.exists() {
        let mut earlier = Files::new();
        collect(&folder, "workspace", &|_| true, &mut earlier)?;
        for path in earlier.keys().filter(|path| !files.contains_key(&path["workspace/".len()..])) {
            fs::remove_file(folder.join(path)).map_err(at(&folder))?;
        }
    }
    for (path, bytes) in &files {
        let path = copy.join(path);
        if fs::read(&path).ok().as_ref() != Some(bytes) {
            path.parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::write(&path, bytes))
                .map_err(at(&path))?;
        }
    }
    let cargo = std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
    let mut check = Command::new(&cargo);
    check.args(["check", "--quiet", "--target-dir"]).arg(folder.join("target")).current_dir(&copy);
    if check.status().map_err(at(Path::new(&cargo)))?.success() {
        Ok(())
    } else {
        Err(Error::DoesNotBuild)
    }
}
