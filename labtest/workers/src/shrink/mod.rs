//! Cuts a failing run down to the few faults that matter, and tells their story.
//!
//! | Module | Job |
//! |---|---|
//! | `trials` | Runs one script after another within a budget, and keeps the smallest that fails |
//! | `search` | Decides what to leave out next |
//! | `story` | Turns a run's choices and events into numbered lines |
//! | `first` | Adds a short story to a report, if a small budget is enough |

mod first;
mod search;
mod story;
mod trials;

pub use self::first::add_short_story;
pub use self::search::shrink;
pub use self::story::Story;
pub use self::trials::{Budget, Found, Shrunk, Size, Trial};
