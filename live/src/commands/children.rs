//! The processes that `cargo lab cluster` starts. None outlives it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};

use super::serve::READY;
use crate::console;

/// One server's process. Dropping this kills it, which a server must survive anyway.
pub struct ServerProcess {
    child: Child,
    listens: Arc<AtomicBool>,
}

impl ServerProcess {
    pub fn start(folder: &Path, id: usize) -> Result<ServerProcess> {
        let mut command =
            Command::new(std::env::current_exe().context("cannot find this program")?);
        let mut data = std::ffi::OsString::from("--data=");
        data.push(folder);
        command.args(["serve", "--child", "--id", &id.to_string()]).arg(data);
        // The child ends when its stdin does, so it goes even if this process gets SIGKILL.
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        // Ctrl-C then reaches only this process, and does not look like the death of a server.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.spawn().with_context(|| format!("cannot start S{id}"))?;

        let listens = Arc::new(AtomicBool::new(false));
        let (stdout, flag) = (child.stdout.take().expect("it is piped"), listens.clone());
        std::thread::spawn(move || relay(stdout, id, &flag));
        Ok(ServerProcess { child, listens })
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn listens(&self) -> bool {
        self.listens.load(Ordering::Relaxed)
    }

    /// How the process has ended, if it has.
    pub fn ending(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok()?
    }
}

impl Drop for ServerProcess {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Passes on what the solution prints. It goes to stderr, since stdout may be for JSON alone.
fn relay(stdout: ChildStdout, id: usize, listens: &AtomicBool) {
    for line in BufReader::new(stdout).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        match line.strip_suffix(READY) {
            Some(before) => {
                if !before.is_empty() {
                    console::note(format_args!("S{id}: {before}"));
                }
                listens.store(true, Ordering::Relaxed);
            }
            None => console::note(format_args!("S{id}: {line}")),
        }
    }
}
