//! Threads, locks, channels, a clock and random numbers that are either real or simulated.
//!
//! The modules mirror what you already know:
//!
//! | Instead of | Use |
//! |---|---|
//! | `std::thread` | [`labrt::thread`](thread) |
//! | `std::time::Instant` | [`labrt::time::Instant`](time::Instant) |
//! | `std::sync::Mutex`, `parking_lot` | [`labrt::sync`](sync) |
//! | `std::sync::mpsc`, `crossbeam_channel` | [`labrt::channel`](channel), [`select!`] |
//! | `rand::rng()` | [`labrt::rand`](mod@rand) |
//!
//! In real mode they are thin wrappers round OS threads, parking_lot and crossbeam-channel. In
//! simulated mode one OS thread runs everything: each spawned thread is a coroutine, a seeded
//! scheduler may switch threads at every operation, and the clock jumps to the next deadline when
//! nothing can run. The same code serves both; [`run::run`] chooses.
//!
//! ```
//! use labrt::run::{self, Options};
//! use labrt::time::{Duration, Instant};
//! use labrt::{channel, thread};
//!
//! let outcome = run::run(Options::simulated(7), || {
//!     let (tx, rx) = channel::unbounded();
//!     let start = Instant::now();
//!     thread::spawn(move || {
//!         thread::sleep(Duration::from_secs(60));
//!         tx.send("a minute later").unwrap();
//!     });
//!     rx.recv().unwrap();
//!     start.elapsed().as_secs()
//! });
//! assert_eq!(outcome.result.unwrap(), 60);
//! ```
//!
//! [`run`], [`node`], [`schedule`], [`choice`] and [`task`] are for those who write tests and
//! networks; a solution needs none of them.

pub mod channel;
pub mod choice;
pub mod node;
pub mod rand;
pub mod run;
pub mod schedule;
pub mod sync;
pub mod task;
pub mod thread;
pub mod time;

// Each group uses only those below it, and the public modules use them all.

// What finds the calling thread's run, and so chooses between the modes.
mod current;
mod owner;
mod panics;

// The two modes.
mod real;
mod sim;

// What both modes work on.
mod shared;

// Plain data and tools.
mod chooser;
mod fault;
mod generator;
mod observer;
mod options;
mod policy;
mod raw;
mod script;
mod series;
mod stalls;
mod unwind;
