//! What a student's own code and unit tests can count on.

use std::sync::atomic::{AtomicU32, Ordering};

use labrt::rand::Generator;
use labrt::run::{self, Options};
use labrt::thread;
use rand::prelude::*;

use crate::ms;

#[test]
#[should_panic(expected = "on seed 3, at 60.000 s")]
fn a_simulated_test_fails_with_its_seed_if_any_thread_panics() {
    static RUNS: AtomicU32 = AtomicU32::new(0);
    run::test(|| {
        thread::sleep(ms(60_000));
        thread::spawn(|| assert!(RUNS.fetch_add(1, Ordering::Relaxed) < 2));
        thread::sleep(ms(1));
    });
}

#[test]
fn the_traits_of_rand_work_on_both_generators_and_follow_the_seed() {
    fn draws(mut rng: impl Rng) -> (f64, Vec<u8>, Vec<u8>) {
        let mut order: Vec<u8> = (0..20).collect();
        order.shuffle(&mut rng);
        (rng.random_range(0.0..1.0), order.sample(&mut rng, 3).copied().collect(), order)
    }
    let in_a_run =
        |seed| run::run(Options::simulated(seed), || draws(labrt::rand::rng())).result.unwrap();
    assert!(in_a_run(1) == in_a_run(1) && in_a_run(1) != in_a_run(2));
    let alone = |seed| draws(Generator::new(seed));
    assert!(alone(1) == alone(1) && alone(1) != alone(2));
}
