//! The graded tests of Lab 1: a versioned store, and a lock on it.
//!
//! | File | Holds |
//! |---|---|
//! | `lab1a`, `lab1b` | The tests. Each folder's `mod.rs` lists them |
//! | `store`, `client`, `handle` | Their steps: a server on a network, its clients, and their locks |
//! | `session`, `history` | The record of every get and put, and of what the network did to it |
//! | `linearize`, `diagnose` | Whether that record is right, and if not, which rule it breaks |
//! | `holders` | Who holds each lock, and who waits for it |
//! | `given` | The tests' own store, which says `Maybe` when a test of a lock wants it to |
//!
//! Every store checks its whole history when the test drops it.

pub mod rules;

mod client;
mod diagnose;
mod given;
mod handle;
mod history;
mod holders;
mod lab1a;
mod lab1b;
mod linearize;
mod operation;
mod session;
mod store;

use std::sync::Arc;

use contract::kvsrv::{SharedClerk, StoreClerk, StoreLock, StoreServer};
use labrpc::End;
use labtest::Test;

type MakeLock = dyn Fn(SharedClerk, &str) -> Box<dyn StoreLock> + Send + Sync;

/// A solution of Lab 1 to test: a way to make its servers, its clerks and its locks.
///
/// Their types are erased here, so that an edit to a solution does not recompile the tests.
#[derive(Clone)]
pub struct Solution {
    server: Arc<dyn Fn(labrpc::Server) -> Box<dyn StoreServer> + Send + Sync>,
    clerk: Arc<dyn Fn(End) -> Box<dyn StoreClerk> + Send + Sync>,
    lock: Arc<MakeLock>,
}

impl Solution {
    /// The solution with these three types.
    pub fn of<S: StoreServer, C: StoreClerk, L: StoreLock>() -> Solution {
        Solution::from_fns(S::new, C::new, L::new)
    }

    /// The solution whose parts these functions return.
    pub fn from_fns<S: StoreServer, C: StoreClerk, L: StoreLock>(
        server: impl Fn(labrpc::Server) -> S + Send + Sync + 'static,
        clerk: impl Fn(End) -> C + Send + Sync + 'static,
        lock: impl Fn(SharedClerk, &str) -> L + Send + Sync + 'static,
    ) -> Solution {
        Solution {
            server: Arc::new(move |rpc| Box::new(server(rpc))),
            clerk: Arc::new(move |end| Box::new(clerk(end))),
            lock: Arc::new(move |clerk, name| Box::new(lock(clerk, name))),
        }
    }
}

/// All tests of Lab 1, on `solution`.
pub fn tests(solution: &Solution) -> Vec<Test> {
    let mut tests = Vec::new();
    for case in lab1a::CASES.iter().chain(lab1b::CASES) {
        let mut test = case.on(solution);
        if ["long_outage", "long_hold"].contains(&case.function) {
            test.time_limit += suites::time::ms(store::LONGEST_WAIT);
        }
        tests.push(test);
    }
    tests
}
