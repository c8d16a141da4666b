//! Shards, groups, and the configurations that give the one to the other.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// How many shards there are. They are numbered from 0.
pub const SHARDS: usize = 10;

/// The shard that `key` is in: its first byte modulo 10, or 0 if it is empty.
///
/// ```
/// use contract::shard::shard_of;
///
/// assert_eq!(shard_of("2"), 0); // The byte is 50.
/// assert_eq!(shard_of("29"), 0);
/// assert_eq!(shard_of("0"), 8);
/// assert_eq!(shard_of(""), 0);
/// ```
pub fn shard_of(key: &str) -> usize {
    match key.bytes().next() {
        Some(byte) => usize::from(byte) % SHARDS,
        None => 0,
    }
}

/// A group's number. It prints as `g100`, `g101` and so on.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct GroupId(pub u64);

impl GroupId {
    /// The owner of every shard while there is no group. No group has this id.
    pub const NOBODY: GroupId = GroupId(0);
}

impl fmt::Display for GroupId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "g{}", self.0)
    }
}

impl fmt::Debug for GroupId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Groups, each with the names of its servers.
pub type Groups = BTreeMap<GroupId, Vec<String>>;

/// One of the controller's configurations. Once it is made, it never changes.
///
/// `Config::default()` is number 0, in which there are no groups and nobody owns any shard.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Config {
    /// One more than that of the configuration before.
    pub number: u64,
    /// The shard `s` belongs to the group `owners[s]`.
    pub owners: [GroupId; SHARDS],
    /// Every group that has joined and not left, even one that owns no shard.
    pub groups: Groups,
}
