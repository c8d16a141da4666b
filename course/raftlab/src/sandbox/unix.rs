//! The steps by which a process becomes a confined job.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{Context, Result};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::Policy;

/// Simulated threads reserve far more addresses than they touch, so this is only a backstop. The
/// limit that counts is the one on resident memory.
#[cfg(target_os = "linux")]
const ADDRESS_SPACE: u64 = 64 << 30;
const OPEN_FILES: u64 = 1024;

pub fn enter(policy: &Policy, command: &[OsString]) -> Result<()> {
    lower(Resource::Core, 0)?;
    lower(Resource::Fsize, policy.file_bytes)?;
    lower(Resource::Nofile, OPEN_FILES)?;
    #[cfg(target_os = "linux")]
    {
        lower(Resource::As, ADDRESS_SPACE)?;
        super::linux::confine(policy)?;
    }
    #[cfg(not(target_os = "linux"))]
    {
        anyhow::ensure!(policy.sandbox.user.is_none(), "--run-as needs Linux");
        anyhow::ensure!(policy.sandbox.best_effort, "only Linux has Landlock");
    }
    let Some((program, args)) = command.split_first() else { return Ok(()) };
    let error = Command::new(program).args(args).exec();
    Err(error).with_context(|| format!("cannot run {}", program.display()))
}

fn lower(resource: Resource, limit: u64) -> Result<()> {
    let limit = Some(getrlimit(resource).maximum.map_or(limit, |maximum| maximum.min(limit)));
    setrlimit(resource, Rlimit { current: limit, maximum: limit })
        .with_context(|| format!("cannot set the limit {resource:?}"))
}
