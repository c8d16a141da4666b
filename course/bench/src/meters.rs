//! CPU time and memory of this process.

use std::time::Duration;

#[cfg(unix)]
fn now() -> Duration {
    use rustix::time::{ClockId, clock_gettime};
    Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap_or_default()
}

/// Here the wall clock stands in for CPU time.
#[cfg(not(unix))]
fn now() -> Duration {
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// Runs `work`, and returns its result and the CPU time that the process used meanwhile.
pub fn cpu_time<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = now();
    let result = work();
    (result, now().saturating_sub(start))
}

/// The most memory that the process has held so far, in megabytes. Only Linux tells.
pub fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

/// The median of each of the times that `round` gives, over seven rounds. Taking them in turn
/// spreads a slow spell of the machine over all.
pub fn medians<const N: usize>(mut round: impl FnMut() -> [Duration; N]) -> [Duration; N] {
    let mut rounds: [[Duration; N]; 7] = std::array::from_fn(|_| round());
    std::array::from_fn(|at| rounds.select_nth_unstable_by_key(3, |times| times[at]).1[at])
}
