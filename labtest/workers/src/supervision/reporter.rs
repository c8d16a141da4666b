//! The test process's end of the stream.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use labrt::run::{Fault, Observer};
use parking_lot::Mutex;

use super::{Record, Sample, frames};
use labtest_runner::rules;
use labtest_runner::supervisor::{self, Supervisor};

/// Writes records, and observes every run of this process on behalf of its supervisor.
pub struct Reporter {
    token: String,
    /// Standard output, by a handle of its own: a stuck thread may hold the lock of std's.
    stream: Mutex<File>,
    follow_from: Mutex<Option<Duration>>,
}

impl Reporter {
    /// Makes this a supervised process.
    pub fn install(token: String) -> io::Result<Arc<Reporter>> {
        #[cfg(unix)]
        let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
        #[cfg(windows)]
        let handle =
            std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?;
        let stream = Mutex::new(File::from(handle));
        let reporter = Arc::new(Reporter { token, stream, follow_from: None.into() });
        supervisor::install(reporter.clone());
        Ok(reporter)
    }

    /// The resident memory of this process, where the system tells.
    pub fn memory() -> Option<u64> {
        memory_stats::memory_stats().map(|memory| memory.physical_mem as u64)
    }

    /// Has later runs report every switch of threads from `time` on.
    pub fn set_follow_from(&self, time: Option<Duration>) {
        *self.follow_from.lock() = time;
    }

    /// Sends `record`, or ends the process if the supervisor has gone.
    pub fn tell(&self, record: &Record) {
        let frames = frames(&self.token, record);
        let mut stream = self.stream.lock();
        if frames.iter().any(|frame| stream.write_all(frame).is_err()) {
            std::process::exit(2);
        }
    }
}

impl Supervisor for Reporter {
    fn log(&self, line: &str) {
        self.tell(&Record::Log(line.into()));
    }
}

impl Observer for Reporter {
    fn sampled(&self, seen: &labrt::run::Sample) {
        let thread = seen.thread.as_ref();
        self.tell(&Record::Seen(Sample {
            clock: seen.clock,
            thread: thread.map(|it| it.label.clone()),
            origin: thread.filter(|it| !it.is_first).map(|it| it.spawned_at.to_string()),
            last_call: thread
                .filter(|it| it.last_call != it.spawned_at)
                .map(|it| it.last_call.to_string()),
            is_over: seen.is_over,
            is_on_a_switch: seen.is_on_a_switch,
            is_asleep: seen.is_asleep,
            processor_time: seen.processor_time,
            memory: if seen.is_on_a_switch { None } else { Reporter::memory() },
        }));
    }

    fn failed(&self, fault: &Fault) {
        self.tell(&Record::Failing((&rules::failure(fault)).into()));
    }

    fn follow_from(&self) -> Option<Duration> {
        *self.follow_from.lock()
    }
}
