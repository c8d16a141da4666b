//! The graded tests of Lab 4. They know a solution only through the traits of [`contract::shard`].
//!
//! | Folder | Holds |
//! |---|---|
//! | `lab4a`, `lab4b` | The tests. Each folder's `mod.rs` lists them |
//! | `controller` | The steps of 4A's tests, and the audit of every configuration |
//! | `store` | The steps of 4B's tests: groups, clerks, and a controller that the test plays |
//!
//! Raft's rules are watched in every group and in the controller, as in Lab 2.

pub mod rules;

// For the lecture demo. They are released together, so this may change.
#[doc(hidden)]
pub mod store;

mod client;
mod controller;
mod lab4a;
mod lab4b;
mod timeline;
mod traffic;

use std::sync::Arc;
use std::time::Duration;

use contract::kv::ServerSetup;
use contract::shard::{
    Controller, ControllerClerk, ControllerServer, Dialler, ShardClerk, ShardServer, ShardSetup,
};
use labrpc::End;
use labtest::Test;

/// Many configurations can be waiting when the faults of a test end, and each takes its time.
const TIME_LIMIT: Duration = Duration::from_secs(300);

type Make<A, T> = Arc<dyn Fn(A) -> T + Send + Sync>;

/// A solution of Lab 4: a way to make the servers and the clerks of the controller and the store.
///
/// Their types are erased here, so that an edit to a solution does not recompile the tests.
#[derive(Clone)]
pub struct Solution {
    controller_server: Make<ServerSetup, Arc<dyn ControllerServer>>,
    controller_clerk: Make<Vec<End>, Box<dyn ControllerClerk>>,
    server: Make<ShardSetup, Arc<dyn ShardServer>>,
    clerk: Make<(Controller, Dialler), Box<dyn ShardClerk>>,
}

impl Solution {
    /// The solution with these four types.
    pub fn of<CS: ControllerServer, CC: ControllerClerk, S: ShardServer, C: ShardClerk>() -> Solution
    {
        Solution::from_fns(CS::new, CC::new, S::new, C::new)
    }

    /// The solution whose servers and clerks these functions return.
    pub fn from_fns<CS: ControllerServer, CC: ControllerClerk, S: ShardServer, C: ShardClerk>(
        controller_server: impl Fn(ServerSetup) -> CS + Send + Sync + 'static,
        controller_clerk: impl Fn(Vec<End>) -> CC + Send + Sync + 'static,
        server: impl Fn(ShardSetup) -> S + Send + Sync + 'static,
        clerk: impl Fn(Controller, Dialler) -> C + Send + Sync + 'static,
    ) -> Solution {
        Solution {
            controller_server: Arc::new(move |setup| Arc::new(controller_server(setup))),
            controller_clerk: Arc::new(move |ends| Box::new(controller_clerk(ends))),
            server: Arc::new(move |setup| Arc::new(server(setup))),
            clerk: Arc::new(move |(controller, dialler)| Box::new(clerk(controller, dialler))),
        }
    }
}

/// All tests of Lab 4, on `solution`.
pub fn tests(solution: &Solution) -> Vec<Test> {
    let mut tests = Vec::new();
    for case in lab4a::CASES.iter().chain(lab4b::CASES) {
        let test = case.on(solution);
        let limit = test.time_limit.max(TIME_LIMIT);
        tests.push(test.time_limit(limit));
    }
    tests
}
