//! The tests of Lab 3.
//!
//! Every operation of every clerk is recorded, and each test ends by checking that history for
//! linearizability. The rules of Raft are watched all the while, as in Lab 2.

pub mod rules;

mod answers;
mod chaos;
mod client;
mod cluster;
mod lab3a;
mod lab3b;
mod load;
mod record;
mod rounds;
mod steering;
mod sweeps;

use std::sync::Arc;

use contract::kv::{KvClerk, KvServer, ServerSetup};
use labrpc::End;
use labtest::Test;

use self::cluster::Cluster;
use crate::time::ms;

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
    let mut tests = Vec::new();
    for (cases, threshold) in [(lab3a::CASES, None), (lab3b::CASES, Some(lab3b::THRESHOLD))] {
        tests.extend(cases.iter().map(|case| case.on(solution, threshold)));
    }
    tests
}

/// A test that still lacks its solution.
struct Case {
    name: &'static str,
    about: &'static str,
    layer: Layer,
    body: Body,
}

#[derive(Clone, Copy)]
enum Body {
    /// It is given a running cluster of so many servers, whose history is checked afterwards.
    OnCluster(usize, fn(&Cluster)),
    /// It starts and checks its own clusters.
    OnSolution(fn(&Solution)),
}

#[derive(Clone, Copy)]
enum Layer {
    /// One of MIT's.
    Classic,
    /// Steers the cluster into one situation. Its timing decides what it can catch, but never
    /// whether a right solution passes, so it runs in either mode.
    Scripted,
    /// Plays hundreds of short scenes, each on a fresh cluster, with a thread held at another place.
    Sweep,
    /// Stalls threads and crashes servers in mid-step, which only the simulator can do.
    Chaos,
}

impl Case {
    fn on(&self, solution: &Solution, threshold: Option<usize>) -> Test {
        let (solution, body) = (solution.clone(), self.body);
        let test = Test::new(self.name, self.about, move || match body {
            Body::OnCluster(servers, body) => {
                let cluster = Cluster::start(&solution, servers, threshold);
                body(&cluster);
                cluster.check_history();
            }
            Body::OnSolution(body) => body(&solution),
        });
        match self.layer {
            Layer::Classic => test.points(3),
            Layer::Scripted => test.seeds(5),
            Layer::Sweep => test.seeds(1).simulated_only().time_limit(crate::sweep::TIME_LIMIT),
            // Each server gets to lead in the end, which can take a few seconds each.
            Layer::Chaos => test.points(3).seeds(10).simulated_only().time_limit(ms(240_000)),
        }
    }
}

/// Lists a lab's tests: the layer, the name, the number of servers, the body, and what it checks.
/// A test with no number starts its own clusters.
macro_rules! cases {
    (@body ($servers:literal) $body:expr) => { $crate::kv::Body::OnCluster($servers, $body) };
    (@body () $body:expr) => { $crate::kv::Body::OnSolution($body) };
    ($lab:literal; $($layer:ident $name:ident $servers:tt = $body:expr, $about:literal;)*) => {
        pub(super) const CASES: &[$crate::kv::Case] = &[$($crate::kv::Case {
            name: concat!(stringify!($name), "_", $lab),
            about: $about,
            layer: $crate::kv::Layer::$layer,
            body: $crate::kv::cases!(@body $servers $body),
        }),*];
    };
}
use cases;
