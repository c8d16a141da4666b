//! Runs the same programs on labrt and on what it mirrors, and compares what they see.
//!
//! The folder `programs` is compiled twice: once on std, parking_lot and crossbeam-channel, and
//! once on labrt. The first says what is right, so no program states an expected result.
#![allow(clippy::duplicate_mod)]

mod settle;

#[path = "."]
mod native {
    pub use std::thread;
    pub use std::time::Instant;

    pub use crossbeam_channel::{self as channel, select, select_biased};
    pub use parking_lot as sync;

    pub mod programs;
}

#[path = "."]
mod mirror {
    pub use labrt::time::Instant;
    pub use labrt::{channel, select, select_biased, sync, thread};

    pub mod programs;
}

use labrt::run::{self, Cause, Options};

/// What a program saw, a line at a time.
type Seen = Vec<String>;

fn on_labrt(options: Options, program: impl FnOnce() -> Seen + Send + 'static) -> Seen {
    run::run(options, program).result.unwrap_or_else(|fault| panic!("{fault}"))
}

/// Compares a program under `schedules` seeds of the scheduler, and on labrt's real threads.
fn compare(
    what: &str,
    schedules: u64,
    native: impl FnOnce() -> Seen + Send + 'static,
    mirror: impl FnOnce() -> Seen + Copy + Send + 'static,
) {
    let expected = std::thread::spawn(native).join().unwrap();
    assert!(!expected.is_empty(), "{what} saw nothing");
    for seed in 0..schedules {
        let seen = on_labrt(Options::simulated(seed), mirror);
        assert_eq!(seen, expected, "{what}, simulated on seed {seed}");
    }
    assert_eq!(on_labrt(Options::real(0), mirror), expected, "{what}, on real threads");
}

/// How many scripts of each kind are drawn. `SCRIPTS=5000` makes a longer search.
fn scripts() -> u64 {
    std::env::var("SCRIPTS").map_or(40, |count| count.parse().expect("SCRIPTS is a number"))
}

macro_rules! scripted {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            for seed in 0..scripts() {
                let native = move || native::programs::scripts::$name(seed);
                let mirror = move || mirror::programs::scripts::$name(seed);
                compare(&format!("script {seed}"), 3, native, mirror);
            }
        }
    )*};
}

macro_rules! fixed {
    ($($module:ident::$name:ident)*) => {$(
        #[test]
        fn $name() {
            compare("the program", 20, native::programs::$module::$name, mirror::programs::$module::$name);
        }
    )*};
}

scripted!(mutex reader_writer_lock condition_variable channels);

fixed!(
    locks::a_long_waiter_is_not_overtaken
    locks::a_condition_is_not_looked_at_after_the_timeout
    timers::timers_that_are_due_at_once
    timers::timers_that_never_ring
    timers::a_message_is_the_moment_that_it_was_due
    timers::ticks_do_not_pile_up
    timers::clones_share_one_message
    selects::every_form_of_arm
    selects::arms_borrow_what_holds_the_channel
    selects::a_message_stays_with_its_owner_unless_it_is_sent
    selects::ready_arms_are_equally_likely
    selects::a_slot_is_kept_while_the_message_is_made
    selects::an_arm_can_disconnect_its_own_channel
    threads::large_closures_and_results
    threads::frames_that_fill_a_default_stack
    threads::a_larger_stack_on_request
    threads::scopes_borrow_nest_and_wait
    threads::an_unwinding_thread_lets_go_of_what_it_has
);

/// Outside a run, a panic is an error of `join` or of the scope. In a run it is the verdict.
#[test]
fn panics_in_threads() {
    let program = mirror::programs::threads::panics;
    assert_eq!(program(), native::programs::threads::panics());
    for options in [Options::simulated(1), Options::real(1)] {
        let fault = run::run(options, program).result.unwrap_err();
        assert!(
            matches!(fault.cause, Cause::Panic) && fault.summary.ends_with("joined"),
            "{fault}"
        );
    }
}
