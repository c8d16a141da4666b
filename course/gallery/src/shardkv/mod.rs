//! A controller and a sharded store, each with one lock round its state, an applier thread, and
//! handlers that block until their command has been applied.

mod clerk;
mod controller;
mod design;
mod group;
mod handover;
mod messages;
mod rebalance;
mod replica;
mod server;

use contract::shard::ControllerClerk;

pub use self::clerk::Clerk;
pub use self::controller::{CtrlClerk, CtrlServer};
pub use self::design::{ShardDesign, Transfer};
pub use self::server::Server;
pub(crate) use self::server::ShardView;
use crate::Switches;

impl Switches {
    /// The gallery's controller and sharded store with these switches, for the suites of Lab 4.
    pub fn sharded_store(&self) -> suites_shardkv::Solution {
        let [for_controllers, for_servers, for_clerks] = [(); 3].map(|()| self.clone());
        suites_shardkv::Solution::from_fns(
            move |setup| CtrlServer::with(for_controllers.clone(), setup),
            CtrlClerk::new,
            move |setup| Server::with(for_servers.clone(), setup),
            move |controller, dialler| Clerk::with(&for_clerks, &controller, dialler),
        )
    }
}
