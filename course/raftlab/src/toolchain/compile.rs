//! Compiles one submission, in the sandbox.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use labtest::suspects::{self, Suspect};

use super::Toolchain;
use super::recipe::{OUT, Step};
use crate::files;
use crate::grade::results::BuildError;
use crate::handout::{Handout, student_crate};
use crate::intake::Sources;
use crate::output::one_line;
use crate::sandbox::{Budget, Ending, Job, Line, Overrun, Sandbox};

/// How much of the compiler's messages a report shows.
const SHOWN_BYTES: usize = 16 << 10;
/// Lies beside the test binary.
const SUSPECTS_FILE: &str = "suspects.json";

/// The places in the sources of `program`, a test binary, to which a report may point.
pub fn suspects_of(program: &Path) -> Result<Vec<Suspect>> {
    let path = program.with_file_name(SUSPECTS_FILE);
    let json = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(serde_json::from_slice(&json)?)
}

impl Toolchain {
    /// Builds the tests in `folder`, from the handout with the student's sources in place of its
    /// own. Returns the test binary, or what is wrong with the sources.
    pub fn compile(
        &self,
        folder: &Path,
        sources: &Sources,
        sandbox: Sandbox,
        budget: Budget,
    ) -> Result<Result<PathBuf, BuildError>> {
        if let Err(error) = lay_out(folder, &self.handout, sources)? {
            return Ok(Err(error));
        }
        let own: Vec<String> = sources.crates.keys().map(|name| format!("{name}/src")).collect();
        let suspects = suspects::find(folder, &Vec::from_iter(own.iter().map(String::as_str)));
        files::replace_json(&folder.join(OUT).join(SUSPECTS_FILE), &suspects)?;
        sandbox.give(&folder.join(OUT))?;
        for step in &self.steps {
            if let Some(error) = self.run(step, folder, sandbox, budget)? {
                return Ok(Err(error));
            }
        }
        let program =
            folder.join(OUT).join(self.steps.last().context("nothing was recorded")?.crate_name());
        sandbox.seal(&program)?;
        Ok(Ok(program))
    }

    fn run(
        &self,
        step: &Step,
        folder: &Path,
        sandbox: Sandbox,
        budget: Budget,
    ) -> Result<Option<BuildError>> {
        let mut command = vec![self.sysroot.join("bin/rustc").into()];
        command.extend(step.args(&self.dependencies).into_iter().map(OsString::from));
        let mut env: Vec<_> =
            step.env.iter().map(|(key, value)| (key.into(), value.into())).collect();
        let search =
            std::env::join_paths([&*self.linker_folder, Path::new("/usr/bin"), Path::new("/bin")])?;
        env.push(("PATH".into(), search));
        env.push(("TMPDIR".into(), folder.join(OUT).into()));
        env.push(("CARGO_MANIFEST_DIR".into(), folder.join(&step.package).into()));
        let job = Job {
            command,
            env,
            folder,
            read: self.readable(),
            may_spawn: true,
            input: b"",
            budget,
        };

        let mut text = String::new();
        let ending = sandbox.run(job, &mut |line| {
            if text.len() < SHOWN_BYTES {
                text += &String::from_utf8_lossy(&line[..line.len().min(SHOWN_BYTES)]);
                text += if text.len() < SHOWN_BYTES { "\n" } else { "\n(The rest is left out.)\n" };
            }
            Line::Output
        })?;
        let text = text.replace(&format!("{}/", folder.display()), "");
        // The machine's trouble must not become a student's grade.
        anyhow::ensure!(
            ending == Ending::Exited(0) || !(text.contains("(os error 28)") && is_full(folder)),
            "there is no space left in {}",
            folder.display()
        );
        let summary = match ending {
            Ending::Exited(0) => return Ok(None),
            Ending::Exited(_) => {
                text.lines().find(|line| line.starts_with("error")).unwrap_or("error").into()
            }
            Ending::Signalled(signal) => format!("the compiler ended with signal {signal}"),
            Ending::Stopped(overrun) => format!("the compiler {}", budget.describe(overrun)),
        };
        let timed_out = matches!(ending, Ending::Stopped(Overrun::Time | Overrun::Sleep));
        Ok(Some(BuildError { is_total: true, timed_out, summary: one_line(&summary), text }))
    }
}

fn is_full(folder: &Path) -> bool {
    fs::write(folder.join("probe"), vec![1; 64 << 20]).is_err()
}

/// Writes the part of a fresh handout that the three steps read.
fn lay_out(folder: &Path, handout: &Handout, sources: &Sources) -> Result<Result<(), BuildError>> {
    files::create_folder(&folder.join(OUT))?;
    for (path, bytes) in &handout.files {
        let is_skeleton_used =
            student_crate(path).is_some_and(|name| !sources.crates.contains_key(name));
        if is_skeleton_used || path.starts_with("tests/graded/") {
            files::write(&folder.join(path), bytes)?;
        }
    }
    for (name, own) in &sources.crates {
        for (path, bytes) in own {
            let path = format!("{name}/src/{path}");
            let Err(error) = files::write(&folder.join(&path), bytes) else { continue };
            // A name can be too long, or be both a file and a folder.
            use std::io::ErrorKind::{AlreadyExists, InvalidFilename, IsADirectory, NotADirectory};
            match error.downcast_ref::<std::io::Error>().map(std::io::Error::kind) {
                Some(kind @ (AlreadyExists | InvalidFilename | IsADirectory | NotADirectory)) => {
                    let text = format!("{path} cannot be a file: {kind}");
                    return Ok(Err(BuildError {
                        is_total: true,
                        timed_out: false,
                        summary: one_line(&text),
                        text,
                    }));
                }
                _ => return Err(error),
            }
        }
    }
    Ok(Ok(()))
}
