//! Records how cargo calls the compiler, and turns that into a command for any submission.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::files;
use crate::intake::STUDENT_CRATES;

/// Set for cargo's build of the handout. It names the folder for the recorded steps.
pub const RECORD_TO: &str = "RAFTLAB_RECORD_TO";
/// The packages whose calls of the compiler are recorded, in order.
pub fn packages() -> Vec<&'static str> {
    [&STUDENT_CRATES[..], &["graded-tests"]].concat()
}
/// The folder, within a submission's workspace, for what the compiler writes.
pub const OUT: &str = "out";
/// The folder, among the built dependencies, that holds the built skeletons.
pub const SKELETONS: &str = "skeletons";

/// Which of the student's crates a call of the compiler is given. It gets skeletons for the rest.
#[derive(Clone, Debug, Default)]
pub struct Crates {
    /// These have been compiled from the submission.
    pub own: Vec<&'static str>,
    /// These are not given at all, so that whatever uses one does not compile.
    pub withheld: Vec<&'static str>,
}

/// One call of the compiler.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    pub package: String,
    args: Vec<String>,
    /// What cargo tells a crate about itself, for `env!`.
    pub env: BTreeMap<String, String>,
}

/// If cargo started this process as a wrapper of the compiler, records the call and carries it out.
pub fn stand_in_for_compiler() -> Option<Result<ExitCode>> {
    let folder = env::var_os(RECORD_TO)?;
    Some(record(Path::new(&folder)))
}

fn record(folder: &Path) -> Result<ExitCode> {
    let mut words = env::args_os().skip(1);
    let compiler = words.next().context("cargo named no compiler")?;
    let args: Vec<OsString> = words.collect();
    let package = env::var("CARGO_PKG_NAME").unwrap_or_default();
    if packages().contains(&package.as_str()) && args.iter().any(|arg| arg == "--out-dir") {
        let text = |word: &OsString| word.to_string_lossy().into_owned();
        let mut env: BTreeMap<_, _> =
            env::vars_os().map(|(key, value)| (text(&key), text(&value))).collect();
        env.retain(|key, _| key.starts_with("CARGO_PKG_") || key == "CARGO_CRATE_NAME");
        let step = Step { package, args: args.iter().map(text).collect(), env };
        files::replace_json(&folder.join(&step.package), &step)?;
    }
    let status = Command::new(compiler).args(args).status().context("cannot run the compiler")?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Step {
    /// The name of the crate, and so of the test binary.
    pub fn crate_name(&self) -> &str {
        self.env.get("CARGO_CRATE_NAME").unwrap_or(&self.package)
    }

    /// Whether the package's manifest lets it use the crate `name`.
    pub fn is_given(&self, name: &str) -> bool {
        let is_it = |value: &str| value.split_once('=').is_some_and(|(given, _)| given == name);
        self.args.windows(2).any(|pair| pair[0] == "--extern" && is_it(&pair[1]))
    }

    /// The arguments for a submission: cargo's own, except for where files are, how messages look,
    /// and that `unsafe` is forbidden.
    pub fn args(&self, dependencies: &Path, crates: &Crates) -> Vec<String> {
        const DROPPED_FLAGS: [&str; 5] =
            ["--error-format", "--json", "--emit", "--diagnostic-width", "--color"];
        const DROPPED_OPTIONS: [&str; 5] =
            ["extra-filename", "incremental", "debuginfo", "strip", "codegen-units"];
        let name_of = |arg: &str| arg.split('=').next().unwrap_or_default().to_owned();

        let mut args = Vec::new();
        let mut recorded = self.args.iter().peekable();
        while let Some(arg) = recorded.next() {
            let value = recorded.peek().map_or("", |value| value.as_str());
            let replacement = match arg.as_str() {
                "--out-dir" => None,
                "-L" if value.starts_with("dependency=") => None,
                "-C" if DROPPED_OPTIONS.contains(&name_of(value).as_str()) => None,
                "--extern" => relocate(value, dependencies, crates),
                _ => {
                    args.extend(
                        (!DROPPED_FLAGS.contains(&name_of(arg).as_str())).then(|| arg.clone()),
                    );
                    continue;
                }
            };
            recorded.next();
            args.extend(replacement.into_iter().flat_map(|value| [arg.clone(), value]));
        }
        args.extend([format!("--out-dir={OUT}"), format!("-Ldependency={OUT}")]);
        for folder in [dependencies, &dependencies.join(SKELETONS)] {
            args.push(format!("-Ldependency={}", folder.display()));
        }
        let fixed = [
            "-Ccodegen-units=1",
            "-Cstrip=debuginfo",
            "--color=never",
            "-Awarnings",
            "-Funsafe_code",
        ];
        args.extend(fixed.map(String::from));
        args
    }
}

/// Points `name=path` at the submission's own crate, at a skeleton, or at the copy of a dependency.
fn relocate(value: &str, dependencies: &Path, crates: &Crates) -> Option<String> {
    let Some((name, path)) = value.split_once('=') else { return Some(value.to_owned()) };
    let path = if crates.withheld.contains(&name) {
        return None;
    } else if crates.own.contains(&name) {
        PathBuf::from(OUT).join(library(name))
    } else if STUDENT_CRATES.contains(&name) {
        dependencies.join(SKELETONS).join(library(name))
    } else {
        dependencies.join(Path::new(path).file_name().unwrap_or_default())
    };
    Some(format!("{name}={}", path.display()))
}

/// The file that a [`Step`] makes of a student's crate.
pub fn library(name: &str) -> String {
    format!("lib{name}.rlib")
}
