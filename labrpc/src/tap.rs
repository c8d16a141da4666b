//! Watching messages, and steering single ones.

pub use crate::held::Held;
pub use crate::message::{Action, Loss, Message, Stage, Tap};
