//! How long a snapshot holds up the reference service's thread, as the store grows.
//!
//! The pause is a clone of the store. The next write then copies the nodes on its path, which takes
//! logarithmic time, as any write does. The encoding happens on another thread.

use std::hint::black_box;
use std::time::Duration;

use kvraft::{ClerkId, Command, Store, WriteId};

use crate::meters::cpu_time;

const SNAPSHOTS: u32 = 200_000;

fn put(store: &mut Store, key: u32) {
    let index = store.applied() + 1;
    let id = WriteId { clerk: ClerkId(1), serial: index.0 };
    store.apply(index, Some(Command::Put { id, key: format!("{key:08}"), value: "v".repeat(100) }));
}

/// For a store of so many keys: the pause, the write after it, and the encoding.
fn measure(keys: u32) -> [Duration; 3] {
    let mut store = Store::default();
    (0..keys).for_each(|key| put(&mut store, key));
    let ((), pauses) = cpu_time(|| (0..SNAPSHOTS).for_each(|_| drop(black_box(store.clone()))));
    let ((), writes) = cpu_time(|| {
        for count in 0..SNAPSHOTS {
            let frozen = store.clone();
            put(&mut store, count % keys * 7919 % keys);
            black_box(frozen);
        }
    });
    [pauses / SNAPSHOTS, writes / SNAPSHOTS, cpu_time(|| store.snapshot()).1]
}

pub fn run() {
    let (small, large) = (measure(10_000), measure(100_000));
    println!("{:<24}{:>14}{:>14}{:>8}", "", "10,000 keys", "100,000 keys", "ratio");
    let names = ["pause", "the write after it", "encoding, elsewhere"];
    for ((name, small), large) in names.into_iter().zip(small).zip(large) {
        println!("{name:<24}{small:>14.1?}{large:>14.1?}{:>8.2}", large.div_duration_f64(small));
    }
}
