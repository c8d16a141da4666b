//! The gallery's Lab 1: a versioned store and its lock.

mod clerk;
mod design;
mod lock;
mod messages;
mod server;

pub use self::clerk::Clerk;
pub use self::design::{Design, Guard, KeyMade};
pub use self::lock::Lock;
pub use self::server::Server;

use crate::Switches;

impl Switches {
    /// The gallery's versioned store and lock with these switches, for the suites of Lab 1.
    pub fn versioned_store(&self) -> suites_kvsrv::Solution {
        let (for_server, for_clerks, for_locks) = (self.clone(), self.clone(), self.clone());
        suites_kvsrv::Solution::from_fns(
            move |rpc| Server::with(for_server.clone(), rpc),
            move |server| Clerk::with(for_clerks.clone(), server),
            move |clerk, name| Lock::with(for_locks.clone(), clerk, name),
        )
    }
}
