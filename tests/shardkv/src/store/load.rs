//! Clerks that keep the groups busy while a test does things to them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use contract::shard::SHARDS;
use labrt::rand;
use labtest::step;
use suites::pace::Bursts;
use suites::time::pause;

use super::{Clerk, Session, Store, key_of};
use crate::client::{Pending, is_wanted};

/// Each clerk does this many operations in a burst. With its rests they last for about 250 ms, in
/// which the groups hear of a configuration and hand its shards over.
const BURST: usize = 8;
/// The longest rest in a burst, and the longest between bursts, in ms.
const SHORT_REST: u64 = 50;
const LONG_REST: u64 = 3000;

/// Tells clerks that work in a loop to end it.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Operations that have begun carry on.
    pub fn set(&self) {
        step!("tell the clerks to stop");
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// What the clerks of a load do.
#[derive(Clone, Copy)]
pub enum Work {
    /// Ten clerks each append to a key of their own.
    Appends,
    /// So many clerks get, put and append, on keys that they draw from the ten.
    Mixed(usize),
}

/// Running clerks.
pub struct Load<'a> {
    pub clerks: Vec<Clerk<'a>>,
    pub stop: Stop,
    work: Vec<Pending<'a>>,
    bursts: Bursts,
}

fn do_one(clerk: &mut Session, work: Work, place: usize) {
    let (shard, kind) = match work {
        Work::Appends => (place, 0),
        Work::Mixed(_) => (rand::range(0..SHARDS), rand::range(0..100)),
    };
    let (key, number) = (key_of(shard), clerk.number);
    match kind {
        0..50 if is_wanted(number, format_args!("append on {key:?}")) => clerk.append(&key),
        50..55 if is_wanted(number, format_args!("put on {key:?}")) => clerk.put(&key, 0),
        55.. if is_wanted(number, format_args!("get on {key:?}")) => drop(clerk.get(&key)),
        _ => {}
    }
}

impl<'a> Load<'a> {
    pub fn start(store: &'a Store, work: Work) -> Load<'a> {
        let count = if let Work::Mixed(count) = work { count } else { SHARDS };
        step!("start {count} clerks");
        let mut load = Load {
            clerks: Vec::new(),
            stop: Stop::default(),
            work: Vec::new(),
            bursts: Bursts::default(),
        };
        for place in 0..count {
            let (clerk, mut pace, stop) =
                (store.clerk(), load.bursts.add_client(LONG_REST), load.stop.clone());
            load.work.push(clerk.begin(move |clerk| {
                while !stop.is_set() {
                    do_one(clerk, work, place);
                    pause(rand::range(0..SHORT_REST));
                    pace.wait();
                }
            }));
            load.clerks.push(clerk);
        }
        load
    }

    /// Sets all clerks going, and returns while they are at it. A change or a fault comes next.
    pub fn burst(&self) {
        self.bursts.begin(BURST);
    }

    /// Stops the clerks, and waits for them.
    pub fn finish(self) {
        self.stop.set();
        // It wakes those that are resting.
        self.bursts.begin(1);
        for pending in self.work {
            pending.wait();
        }
    }
}
