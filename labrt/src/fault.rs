//! Why a run stopped before its end.

use std::any::Any;
use std::fmt;
use std::time::Duration;

use crate::policy::Held;

/// What stopped a run.
#[derive(Debug)]
#[non_exhaustive]
pub enum Cause {
    /// A thread panicked.
    Panic,
    /// Threads wait for each other, or for something that nobody can do.
    Deadlock,
    /// A thread kept running without ever waiting.
    BusyLoop,
    /// More than [`MAX_THREADS`](crate::run::MAX_THREADS) threads were alive at once.
    TooManyThreads,
    /// The system had no memory for another thread.
    OutOfMemory,
    /// A simulated thread used up its stack.
    StackOverflow,
    /// The run's clock passed its time limit.
    TimeLimit,
    /// A labrt object was used from a thread outside its simulation.
    ForeignThread,
    /// The simulation's own OS thread was blocked, by something that labrt does not control.
    Blocked,
    /// The simulation ran but made no headway within the wall-clock limit.
    WallClock,
    /// The program called [`stop`](crate::run::stop) with this value.
    Requested(Box<dyn Any + Send>),
}

/// A [`Cause`] with what a person needs to find it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Fault {
    /// The kind of fault.
    pub cause: Cause,
    /// One sentence on what happened.
    pub summary: String,
    /// Further lines, such as one for each stuck thread.
    pub details: Vec<String>,
    /// The time on the run's clock.
    pub at: Duration,
    /// What the simulator knows of the threads. Empty in real mode.
    pub threads: Box<ThreadNotes>,
}

/// What may explain a [`Fault`] of any cause. The threads of the node "test" are left out.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct ThreadNotes {
    /// A line for each kind of thread that had been in one wait for
    /// [`LONG_WAIT`](Fault::LONG_WAIT) or more.
    pub blocked: Vec<String>,
    /// A line for each thread that a node's first thread started, and that has ended though the
    /// node runs on. A server's constructor starts such threads, mostly to run for ever.
    pub ended: Vec<String>,
    /// The latest holds of the run's [policy](crate::schedule), oldest first.
    pub holds: Vec<Held>,
}

impl Fault {
    /// How long a thread must have waited to count as [`blocked`](ThreadNotes::blocked).
    pub const LONG_WAIT: Duration = Duration::from_millis(500);

    pub(crate) fn new(cause: Cause, at: Duration, summary: String) -> Fault {
        Fault { cause, summary, details: Vec::new(), at, threads: Box::default() }
    }

    pub(crate) fn with(self, details: Vec<String>) -> Fault {
        Fault { details, ..self }
    }

    pub(crate) fn too_many_threads(at: Duration, threads: Vec<String>) -> Fault {
        let summary =
            format!("{} threads are alive at once, and another cannot start.", threads.len());
        Fault::new(Cause::TooManyThreads, at, summary).with(tally(threads))
    }

    pub(crate) fn out_of_memory(at: Duration, threads: Vec<String>) -> Fault {
        let summary = format!(
            "Memory ran out: the system refused the stack for another thread, with {} alive.",
            threads.len()
        );
        Fault::new(Cause::OutOfMemory, at, summary).with(tally(threads))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)?;
        self.details.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

impl std::error::Error for Fault {}

/// Folds equal lines into one with a count, commonest first, and keeps the list short.
pub(crate) fn tally(mut lines: Vec<String>) -> Vec<String> {
    const MAX_LINES: usize = 24;
    lines.sort();
    let mut groups: Vec<&[String]> = lines.chunk_by(|a, b| a == b).collect();
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    let line = |group: &&[String]| match group.len() {
        1 => group[0].clone(),
        count => format!("{count} times: {}", group[0]),
    };
    let mut folded: Vec<String> = groups.iter().take(MAX_LINES).map(line).collect();
    if groups.len() > MAX_LINES {
        folded.push(format!("and {} more", groups.len() - MAX_LINES));
    }
    folded
}
