//! Runs tests in worker processes, and reports their failures.
//!
//! | Module | Job |
//! |---|---|
//! | [`worker`] | Starts workers, gives them runs, and stops those that overrun a limit |
//! | [`supervision`] | The records that a test process sends, and the words for each way to end. The grader uses it too |
//! | [`shrink`] | Cuts a failing run down to a few faults, and tells their story |
//! | [`suspects`] | Finds lines of a solution that use what the simulator cannot mirror |
//!
//! Only [`Report`] is meant for a lab's own code. The rest is for labtest's commands and the grader,
//! which are released with it, so it may change.

pub mod shrink;
pub mod supervision;
pub mod suspects;
pub mod worker;

mod report;

pub use report::Report;
