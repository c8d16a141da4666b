//! When a worker is stopped.
//!
//! Time is counted in the worker's own samples, and is processor time where the system tells it.
//! So neither a busy machine nor a suspended process is taken for a stuck one.

use std::time::Duration;

use labrt::run::SAMPLE_EVERY;
use parking_lot::Mutex;

use crate::supervision::{Ending, Listener, OUTPUT_LIMIT, Overrun, Sample};

/// How long to wait for a word from the worker before looking whether it still lives.
pub(super) const SILENCE: Duration = Duration::from_millis(100);
const MIB: u64 = 1 << 20;
/// The grader's default too.
const MEMORY: u64 = 2048 * MIB;
/// A whole run may take this many times the patience for the test's own thread.
const WHOLE_RUN: u32 = 30;
/// A thread that prints this much between two samples may have been waiting for the pipe.
const MUCH_OUTPUT: usize = 1024;

/// What one thread may do without a single labrt operation.
#[derive(Clone, Copy)]
struct Allowance {
    time: Duration,
    /// Time blocked, which may be spread over several operations.
    sleep: Duration,
    /// Growth of resident memory.
    growth: u64,
}

/// The test's own thread may have a long history to check.
const TEST_THREAD: Allowance = Allowance {
    time: Duration::from_secs(10),
    sleep: Duration::from_millis(1500),
    growth: u64::MAX,
};
const OTHER_THREAD: Allowance =
    Allowance { time: Duration::from_secs(5), growth: 512 * MIB, ..TEST_THREAD };
/// One endless loop is met by every test of a lab, and the student should not wait for each. So
/// this applies once a thread from the same line has been stopped for the same reason.
const STUCK_BEFORE: Allowance = Allowance {
    time: Duration::from_millis(100),
    sleep: Duration::from_millis(200),
    growth: 32 * MIB,
};

/// The limits of one command.
#[derive(Default)]
pub struct Limits {
    /// `LAB_WATCHDOG`, which replaces the times of the allowances.
    time: Option<Duration>,
    /// `LAB_MEMORY` in bytes, which replaces all limits on memory.
    memory: Option<u64>,
    /// The threads that had to be stopped: where each was spawned, and what it overran.
    stopped: Mutex<Vec<(String, Overrun)>>,
}

impl Limits {
    /// The usual limits, but for what is given.
    pub fn new(time: Option<Duration>, memory_mib: Option<u64>) -> Limits {
        Limits { time, memory: memory_mib.map(|mib| mib.saturating_mul(MIB)), ..Limits::default() }
    }

    /// Whether the thread in `sample` is known to get stuck in this way.
    fn is_known_to_overrun(&self, sample: &Sample, overrun: Overrun) -> bool {
        let is_same = |(origin, earlier): &(String, Overrun)| {
            Some(origin) == sample.origin.as_ref() && *earlier == overrun
        };
        self.time.is_none() && self.stopped.lock().iter().any(is_same)
    }

    /// The allowance of the thread in `sample`, as far as `overrun` is concerned.
    fn allowance(&self, sample: &Sample, overrun: Overrun) -> Allowance {
        let mut allowance = match &sample.origin {
            None => TEST_THREAD,
            Some(_) if self.is_known_to_overrun(sample, overrun) => STUCK_BEFORE,
            Some(_) => OTHER_THREAD,
        };
        if let Some(time) = self.time {
            allowance.time = time;
        }
        if self.memory.is_some() {
            allowance.growth = u64::MAX;
        }
        allowance
    }
}

/// Measures a worker while it carries out one order.
pub(super) struct Usage<'a> {
    limits: &'a Limits,
    last: Option<Sample>,
    printed_since_last: usize,
    silence: Duration,
    whole_time: Duration,
    /// Time since the simulated clock last moved, and the memory then.
    standstill: Duration,
    memory_before_standstill: u64,
    /// Time asleep, less twice the time awake since.
    sleep: Duration,
}

