//! The sharded store of Lab 4, as the tests see it.
//!
//! The keys are divided into ten *shards*. Each shard is served by one *group*, which is a Raft
//! cluster like that of Lab 3. One more cluster, the *controller*, says which group that is.
//!
//! ```text
//!                      controller
//!         query   ^        ^        ^   query
//!                /         |         \
//!           clerk ---> group 100 <---> group 101
//!              get, put, append     shards
//! ```
//!
//! | Lab | Item | What it is |
//! |---|---|---|
//! | 4A | [`Config`], [`GroupId`], [`SHARDS`] | Which groups there are, and who owns each shard |
//! | 4A | [`ControllerClerk`], [`ControllerServer`] | The traits that your controller implements |
//! | 4B | [`shard_of`] | The shard that a key is in |
//! | 4B | [`ShardClerk`], [`ShardServer`] | The traits that your store implements |
//! | 4B | [`ShardSetup`], [`Controller`], [`Dialler`] | How they reach the controller and the groups |
//!
//! All messages are yours to design, as in Lab 3.

mod config;
mod controller;
mod store;

pub use config::{Config, GroupId, Groups, SHARDS, shard_of};
pub use controller::{ControllerClerk, ControllerServer};
pub use store::{Controller, Dialler, ShardClerk, ShardServer, ShardSetup};
