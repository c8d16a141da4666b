//! The sharded store: its clerks, its servers, and how they find each other.

use std::fmt;
use std::sync::Arc;

use labrpc::End;

use super::{ControllerClerk, GroupId};
use crate::PeerState;
use crate::kv::ServerSetup;

/// What a client calls to use the sharded store.
///
/// Its operations are those of [`KvClerk`](crate::kv::KvClerk), with the same promise: each takes
/// effect exactly once, at some instant between its call and its return. That holds even if the
/// key's shard moves between two tries.
pub trait ShardClerk: Send + 'static {
    /// A clerk that asks `controller` who owns a shard, and calls that group through `dialler`.
    /// It returns at once: the controller may be out of reach.
    fn new(controller: Controller, dialler: Dialler) -> Self
    where
        Self: Sized;

    /// The value of `key`. A missing key reads as the empty string.
    fn get(&mut self, key: &str) -> String;

    /// Replaces the value of `key`.
    fn put(&mut self, key: &str, value: &str);

    /// Adds `value` to the end of the value of `key`. On a missing key it acts like a put.
    fn append(&mut self, key: &str, value: &str);
}

/// One server of one group, with a Raft peer of its own.
pub trait ShardServer: Send + Sync + 'static {
    /// Loads the stored snapshot if there is one, registers the RPC handlers, builds the Raft
    /// peer, starts its threads, and returns. It does not wait for the controller.
    fn new(setup: ShardSetup) -> Self
    where
        Self: Sized;

    /// The state of its Raft peer, by which the tests find the leader.
    fn state(&self) -> PeerState;

    /// Asks every thread of this server and of its Raft peer to end soon.
    fn kill(&self);
}

/// All that a server of the sharded store is given.
#[derive(Debug)]
#[non_exhaustive]
pub struct ShardSetup {
    /// What a server of Lab 3 is given. Its peers are the servers of this group.
    pub server: ServerSetup,
    /// The group that this server is in. It runs before it joins, and after it leaves.
    pub group: GroupId,
    /// Where configurations come from.
    pub controller: Controller,
    /// For calls to other groups.
    pub dialler: Dialler,
}

impl ShardSetup {
    /// A setup from its parts.
    pub fn new(
        server: ServerSetup,
        group: GroupId,
        controller: Controller,
        dialler: Dialler,
    ) -> ShardSetup {
        ShardSetup { server, group, controller, dialler }
    }
}

/// Makes clerks of the controller. It is cheap to clone.
///
/// In most tests these are your own clerks of Lab 4A. Scripted tests play the controller, so that
/// they can choose which shard moves, and when each server hears of it.
#[derive(Clone)]
pub struct Controller(Arc<dyn Fn() -> Box<dyn ControllerClerk> + Send + Sync>);

impl Controller {
    /// A controller whose clerks `make` returns.
    pub fn new(make: impl Fn() -> Box<dyn ControllerClerk> + Send + Sync + 'static) -> Controller {
        Controller(Arc::new(make))
    }

    /// A new clerk. Keep it, rather than make one for each query.
    pub fn clerk(&self) -> Box<dyn ControllerClerk> {
        (self.0)()
    }
}

/// Turns the name of a server, from [`Config::groups`](super::Config::groups), into an [`End`].
/// It is cheap to clone.
#[derive(Clone)]
pub struct Dialler(Arc<Lookup>);

type Lookup = dyn Fn(&str) -> Option<End> + Send + Sync;

impl Dialler {
    /// A dialler that looks names up with `find`.
    pub fn new(find: impl Fn(&str) -> Option<End> + Send + Sync + 'static) -> Dialler {
        Dialler(Arc::new(find))
    }

    /// An end to the server `name`. This is cheap and sends nothing, so you may dial for each call.
    ///
    /// # Panics
    ///
    /// If no server has this name.
    #[track_caller]
    pub fn dial(&self, name: &str) -> End {
        match (self.0)(name) {
            Some(end) => end,
            None => panic!("there is no server named {name:?}; take names from `Config::groups`"),
        }
    }
}

impl fmt::Debug for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Controller { .. }")
    }
}

impl fmt::Debug for Dialler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Dialler { .. }")
    }
}
