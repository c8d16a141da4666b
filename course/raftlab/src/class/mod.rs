//! From the submissions of a download to the people of a class.
//!
//! Tests are run on submissions, and their results are saved by the ids in the download. Only then
//! do the roster, the groups and the deadline come in, so changing those runs no test again.
//! [`Matching`] finds whose each submission is, and [`rows`] gives everybody a grade.

mod groups;
mod matching;
mod owners;
mod rows;
mod settings;

pub use self::matching::Matching;
pub use self::owners::{Identity, roster_check};
pub use self::rows::Row;
pub use self::settings::{Inputs, Settings};
use crate::late::Deadline;
use crate::plan::Plan;
use crate::results::Student;

/// The grades of a class. `submissions` are those of `matching`, graded, in the same order.
pub fn rows(
    plan: &Plan,
    deadline: &Deadline,
    matching: &Matching,
    submissions: &[Student],
) -> Vec<Row> {
    rows::RowMaker { plan, deadline, matching, submissions }.rows()
}
