//! Runs the graded tests on a mistake, to see what catches it.

use labtest::{Failure, Setup, Test};

use crate::{Mistake, Switches};

/// A failure of one of the mistake's own lab's tests, on one of that test's public seeds.
#[derive(Clone, Debug)]
pub struct Catch {
    /// The test.
    pub test: Test,
    /// The seed.
    pub seed: u64,
    /// What the test found.
    pub failure: Failure,
}

impl Mistake {
    /// The first failure of each test of its lab that fails, as `cargo test` would find them.
    pub fn failures(self) -> impl Iterator<Item = Catch> {
        let tests = Switches::with(self)
            .tests()
            .into_iter()
            .filter(move |test| test.lab() == self.lab().tag());
        tests.filter_map(|test| {
            let failed = |seed| Some((seed, test.run(Setup::simulated(seed)).failure?));
            let (seed, failure) = test.public_seeds().find_map(failed)?;
            Some(Catch { test, seed, failure })
        })
    }

    /// The first failure that names the most direct of its [rules](Mistake::rules) that any names.
    pub fn catch(self) -> Option<Catch> {
        let mut best: Option<(usize, Catch)> = None;
        for catch in self.failures() {
            match self.rules().iter().position(|&rule| rule == catch.failure.rule.id) {
                Some(0) => return Some(catch),
                Some(rank) if best.as_ref().is_none_or(|(known, _)| rank < *known) => {
                    best = Some((rank, catch))
                }
                _ => {}
            }
        }
        best.map(|(_, catch)| catch)
    }
}
