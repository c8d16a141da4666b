//! Runs the compiler, or a student's tests, confined and within limits.
//!
//! The grader starts a copy of itself, which gives up its rights as a [`Policy`] says and then
//! becomes the program. Landlock limits the files that it can open, and a seccomp filter takes away
//! sockets and whatever else Landlock does not cover. The grader watches its time, memory, threads,
//! output and files from outside.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(unix)]
mod supervise;
#[cfg(unix)]
mod unix;
#[cfg(unix)]
mod usage;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
pub use labtest::supervision::Overrun;
use serde::{Deserialize, Serialize};

/// The hidden subcommand that calls [`enter`].
pub const SUBCOMMAND: &str = "confine";

/// The most threads of the operating system that a job may have.
pub const MAX_THREADS: u64 = 256;
/// The most files that a job may have in its folder.
pub const MAX_FILES: usize = 2_000;

/// What a confined program may do.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Policy {
    /// Files and folders that it may read and execute.
    pub read: Vec<PathBuf>,
    /// The one folder in which it may write.
    pub write: Option<PathBuf>,
    /// Whether it may start processes, as the compiler must.
    pub may_spawn: bool,
    /// The size of the largest file that it may write.
    pub file_bytes: u64,
    /// How it is kept apart.
    pub sandbox: Sandbox,
}

/// What a job may use.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Time spent computing or asleep since the last [`Line::Progress`]. Waiting for a processor
    /// does not count, so a busy machine takes nothing from it.
    pub time: Duration,
    /// How much of that time may be sleep.
    pub sleep: Duration,
    /// Resident memory, in bytes.
    pub memory: u64,
    /// Bytes printed since the last [`Line::Headway`] or [`Line::Progress`].
    pub output: u64,
    /// Bytes in its folder.
    pub disk: u64,
}

/// A program to run.
pub struct Job<'a> {
    /// The program, then its arguments.
    pub command: Vec<OsString>,
    /// Its whole environment.
    pub env: Vec<(OsString, OsString)>,
    /// Its working folder, the only one in which it may write.
    pub folder: &'a Path,
    /// What else it may read.
    pub read: Vec<PathBuf>,
    /// Whether it may start processes.
    pub may_spawn: bool,
    /// Its standard input; at most a pipe's worth.
    pub input: &'a [u8],
    /// What it may use.
    pub budget: Budget,
}

/// What the caller makes of a line that a job printed.
pub enum Line {
    /// It counts towards the budget for output.
    Output,
    /// It shows that the job is not printing in an endless loop, and restarts the count of output.
    Headway,
    /// It shows that the job got on, and restarts the job's clock too.
    Progress,
}

impl Budget {
    /// What a job did that overran this or a fixed limit, as in "used more than 512 MiB of memory".
    pub fn describe(self, overrun: Overrun) -> String {
        match overrun {
            Overrun::Time => format!("was stopped after {} s", self.time.as_secs_f64()),
            Overrun::Sleep => format!("was blocked for more than {} s", self.sleep.as_secs_f64()),
            Overrun::Memory => format!("used more than {} MiB of memory", self.memory >> 20),
            Overrun::Output => format!("printed more than {} MiB", self.output >> 20),
            Overrun::Disk => {
                format!("wrote more than {} MiB or {MAX_FILES} files to disk", self.disk >> 20)
            }
            Overrun::Threads => {
                format!("started more than {MAX_THREADS} threads of the operating system")
            }
        }
    }
}

/// How a job ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// By itself, with this status.
    Exited(i32),
    /// By this signal, which the grader did not send.
    Signalled(i32),
    /// The grader stopped it.
    Stopped(Overrun),
}

/// How student code is kept apart from the machine.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Sandbox {
    /// Whether to go on with as much confinement as the system offers, which may be none.
    best_effort: bool,
    /// The user and group to run as.
    user: Option<u32>,
}

