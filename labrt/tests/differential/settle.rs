//! Waits until every thread of a script has done all that it can, however busy the machine is.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use labrt::run::{self, Mode};

/// The calling thread's folder in `/proc`, on Linux.
pub fn this_thread() -> Option<PathBuf> {
    Some(Path::new("/proc").join(fs::read_link("/proc/thread-self").ok()?))
}

pub fn settle(threads: &[Option<PathBuf>]) {
    if run::mode() == Mode::Simulated {
        return labrt::thread::sleep(Duration::from_millis(5));
    }
    let Some(threads) = threads.iter().map(Option::as_deref).collect::<Option<Vec<&Path>>>() else {
        return std::thread::sleep(Duration::from_millis(20));
    };
    // If all are asleep twice, and none has run in between, none is left to wake another.
    let mut before = None;
    loop {
        let now: Option<Vec<String>> = threads.iter().copied().map(switches_if_asleep).collect();
        if now.is_some() && now == before {
            return;
        }
        if now.is_none() {
            std::thread::sleep(Duration::from_micros(100));
        }
        before = now;
    }
}

fn switches_if_asleep(thread: &Path) -> Option<String> {
    let status = fs::read_to_string(thread.join("status")).unwrap();
    let switches = status.lines().filter(|line| line.contains("ctxt_switches"));
    status.contains("State:\tS").then(|| switches.collect())
}
