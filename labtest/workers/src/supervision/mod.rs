//! What the two supervisors of a test process share: `cargo test` with its workers, and the grader.
//!
//! The process has one stream to its supervisor. It carries whatever the solution prints, and
//! between that the harness's [`Record`]s. A [`Listener`] takes the two apart, and names the cause
//! if the process ends without a verdict.

mod choices;
mod ending;
mod frames;
mod listener;
mod records;
mod reporter;
mod tail;
mod wire;

pub use choices::{ChoiceData, ScriptData};
pub use ending::{Ending, Overrun};
pub(crate) use frames::MARKER;
pub use frames::{Piece, frames};
pub use listener::Listener;
pub use records::{FLAG, Record, Request, Sample};
pub use reporter::Reporter;
pub(crate) use tail::LEFT_OUT;
pub use wire::{FailureData, RunData, SetupData};

/// Bytes that a run may print while its clock stands still.
pub const OUTPUT_LIMIT: u64 = 64 << 20;
