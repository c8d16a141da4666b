//! Compiles one submission, in the sandbox.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use labtest::suspects::{self, Suspect};

use super::Toolchain;
use super::recipe::{Crates, OUT, Step};
use crate::files;
use crate::grade::results::BuildError;
use crate::handout::student_crate;
use crate::intake::{Files, STUDENT_CRATES, Sources};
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

/// What came of compiling a submission.
#[derive(Debug)]
pub struct Built {
    /// The test binary, unless none of the student's work could be compiled.
    pub program: Option<PathBuf>,
    /// What is wrong with the crates that are not in it.
    pub error: Option<BuildError>,
}

/// One submission on its way through the compiler.
struct Build<'a> {
    toolchain: &'a Toolchain,
    folder: &'a Path,
    sandbox: Sandbox,
    budget: Budget,
    /// Those that have compiled, and those that have not.
    crates: Crates,
    error: Option<BuildError>,
}

impl Toolchain {
    /// Builds the tests in `folder`, from the handout with the student's sources in place of its
    /// own. A crate that does not compile is left out, and so is each crate that uses it.
    pub fn compile(
        &self,
        folder: &Path,
        sources: &Sources,
        sandbox: Sandbox,
        budget: Budget,
    ) -> Result<Built> {
        let mut build = Build {
            toolchain: self,
            folder,
            sandbox,
            budget,
            crates: Crates::default(),
            error: None,
        };
        let written = build.lay_out(sources)?;
        let own: Vec<String> = written.iter().map(|name| format!("{name}/src")).collect();
        let suspects = suspects::find(folder, &Vec::from_iter(own.iter().map(String::as_str)));
        files::replace_json(&folder.join(OUT).join(SUSPECTS_FILE), &suspects)?;
        sandbox.give(&folder.join(OUT))?;

        for (name, step) in STUDENT_CRATES.into_iter().zip(&self.steps) {
            if written.contains(&name) {
                build.compile_crate(name, step)?;
            }
        }
        let program = build.link(self.steps.last().context("nothing was recorded")?)?;
        if let Some(error) = &mut build.error {
            error.is_total = program.is_none();
        }
        Ok(Built { program, error: build.error })
    }

    /// Whether these sources of the crate `name` are the skeleton, as it was handed out.
    fn is_skeleton(&self, name: &str, own: &Files) -> bool {
        let skeleton =
            self.handout.files.iter().filter(|(path, _)| student_crate(path) == Some(name));
        let own = own.iter().map(|(path, bytes)| (format!("{name}/src/{path}"), bytes));
        own.eq(skeleton.map(|(path, bytes)| (path.clone(), bytes)))
    }
}

impl Build<'_> {
    /// Writes the files that the steps read, and returns the crates that are to be compiled.
    fn lay_out(&mut self, sources: &Sources) -> Result<Vec<&'static str>> {
        files::create_folder(&self.folder.join(OUT))?;
        for (path, bytes) in &self.toolchain.handout.files {
            if path.starts_with("tests/graded/") {
                files::write(&self.folder.join(path), bytes)?;
            }
        }
        let mut written = Vec::new();
        for (&name, own) in &sources.crates {
            if self.toolchain.is_skeleton(name, own) {
                continue;
            }
            match write_crate(self.folder, name, own)? {
                None => written.push(name),
                Some(error) => self.leave_out(name, error),
            }
        }
        Ok(written)
    }

    fn compile_crate(&mut self, name: &'static str, step: &Step) -> Result<()> {
        let Some(mut error) = self.run(step, &self.crates)? else {
            self.crates.own.push(name);
            return Ok(());
        };
        if let Some(missing) = self.crates.withheld.iter().find(|other| step.is_given(other)) {
            // Most of the compiler's messages would only say that the other crate is missing.
            error.text = format!("{name} does not compile without {missing}.\n");
        }
        self.leave_out(name, error);
        Ok(())
    }

    /// Builds the test binary. A crate can compile and yet not fit the tests, say by lacking a type.
    fn link(&mut self, step: &Step) -> Result<Option<PathBuf>> {
        let with = |own: &[&'static str]| Crates { own: own.to_vec(), withheld: Vec::new() };
        loop {
            let own = self.crates.own.clone();
            if own.is_empty() && self.error.is_some() {
                return Ok(None);
            }
            let Some(error) = self.run(step, &with(&own))? else {
                let program = self.folder.join(OUT).join(step.crate_name());
                self.sandbox.seal(&program)?;
                return Ok(Some(program));
            };
            if own.len() > 1 {
                for &name in &own {
                    if let Some(error) = self.run(step, &with(&[name]))? {
                        self.leave_out(name, error);
                    }
                }
            }
            if self.crates.own == own {
                self.crates.own.clear();
                self.crates.withheld.extend(own);
                self.add_error(error);
            }
        }
    }

    fn leave_out(&mut self, name: &'static str, error: BuildError) {
        self.crates.own.retain(|own| *own != name);
        self.crates.withheld.push(name);
        self.add_error(error);
    }

    /// The first error gives the summary, and all give their text.
    fn add_error(&mut self, error: BuildError) {
        let mut all = match self.error.take() {
            None => error,
            Some(first) => BuildError {
                timed_out: first.timed_out || error.timed_out,
                text: format!("{}\n{}", first.text, error.text),
                ..first
            },
        };
        all.crates = self.crates.withheld.iter().map(|&name| name.to_owned()).collect();
        self.error = Some(all);
    }

    fn run(&self, step: &Step, crates: &Crates) -> Result<Option<BuildError>> {
        let Build { toolchain, folder, sandbox, budget, .. } = *self;
        let mut command = vec![toolchain.sysroot.join("bin/rustc").into()];
        command.extend(step.args(&toolchain.dependencies, crates).into_iter().map(OsString::from));
        let mut env: Vec<_> =
            step.env.iter().map(|(key, value)| (key.into(), value.into())).collect();
        let search = std::env::join_paths([
            &*toolchain.linker_folder,
            Path::new("/usr/bin"),
            Path::new("/bin"),
        ])?;
        env.push(("PATH".into(), search));
        env.push(("TMPDIR".into(), folder.join(OUT).into()));
        env.push(("CARGO_MANIFEST_DIR".into(), folder.join(&step.package).into()));
        let job = Job {
            command,
            env,
            folder,
            read: toolchain.readable(),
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
        Ok(Some(BuildError { timed_out, ..build_error(&summary, text) }))
    }
}

fn is_full(folder: &Path) -> bool {
    fs::write(folder.join("probe"), vec![1; 64 << 20]).is_err()
}

fn build_error(summary: &str, text: String) -> BuildError {
    let summary = one_line(summary);
    BuildError { is_total: true, crates: Vec::new(), timed_out: false, summary, text }
}

/// Writes the sources of the crate `name`, or says which of them cannot be a file.
fn write_crate(folder: &Path, name: &str, own: &Files) -> Result<Option<BuildError>> {
    use std::io::ErrorKind::{AlreadyExists, InvalidFilename, IsADirectory, NotADirectory};
    for (path, bytes) in own {
        let path = format!("{name}/src/{path}");
        let Err(error) = files::write(&folder.join(&path), bytes) else { continue };
        // A name can be too long, or be both a file and a folder.
        return match error.downcast_ref::<std::io::Error>().map(std::io::Error::kind) {
            Some(kind @ (AlreadyExists | InvalidFilename | IsADirectory | NotADirectory)) => {
                let text = format!("{path} cannot be a file: {kind}");
                Ok(Some(build_error(&text, text.clone())))
            }
            _ => Err(error),
        };
    }
    Ok(None)
}
