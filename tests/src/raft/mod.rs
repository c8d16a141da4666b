//! The tests of Lab 2.

mod agreement;
mod chaos;
mod cluster;
mod lab2a;
mod lab2b;
mod lab2c;
mod lab2d;
mod lab2e;
mod majority;
mod membership;
mod script;
mod service;
mod steered;
mod votes;
mod world;

use std::sync::Arc;

use contract::{PeerSetup, RaftPeer};
use labtest::Test;

pub use self::steered::Steered;
use crate::time::{ms, pause, poll};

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

/// A test that still lacks its solution.
struct Case {
    name: &'static str,
    about: &'static str,
    layer: Layer,
    body: fn(&Solution),
}

#[derive(Clone, Copy)]
enum Layer {
    /// One of MIT's, which runs in either mode and with any messages.
    Classic,
    /// Like a classic test, for a lab that MIT's course does not have.
    Cluster,
    /// It plays a peer's neighbours, or needs the simulator's control of threads and time.
    Scripted,
    /// It plays a short scene for each place at which a thread can be held.
    Sweep,
    /// It plays a short scene for each of many sequences of events.
    Sequences,
    /// It draws a different mix of faults for each seed.
    Chaos,
}

impl Case {
    fn on(&self, solution: &Solution) -> Test {
        let (solution, body) = (solution.clone(), self.body);
        let test = Test::new(self.name, self.about, move || body(&solution));
        match self.layer {
            Layer::Classic | Layer::Cluster => test.points(3),
            Layer::Scripted => test.simulated_only(),
            Layer::Sweep => test.simulated_only().seeds(1).time_limit(crate::sweep::TIME_LIMIT),
            Layer::Sequences => test.simulated_only().time_limit(crate::sweep::TIME_LIMIT),
            Layer::Chaos => test.simulated_only().points(3).seeds(10),
        }
    }
}

/// Lists a lab's tests: the layer, the function, and what it checks. The function's name and the
/// lab's tag make the test's name.
macro_rules! cases {
    ($lab:literal; $($layer:ident $module:ident::$body:ident $about:literal;)*) => {
        pub(super) const CASES: &[$crate::raft::Case] = &[$($crate::raft::Case {
            name: concat!(stringify!($body), "_", $lab),
            about: $about,
            layer: $crate::raft::Layer::$layer,
            body: $module::$body,
        }),*];
    };
}
use cases;
