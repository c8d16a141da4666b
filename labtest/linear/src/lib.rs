//! Decides whether a history of concurrent operations is linearizable: whether
//! each operation can be given one instant, between its call and its return,
//! such that running them one at a time in that order gives the same results.
//!
//! Record calls and returns in the order in which they happen, then check. An
//! operation that never returned may have taken effect at any time after its
//! call, or not at all. Each key is checked by itself.
//!
//! [`StoreHistory`] is for a store of strings with get, put and append. For
//! anything else, write a [`Model`] and use a [`History`].
//!
//! ```
//! # mod labtest { pub use linear; }
//! use labtest::linear::{Budget, Flaw, StoreHistory, Verdict};
//!
//! let mut history = StoreHistory::new();
//! let append = history.call_append(0, "fruit", "fig");
//! history.finish_write(append);
//! let get = history.call_get(1, "fruit");
//! history.finish_get(get, "figfig");
//!
//! let Verdict::NotLinearizable(violation) = history.check(Budget::default()) else {
//!     panic!("one append cannot leave two figs");
//! };
//! assert_eq!(violation.flaw, Flaw::Repeated);
//! assert_eq!(violation.operations, [append, get]);
//! ```

mod history;
mod model;
mod search;
mod store;
mod verdict;

pub use history::History;
pub use model::{Model, OpId};
pub use store::StoreHistory;
pub use verdict::{Budget, Flaw, Verdict, Violation};
