//! Waiting, in milliseconds.

use std::time::Duration;

pub const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// Lets the cluster run for a while.
#[track_caller]
pub fn pause(millis: u64) {
    labrt::thread::sleep(ms(millis));
}

/// Looks every `period` ms until `look` finds something, for `patience` ms at most.
#[track_caller]
pub fn poll<T>(period: u64, patience: u64, mut look: impl FnMut() -> Option<T>) -> Option<T> {
    let mut found = None;
    wait_until(period, patience, || {
        found = look();
        found.is_some()
    });
    found
}

/// Looks every `period` ms until `is_done`, for `patience` ms at most. Says whether it is.
#[track_caller]
pub fn wait_until(period: u64, patience: u64, mut is_done: impl FnMut() -> bool) -> bool {
    repeat_until(period, patience, &mut is_done)
}

/// Is not generic, so that it is compiled once and not for each test.
#[track_caller]
#[inline(never)]
fn repeat_until(period: u64, patience: u64, is_done: &mut dyn FnMut() -> bool) -> bool {
    let deadline = labrt::run::elapsed() + ms(patience);
    loop {
        // Read first, so that a test thread that was held up still gets one last look.
        let is_late = labrt::run::elapsed() >= deadline;
        if is_done() {
            return true;
        }
        if is_late {
            return false;
        }
        pause(period);
    }
}
