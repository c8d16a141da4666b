//! Tests that try many situations. Each ends by reading the store, and checking the whole history.

use crate::kv::sweeps::{Activity, Change, sweep};
use crate::kv::{self, Solution};
use crate::labs::Lab;

/// A request gets its own result, though a thread is held at any place while it is handled.
///
/// Rules `waiters-released` and `linearizable`. Looks for a result that arrives between `start` and
/// the moment at which the handler begins to wait.
pub fn paused_in_request(solution: &Solution) {
    use Change::{Elected, OtherClerk, OthersCommit, Retry};
    let changes = [OtherClerk, Retry, OthersCommit, Elected];
    sweep(solution, Lab::Store, &[Activity::Writing, Activity::Reading], &changes);
    sweep(solution, Lab::Store, &[Activity::WritingCutOff], &[OthersCommit, Elected]);
}

/// A server gives no stale or false answer, though a thread is held while it applies.
///
/// Rules `fresh-reads` and `writes-last`. Looks for a get that reads a store which lags behind its
/// Raft, for a server that takes a late apply as proof that it still leads, and for a lost entry that
/// is reported as done.
pub fn paused_while_applying(solution: &Solution) {
    let activities = [Activity::Applying, Activity::LosingEntry];
    sweep(solution, Lab::Store, &activities, &[Change::OtherClerk, Change::Elected]);
    sweep(solution, Lab::Store, &[Activity::Writing], &[Change::Replaced]);
}

/// No result is missed when threads stall for longer than a commit or an election takes.
///
/// Rules `waiters-released` and `operations-finish`. Looks for a thread that sends a result to a
/// handler which has not come yet, or has left.
pub fn slow_threads(solution: &Solution) {
    kv::chaos::slow_threads(solution, Lab::Store);
}

/// Clients share keys under a different mix of all faults for each seed, and then finish.
///
/// Any rule of this lab, and of Raft. Looks for what only several faults together bring out.
pub fn chaos(solution: &Solution) {
    kv::chaos::run(solution, Lab::Store);
}
