//! A seed repeats a run, today and after an upgrade.

use std::collections::BTreeSet;

use labrt::rand::{self, Generator};
use labrt::run::{self, Options};
use labrt::sync::Mutex;
use labrt::thread;

fn race(seed: u64) -> (String, u64) {
    let outcome = run::run(Options::simulated(seed), || {
        let order = &Mutex::new(String::new());
        thread::scope(|scope| {
            for name in ['a', 'b', 'c'] {
                scope.spawn(move || (0..4).for_each(|_| order.lock().push(name)));
            }
        });
        order.lock().clone()
    });
    (outcome.result.unwrap(), outcome.digest)
}

#[test]
fn a_seed_repeats_also_beside_other_runs() {
    let alone: Vec<_> = (0..8).map(race).collect();
    let together: Vec<_> = (0..8).map(|seed| std::thread::spawn(move || race(seed))).collect();
    assert_eq!(together.into_iter().map(|run| run.join().unwrap()).collect::<Vec<_>>(), alone);
}

#[test]
fn most_seeds_give_a_schedule_of_their_own() {
    assert!((0..50).map(|seed| race(seed).0).collect::<BTreeSet<_>>().len() > 25);
}

#[test]
fn draws_and_schedules_are_pinned() {
    let mut generator = Generator::new(7);
    let draws = (
        generator.range(0..=u64::MAX),
        generator.range(0..1000),
        generator.range(-5..=5),
        generator.chance(0.5),
    );
    let in_a_run = run::run(Options::simulated(7), || rand::range(300..600)).result.unwrap();
    assert_eq!(
        (draws, in_a_run, race(7).0.as_str()),
        ((1021219803524665661, 172, 2, true), 561, "bbbccccbaaaa")
    );
}

#[test]
fn ranges_reach_both_ends_and_no_further() {
    let mut generator = Generator::new(1);
    assert_eq!((0..200).map(|_| generator.range(3..6)).collect::<BTreeSet<u8>>(), [3, 4, 5].into());
    assert_eq!(
        (0..200).map(|_| generator.range(-1..=1)).collect::<BTreeSet<i64>>(),
        [-1, 0, 1].into()
    );
}

#[test]
fn stalls_open_narrow_windows() {
    let longest_gap = |odds| {
        let program = move || {
            run::set_stalls(odds, crate::ms(10));
            (0..200).map(|_| labrt::time::Instant::now().elapsed()).max().unwrap()
        };
        run::run(Options::simulated(1), program).result.unwrap()
    };
    assert!(longest_gap(0) < crate::ms(1) && longest_gap(10) > crate::ms(1));
}