impl Sandbox {
    /// Checks that jobs can be confined here, unless `allow_unconfined` accepts that they cannot.
    /// The second value says what is missing, if anything is.
    pub fn new(allow_unconfined: bool, user: Option<u32>) -> Result<(Sandbox, Option<String>)> {
        ensure!(cfg!(unix), "grading needs Linux; on Windows, run it inside WSL 2");
        let lenient = Sandbox { best_effort: true, user };
        if let Some(reason) = lenient.obstacle()? {
            bail!("cannot start student code: {reason}");
        }
        let strict = Sandbox { best_effort: false, user };
        match strict.obstacle()? {
            None => Ok((strict, None)),
            Some(reason) if allow_unconfined => Ok((lenient, Some(reason))),
            Some(reason) => bail!(
                "student code cannot be confined here: {reason}\n\
                 Grade on Linux 5.13 or later with Landlock enabled, or pass --allow-unconfined \
                 on a machine that holds nothing of value."
            ),
        }
    }

    /// Enters the sandbox in a process of its own, and says why that failed, if it did.
    fn obstacle(self) -> Result<Option<String>> {
        let policy = Policy { sandbox: self, file_bytes: 1, ..Policy::default() };
        let output = helper(&policy)?.output().context("cannot start a copy of raftlab")?;
        let reason = String::from_utf8_lossy(&output.stderr);
        Ok((!output.status.success()).then(|| reason.trim().trim_start_matches("error: ").into()))
    }

    /// Runs a job to its end, and gives `on_line` each line of its standard output and error.
    pub fn run(self, job: Job<'_>, on_line: &mut dyn FnMut(&[u8]) -> Line) -> Result<Ending> {
        let policy = Policy {
            read: job.read.clone(),
            write: Some(job.folder.to_owned()),
            may_spawn: job.may_spawn,
            file_bytes: job.budget.disk,
            sandbox: self,
        };
        let mut command = helper(&policy)?;
        command.args(&job.command).envs(job.env.iter().cloned()).current_dir(job.folder);
        self.give(job.folder)?;
        #[cfg(unix)]
        return supervise::run(command, &job, on_line);
        #[cfg(not(unix))]
        {
            let _ = on_line;
            bail!("grading needs Linux")
        }
    }

    /// Hands a folder over to the user that jobs run as.
    pub fn give(self, folder: &Path) -> Result<()> {
        #[cfg(unix)]
        std::os::unix::fs::chown(folder, self.user, self.user)?;
        #[cfg(not(unix))]
        let _ = folder;
        Ok(())
    }

    /// Lets a job run `program` but not read it. Linux then closes the process's own memory file
    /// to it, which matters where there is no Landlock to hide `/proc`.
    pub fn seal(self, program: &Path) -> Result<()> {
        #[cfg(unix)]
        if self.user.is_some() {
            use std::os::unix::fs::{PermissionsExt, chown};
            chown(program, Some(0), Some(0))?;
            std::fs::set_permissions(program, std::fs::Permissions::from_mode(0o711))?;
        }
        #[cfg(not(unix))]
        let _ = program;
        Ok(())
    }
}

/// The folders of the system's shared libraries, which every program needs.
pub fn libraries() -> Vec<PathBuf> {
    let paths = ["/lib", "/lib64", "/usr/lib", "/usr/lib64", "/etc/ld.so.cache", "/nix/store"];
    paths.map(PathBuf::from).into()
}

fn helper(policy: &Policy) -> Result<Command> {
    // The link in /proc still works after the file has been replaced by a newer build.
    let myself = match cfg!(target_os = "linux") {
        true => PathBuf::from("/proc/self/exe"),
        false => std::env::current_exe()?,
    };
    let mut command = Command::new(myself);
    command.env_clear().arg(SUBCOMMAND).arg(serde_json::to_string(policy)?).arg("--");
    Ok(command)
}

/// Confines this process for good, and replaces it by `command` unless that is empty.
pub fn enter(policy: &Policy, command: &[OsString]) -> Result<()> {
    #[cfg(unix)]
    return unix::enter(policy, command);
    #[cfg(not(unix))]
    bail!("cannot confine {command:?} to {policy:?} on this system")
}
