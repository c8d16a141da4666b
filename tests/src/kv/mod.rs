//! The tests of Lab 3.
//!
//! Every operation of every clerk is recorded, and each test ends by checking that history for
//! linearizability. The rules of Raft are watched all the while, as in Lab 2.

#[doc(hidden)]
pub mod record;
pub mod rules;

mod chaos;
mod client;
#[doc(hidden)]
pub mod cluster;
mod lab3a;
mod lab3b;
mod load;
mod rounds;
mod sweeps;

use std::sync::Arc;

use contract::kv::{KvClerk, KvServer, ServerSetup};
use labrpc::End;
use labtest::Test;

/// A key/value service to test: a way to make its servers and its clerks.
///
/// Their types are erased here, so that an edit to a solution does not recompile the suites.
#[derive(Clone)]
pub struct Solution {
    server: Arc<dyn Fn(ServerSetup) -> Arc<dyn KvServer> + Send + Sync>,
    clerk: Arc<dyn Fn(Vec<End>) -> Box<dyn KvClerk> + Send + Sync>,
}

impl Solution {
    /// The service whose servers are `S`s and whose clerks are `C`s.
    pub fn of<S: KvServer, C: KvClerk>() -> Solution {
        Solution::from_fns(S::new, C::new)
    }

    /// The service whose servers and clerks these functions return.
    pub fn from_fns<S: KvServer, C: KvClerk>(
        server: impl Fn(ServerSetup) -> S + Send + Sync + 'static,
        clerk: impl Fn(Vec<End>) -> C + Send + Sync + 'static,
    ) -> Solution {
        Solution {
            server: Arc::new(move |setup| Arc::new(server(setup))),
            clerk: Arc::new(move |ends| Box::new(clerk(ends))),
        }
    }
}

/// All tests of Lab 3, on `solution`.
pub fn tests(solution: &Solution) -> Vec<Test> {
    let labs = [lab3a::CASES, lab3b::CASES];
    labs.into_iter().flatten().map(|case| case.on(solution)).collect()
}

/// Takes the steps of the test `name`, within the present run. Lab 4 does so with one of its groups.
#[doc(hidden)]
pub fn play(name: &str, solution: &Solution) {
    let mut cases = lab3a::CASES.iter().chain(lab3b::CASES);
    let case = cases.find(|case| case.name() == name).expect("Lab 3 has such a test");
    (case.body)(solution);
}