impl<'a> Usage<'a> {
    pub(super) fn new(limits: &'a Limits) -> Usage<'a> {
        Usage {
            limits,
            last: None,
            printed_since_last: 0,
            silence: Duration::ZERO,
            whole_time: Duration::ZERO,
            standstill: Duration::ZERO,
            memory_before_standstill: 0,
            sleep: Duration::ZERO,
        }
    }

    pub(super) fn note_output(&mut self, bytes: usize) {
        self.printed_since_last += bytes;
    }

    pub(super) fn note_silence(&mut self) {
        self.silence += SILENCE;
    }

    /// Whether all that the process wrote has surely arrived.
    pub(super) fn has_been_silent(&self) -> bool {
        self.silence >= 10 * SILENCE
    }

    pub(super) fn note_sample(&mut self, sample: &Sample) {
        self.silence = Duration::ZERO;
        if sample.is_on_a_switch {
            return;
        }
        let printed = std::mem::take(&mut self.printed_since_last);
        let last = self.last.replace(sample.clone());
        // The clock of a real run never stands still, and it has a time limit of its own.
        let is_simulated = sample.thread.is_some();
        let spent = match (last.as_ref().and_then(|it| it.processor_time), sample.processor_time) {
            (Some(before), Some(now)) => now.saturating_sub(before),
            _ if is_simulated => SAMPLE_EVERY,
            _ => Duration::ZERO,
        };
        self.whole_time += spent;
        if last.is_some_and(|last| last.clock == sample.clock) {
            self.standstill += spent;
        } else {
            self.standstill = Duration::ZERO;
            self.memory_before_standstill = sample.memory.unwrap_or(0);
        }
        if sample.is_asleep && printed < MUCH_OUTPUT {
            self.sleep += SAMPLE_EVERY;
        } else if !sample.is_asleep {
            self.sleep = self.sleep.saturating_sub(2 * SAMPLE_EVERY);
        }
    }

    /// Why the worker must be stopped now, if it must.
    pub(super) fn overrun(&self, listener: &Listener) -> Option<Ending> {
        if let Some((overrun, what)) = self.overrun_of_thread(listener.sample()) {
            return Some(Ending::Stopped(overrun, what));
        }
        let memory = self.limits.memory.unwrap_or(MEMORY);
        let whole_time = self.limits.time.unwrap_or(TEST_THREAD.time).saturating_mul(WHOLE_RUN);
        let (overrun, what) = if listener.sample().memory > Some(memory) {
            (Overrun::Memory, format!("used more than {} MiB of memory", memory / MIB))
        } else if listener.printed_at_a_standstill() > OUTPUT_LIMIT {
            (Overrun::Output, format!("printed more than {} MiB", OUTPUT_LIMIT / MIB))
        } else if self.whole_time.max(self.silence) > whole_time {
            (Overrun::Time, format!("was stopped after {whole_time:?} of real time"))
        } else {
            return None;
        };
        Some(Ending::Stopped(overrun, what))
    }

    fn overrun_of_thread(&self, sample: &Sample) -> Option<(Overrun, String)> {
        let memory = self.last.as_ref()?.memory.unwrap_or(0);
        let sleep = self.limits.allowance(sample, Overrun::Sleep).sleep;
        let growth = self.limits.allowance(sample, Overrun::Memory).growth;
        let time = self.limits.allowance(sample, Overrun::Time).time;
        let grown = memory.saturating_sub(self.memory_before_standstill);

        let (overrun, mut what) = if self.sleep >= sleep {
            let what =
                format!("was blocked for {sleep:?} in a call that the simulator does not control");
            (Overrun::Sleep, what)
        } else if grown > growth {
            let what = format!(
                "used more than {} MiB of memory in a loop with no labrt operation in it",
                growth / MIB
            );
            (Overrun::Memory, what)
        } else if self.standstill > time {
            let what = format!(
                "ran for {time:?} of real time without a labrt operation, as an endless loop does"
            );
            (Overrun::Time, what)
        } else {
            return None;
        };
        if self.limits.is_known_to_overrun(sample, overrun) {
            what += ". It was stopped early, because the same thread was stuck in an earlier run";
        } else if let Some(origin) = &sample.origin {
            self.limits.stopped.lock().push((origin.clone(), overrun));
        }
        Some((overrun, what))
    }
}
