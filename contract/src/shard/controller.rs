//! The controller, which keeps the list of configurations.

use labrpc::End;

use super::{Config, GroupId, Groups};
use crate::PeerState;
use crate::kv::ServerSetup;

/// What an administrator, a group or a store's clerk calls to use the controller.
///
/// It does one operation at a time. Each operation retries until it succeeds, and takes effect
/// exactly once. Each of the three changes adds one configuration.
pub trait ControllerClerk: Send + 'static {
    /// A clerk that can call every server of the controller. The ends are shuffled.
    fn new(servers: Vec<End>) -> Self
    where
        Self: Sized;

    /// Adds `groups`, none of which is present, and rebalances. Afterwards no group has two shards
    /// more than another, and as few shards as possible have changed their owner.
    fn join(&mut self, groups: Groups);

    /// Removes `groups`, all of which are present, and rebalances.
    fn leave(&mut self, groups: &[GroupId]);

    /// Gives `shard` to `group`, which is present, and changes nothing else. If the group has the
    /// shard already, this need not add a configuration.
    fn move_shard(&mut self, shard: usize, group: GroupId);

    /// The configuration with this number. For `None`, or a number that none has yet, the latest,
    /// which reflects every change that had returned when this call began.
    fn query(&mut self, number: Option<u64>) -> Config;
}

/// One server of the controller, with a Raft peer of its own.
pub trait ControllerServer: Send + Sync + 'static {
    /// Registers the RPC handlers, builds the Raft peer, starts its threads, and returns. The
    /// setup's `snapshot_threshold` is `None`.
    fn new(setup: ServerSetup) -> Self
    where
        Self: Sized;

    /// The state of its Raft peer, by which the tests find the leader.
    fn state(&self) -> PeerState;

    /// Asks every thread of this server and of its Raft peer to end soon.
    fn kill(&self);
}
