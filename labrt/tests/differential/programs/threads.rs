//! Closures, stacks, scopes and panics.

use std::hint::black_box;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use super::sync::Mutex;
use super::{Seen, channel, ms, seen, thread};

const KIB: usize = 1 << 10;

fn sum(bytes: &[u8]) -> u64 {
    black_box(bytes).iter().map(|&byte| u64::from(byte)).sum()
}

/// Moves `SIZE` bytes into a thread and out again, and into a scoped one.
#[inline(never)]
fn round_trip<const SIZE: usize>() -> (u64, u64) {
    let bytes = black_box([1; SIZE]);
    let returned = thread::spawn(move || black_box(bytes)).join().unwrap();
    let scoped = thread::scope(|scope| scope.spawn(move || sum(&bytes)).join().unwrap());
    (sum(&returned), scoped)
}

#[inline(never)]
fn move_in<const SIZE: usize>() -> u64 {
    let bytes = black_box([1; SIZE]);
    thread::spawn(move || sum(&bytes)).join().unwrap()
}

pub fn large_closures_and_results() -> Seen {
    #[repr(align(4096))]
    struct Aligned(u8);
    let aligned = Aligned(5);
    seen![
        [round_trip::<700>(), round_trip::<760>(), round_trip::<1000>(), round_trip::<1024>()],
        round_trip::<{ 128 * KIB }>(),
        move_in::<{ 400 * KIB }>(),
        thread::spawn(move || black_box(&aligned).0).join().unwrap(),
    ]
}

/// Uses `SIZE` bytes of stack, and blocks there.
#[inline(never)]
fn fill_stack<const SIZE: usize>() -> u64 {
    let mut frame = [0; SIZE];
    black_box(&mut frame).fill(1);
    thread::sleep(ms(1));
    sum(&frame)
}

pub fn frames_that_fill_a_default_stack() -> Seen {
    seen![thread::spawn(fill_stack::<{ 2000 * KIB }>).join().unwrap()]
}

pub fn a_larger_stack_on_request() -> Seen {
    let builder = || thread::Builder::new().stack_size(8192 * KIB).name("deep".into());
    seen![
        builder().spawn(fill_stack::<{ 8000 * KIB }>).unwrap().join().unwrap(),
        thread::scope(|scope| {
            builder().spawn_scoped(scope, fill_stack::<{ 8000 * KIB }>).unwrap().join().unwrap()
        }),
    ]
}

pub fn scopes_borrow_nest_and_wait() -> Seen {
    let mut numbers = [0; 3];
    let [first, second, third] = &mut numbers;
    let joined = thread::scope(|scope| {
        scope.spawn(|| {
            scope.spawn(|| {
                thread::sleep(ms(2));
                *first = 1;
            });
        });
        scope.spawn(|| thread::scope(|inner| drop(inner.spawn(|| *second = 2))));
        let handle = scope.spawn(|| std::mem::replace(third, 3));
        while !handle.is_finished() {
            thread::sleep(ms(1));
        }
        handle.join().unwrap()
    });
    seen![joined, numbers]
}

/// Unwinding without a panic's message, which would be the verdict of a run.
pub fn an_unwinding_thread_lets_go_of_what_it_has() -> Seen {
    let lock = Arc::new(Mutex::new(0));
    let (tx, rx) = channel::unbounded::<()>();
    let theirs = lock.clone();
    let unwound = thread::spawn(move || {
        let (_tx, mut value) = (tx, theirs.lock());
        *value = 1;
        panic::resume_unwind(Box::new(7));
    });
    seen![
        unwound.join().unwrap_err().downcast::<i32>().ok(),
        rx.try_recv(),
        lock.try_lock().map(|value| *value),
        thread::panicking(),
    ]
}

pub fn panics() -> Seen {
    let words = |payload: Box<dyn std::any::Any + Send>| payload.downcast::<&str>().ok();
    let scope_of = |is_joined: bool| {
        let body = || {
            thread::scope(|scope| {
                let child = scope.spawn(|| panic!("in a scope"));
                is_joined.then(|| child.join().map_err(words))
            })
        };
        panic::catch_unwind(AssertUnwindSafe(body)).map_err(words)
    };
    seen![thread::spawn(|| panic!("joined")).join().map_err(words), scope_of(true), scope_of(false)]
}
