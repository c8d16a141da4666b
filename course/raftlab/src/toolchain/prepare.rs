//! Has cargo build a bare handout, and keeps what submissions need of it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use walkdir::WalkDir;

use super::recipe::{Crates, OUT, RECORD_TO, SKELETONS, Step, library, packages};
use crate::files;
use crate::handout::{Handout, student_crate};
use crate::intake::STUDENT_CRATES;

/// Written last, so it also says that its folder is complete.
const STEPS_FILE: &str = "steps.json";

/// What cargo says of a crate that it has built.
#[derive(Deserialize)]
struct Artifact {
    target: Target,
    filenames: Vec<PathBuf>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
}

/// Fills `folder` with the built dependencies unless it has them, and returns the recorded steps.
/// The caller holds the cache's lock.
pub fn dependencies(
    cache: &Path,
    folder: &Path,
    handout: &Handout,
    sysroot: &Path,
    jobs: usize,
) -> Result<Vec<Step>> {
    let steps_file = folder.join(STEPS_FILE);
    if let Some(steps) =
        files::read_if_present(&steps_file)?.and_then(|s| serde_json::from_slice(&s).ok())
    {
        return Ok(steps);
    }
    eprintln!("Building the tests and their dependencies, once, in {}", cache.display());
    let workspace = cache.join("workspace");
    mirror(&workspace, handout)?;
    let recorded = tempfile::tempdir_in(cache)?;

    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    // Settings such as overflow checks can change a verdict, so only the handout's own apply.
    for (key, _) in
        std::env::vars_os().filter(|(key, _)| key.to_string_lossy().starts_with("CARGO_PROFILE_"))
    {
        cargo.env_remove(key);
    }
    let output = cargo
        .args(["test", "--no-run", "--quiet", "--message-format=json-render-diagnostics"])
        .args(["--package=graded-tests", &format!("--jobs={jobs}")])
        .current_dir(&workspace)
        .env("CARGO_TARGET_DIR", cache.join("target"))
        .env("CARGO_ENCODED_RUSTFLAGS", "")
        .env("CARGO_INCREMENTAL", "0")
        .env("RUSTC", sysroot.join("bin/rustc"))
        .env("RUSTC_WRAPPER", std::env::current_exe()?)
        .env(RECORD_TO, recorded.path())
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    ensure!(
        output.status.success(),
        "cargo could not build the handout; the first build downloads crates"
    );

    files::create_folder(folder)?;
    let artifacts = output
        .stdout
        .split(|&byte| byte == b'\n')
        .filter_map(|line| serde_json::from_slice(line).ok());
    for Artifact { target, filenames } in artifacts {
        let is_library =
            target.kind.iter().any(|kind| kind.ends_with("lib") || kind == "proc-macro");
        for file in
            filenames.iter().filter(|_| is_library && !packages().contains(&target.name.as_str()))
        {
            fs::copy(file, folder.join(file.file_name().unwrap_or_default()))
                .with_context(|| format!("cannot copy {}", file.display()))?;
        }
    }
    let step = |package| {
        let json = fs::read(recorded.path().join(package))
            .with_context(|| format!("cargo did not compile {package}"))?;
        Ok(serde_json::from_slice(&json)?)
    };
    let steps: Vec<Step> = packages().into_iter().map(step).collect::<Result<_>>()?;
    for step in &steps[..STUDENT_CRATES.len()] {
        build_skeleton(step, &workspace, folder, sysroot)?;
    }
    files::replace_json(&steps_file, &steps)?;
    Ok(steps)
}

/// Builds a skeleton once for all submissions. It is not given the student's other crates, so it fits
/// any version of them, and its metadata lets it be linked beside a student's crate of the same name.
fn build_skeleton(step: &Step, workspace: &Path, folder: &Path, sysroot: &Path) -> Result<()> {
    let alone = Crates { own: Vec::new(), withheld: STUDENT_CRATES.to_vec() };
    files::create_folder(&workspace.join(OUT))?;
    let status = Command::new(sysroot.join("bin/rustc"))
        .args(step.args(folder, &alone))
        .arg("-Cmetadata=skeleton")
        .envs(&step.env)
        .current_dir(workspace)
        .status()
        .context("cannot run the compiler")?;
    let name = &step.package;
    ensure!(status.success(), "the skeleton of {name} must build without the other student crates");
    let built = fs::read(workspace.join(OUT).join(library(name)))?;
    files::replace(&folder.join(SKELETONS).join(library(name)), built)
}

/// Makes `folder` hold the handout and nothing else. Unchanged files keep their times, so that cargo
/// can reuse its work; but the student's crates must be compiled to be recorded.
fn mirror(folder: &Path, handout: &Handout) -> Result<()> {
    for entry in
        WalkDir::new(folder).into_iter().flatten().filter(|entry| entry.file_type().is_file())
    {
        if !handout.files.contains_key(&*entry.path().strip_prefix(folder)?.to_string_lossy()) {
            fs::remove_file(entry.path())?;
        }
    }
    for (name, bytes) in &handout.files {
        let path = folder.join(name);
        if student_crate(name).is_some() || files::read_if_present(&path)?.as_ref() != Some(bytes) {
            files::write(&path, bytes)?;
        }
    }
    Ok(())
}
