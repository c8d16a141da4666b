//! Why a test process ended without a verdict, in words for its author.

use std::process::ExitStatus;

use super::Sample;
use labtest_runner::{Failure, Rule, rules};

/// How a test process ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// By itself, with this status.
    Exited(i32),
    /// By this signal, which the supervisor did not send.
    Signalled(i32),
    /// The supervisor stopped it. The words say what it did, as in "used more than 64 MiB of memory".
    Stopped(Overrun, String),
}

/// A limit that a supervisor enforces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overrun {
    /// Time spent computing.
    Time,
    /// Time spent blocked outside the simulator.
    Sleep,
    /// Resident memory.
    Memory,
    /// Bytes printed.
    Output,
    /// Bytes and files written.
    Disk,
    /// Threads of the operating system.
    Threads,
}

const SIGABRT: i32 = 6;
const SIGKILL: i32 = 9;
const SIGBUS: i32 = if cfg!(target_os = "linux") { 7 } else { 10 };
const SIGSEGV: i32 = 11;
/// Windows has no signals, and ends a process with one of these statuses.
const WINDOWS_ACCESS_VIOLATION: i32 = 0xC000_0005_u32 as i32;
const WINDOWS_STACK_OVERFLOW: i32 = 0xC000_00FD_u32 as i32;
const WINDOWS_ABORT: i32 = 0xC000_0409_u32 as i32;

impl From<ExitStatus> for Ending {
    fn from(status: ExitStatus) -> Ending {
        #[cfg(unix)]
        if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
            return Ending::Signalled(signal);
        }
        match status.code().unwrap_or_default() {
            WINDOWS_ACCESS_VIOLATION | WINDOWS_STACK_OVERFLOW => Ending::Signalled(SIGSEGV),
            WINDOWS_ABORT => Ending::Signalled(SIGABRT),
            code => Ending::Exited(code),
        }
    }
}

impl Overrun {
    fn rule(self) -> &'static Rule {
        match self {
            Overrun::Time => &rules::WALL_CLOCK,
            Overrun::Sleep => &rules::USE_LABRT,
            Overrun::Memory => &rules::MEMORY_LIMIT,
            Overrun::Output => &rules::OUTPUT_LIMIT,
            Overrun::Disk => &rules::DISK_LIMIT,
            Overrun::Threads => &rules::THREAD_LIMIT,
        }
    }
}

impl Ending {
    /// The failure of a run that was last seen as in `sample`, and whose output ends in `output`.
    pub(super) fn failure(&self, sample: &Sample, output: &str) -> Failure {
        let (rule, what) = self.cause(output);
        let failure = Failure::new(rule, sample.clock, what);
        match self {
            Ending::Stopped(..) => located(failure, sample),
            // The last sample may be 25 ms old, which is thousands of thread switches.
            _ => failure,
        }
    }

    fn cause(&self, output: &str) -> (&'static Rule, String) {
        const OVERFLOW: &str = "A stack overflow ended the test's process.";
        // Rust says why it aborts, and a backtrace may follow.
        let last_line_with = |words| output.lines().rev().find(|line| line.contains(words));
        match *self {
            Ending::Stopped(overrun, ref what) => {
                (overrun.rule(), format!("The test's process {what}."))
            }
            Ending::Exited(status) => (
                &rules::EARLY_EXIT,
                format!(
                    "The test's process exited with status {status} before the test had a verdict, \
                     as it does when std::process::exit is called."
                ),
            ),
            // Safe Rust touches forbidden memory in one way only, by running off its stack.
            Ending::Signalled(SIGSEGV | SIGBUS) => (&rules::BOUNDED_STACK, OVERFLOW.into()),
            Ending::Signalled(SIGABRT) => {
                if last_line_with("has overflowed its stack").is_some() {
                    (&rules::BOUNDED_STACK, OVERFLOW.into())
                } else if let Some(line) = last_line_with("memory allocation of ") {
                    let words = &line[line.find("memory allocation of ").unwrap_or(0)..];
                    (
                        &rules::MEMORY_LIMIT,
                        format!("The test's process ran out of memory: {words}."),
                    )
                } else {
                    let what = "The test's process aborted, as it does when std::process::abort \
                                is called or a destructor panics during another panic.";
                    (&rules::PROCESS_CRASH, what.into())
                }
            }
            Ending::Signalled(SIGKILL) => (
                &rules::PROCESS_CRASH,
                "The test's process was killed from outside (signal 9). The system does that when \
                 the machine runs out of memory."
                    .into(),
            ),
            Ending::Signalled(signal) => {
                (&rules::PROCESS_CRASH, format!("The test's process ended with signal {signal}."))
            }
        }
    }
}

/// Adds to `failure` which thread was running, if that is known.
pub(super) fn located(mut failure: Failure, sample: &Sample) -> Failure {
    let Some(thread) = &sample.thread else { return failure };
    failure.what += &format!("\nThat was in {thread}");
    if let Some(place) = &sample.last_call {
        failure.what += &format!(", some time after it passed {place}");
    }
    failure.what.push('.');
    if sample.is_over {
        failure.what += "\nThe test was over, so it was in a destructor (`Drop`).";
    }
    failure
}
