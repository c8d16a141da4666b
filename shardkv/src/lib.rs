//! The reference sharded store: a controller, and groups that hand shards to each other.
//!
//! Both are machines on Lab 3's [`kvraft::replica`], so nothing here waits for an entry, finds a
//! leader or takes a snapshot. The controller's machine is a list of configurations
//! (`controller/configs.rs`). A group's machine is its configuration and its shards (`store/group.rs`).
//!
//! # How a shard moves
//!
//! Say that configuration 7 takes a shard from group A and gives it to group B. Each step that
//! changes a group is an entry in that group's log, so all its servers take it at the same index.
//!
//! | Step | Group | Entry | The shard is then |
//! |---|---|---|---|
//! | Each leader polls the controller, and gets configuration 7 | A | `Adopt` | `Leaving`: frozen, and not served |
//! | | B | `Adopt` | `Arriving`: not served |
//! | A's leader sends the shard, until B answers that it has it | B | `Install` | `Serving` |
//! | A's leader has that answer | A | `Delete` | `Absent` |
//!
//! # Invariants
//!
//! | What always holds | Kept by |
//! |---|---|
//! | A group takes configurations one by one, and only with no shard on its way | `Group::adopt` |
//! | At most one group serves a shard, since it is sent only once it is frozen | `Group::leaving`, `Group::operate` |
//! | Whether a shard is served is decided when a command is applied | `Group::operate` |
//! | The record of executed writes moves with the keys | [`kvraft::Store`], which is a shard |
//! | A shard is installed once, however late or often it is sent | `Group::install` |
//! | A shard is deleted only when the new owner has committed it (challenge 1) | `hand_over` |
//! | A shard on its way holds up no other (challenge 2) | One state for each shard; `Mover::step` |
//! | A new leader learns what is committed, even if no clerk calls | `Mover::step` |
//!
//! # Left out
//!
//! When the last group leaves, its data is deleted.

mod controller;
mod store;

pub use controller::{CtrlClerk, CtrlServer};
pub use store::{Clerk, Server};
