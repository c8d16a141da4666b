//! The tests of Lab 2.

// The playground builds on these.
#[doc(hidden)]
pub mod cluster;
#[doc(hidden)]
pub mod service;

mod agreement;
mod chaos;
mod lab2a;
mod lab2b;
mod lab2c;
mod lab2d;
mod lab2e;
mod majority;
mod membership;
mod script;
mod steered;
mod votes;
mod world;

use std::sync::Arc;

use contract::{PeerSetup, RaftPeer};
use labtest::Test;

pub use self::steered::Steered;

/// A Raft to test: a way to make its peers.
///
/// Its type is erased here, so that an edit to a solution does not recompile the suites.
#[derive(Clone)]
pub struct Solution(Arc<dyn Fn(PeerSetup) -> Arc<dyn RaftPeer> + Send + Sync>);

impl Solution {
    /// The Raft whose peers are `R`s.
    pub fn of<R: RaftPeer>() -> Solution {
        Solution::from_fn(R::new)
    }

    /// The Raft whose peers `make` returns.
    pub fn from_fn<R: RaftPeer>(make: impl Fn(PeerSetup) -> R + Send + Sync + 'static) -> Solution {
        Solution(Arc::new(move |setup| Arc::new(make(setup))))
    }
}

/// All tests of Lab 2, on `solution`.
pub fn tests(solution: &Solution) -> Vec<Test> {
    let labs = [lab2a::CASES, lab2b::CASES, lab2c::CASES, lab2d::CASES, lab2e::CASES];
    labs.into_iter().flatten().map(|case| case.on(solution)).collect()
}
