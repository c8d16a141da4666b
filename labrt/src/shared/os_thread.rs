//! What Linux tells of the OS thread that runs a simulation. Elsewhere nothing is known.
//!
//! The crate procfs could read these two files, but every student would have to build it.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

/// Linux reports processor time in hundredths of a second on every architecture.
const CLOCK_TICK: Duration = Duration::from_millis(10);
/// The number of the system call `write`.
const WRITE: &str = if cfg!(target_arch = "x86_64") { "1" } else { "64" };

/// The thread's folder in `/proc`.
pub(super) struct OsThread(PathBuf);

#[derive(Default)]
pub(crate) struct OsStatus {
    /// A thread that is only starved of processor time is not asleep, so a busy machine cannot make
    /// this true.
    pub is_asleep: bool,
    /// Whether it sleeps because nobody is reading standard output or standard error.
    pub is_printing: bool,
    pub processor_time: Option<Duration>,
}

impl OsThread {
    pub(super) fn current() -> Option<OsThread> {
        Some(OsThread(PathBuf::from("/proc").join(fs::read_link("/proc/thread-self").ok()?)))
    }

    pub(super) fn status(&self) -> Option<OsStatus> {
        let stat = fs::read_to_string(self.0.join("stat")).ok()?;
        // proc(5) numbers the fields from 1. The second is a name, which may hold anything.
        let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let ticks = |field: usize| fields.get(field - 3)?.parse::<u32>().ok();
        let is_asleep = fields[0] == "S";
        Some(OsStatus {
            is_asleep,
            is_printing: is_asleep && self.is_printing(),
            processor_time: Some(CLOCK_TICK * (ticks(14)? + ticks(15)?)),
        })
    }

    fn is_printing(&self) -> bool {
        let call = fs::read_to_string(self.0.join("syscall")).unwrap_or_default();
        let mut words = call.split(' ');
        words.next() == Some(WRITE) && matches!(words.next(), Some("0x1" | "0x2"))
    }
}
