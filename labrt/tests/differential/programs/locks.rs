//! What scripts cannot show of locks, since their threads never race.

use super::sync::{Condvar, Mutex};
use super::{Seen, ms, seen, thread};
use crate::settle::{settle, this_thread};

/// A thread that holds a lock for long, and asks again at once, lets a waiter go first.
pub fn a_long_waiter_is_not_overtaken() -> Seen {
    let order = Mutex::new(Vec::new());
    let (tx, rx) = super::channel::unbounded();
    thread::scope(|scope| {
        let guard = order.lock();
        scope.spawn(|| {
            tx.send(this_thread()).unwrap();
            order.lock().push("the waiter");
        });
        settle(&[rx.recv().unwrap()]);
        thread::sleep(ms(5));
        drop(guard);
        order.lock().push("the holder");
    });
    seen![order.into_inner()]
}

pub fn a_condition_is_not_looked_at_after_the_timeout() -> Seen {
    let (looks, changed) = (Mutex::new(0), Condvar::new());
    let is_first_look = |looks: &mut u32| {
        *looks += 1;
        *looks == 1
    };
    seen![
        changed.wait_while_for(&mut looks.lock(), is_first_look, ms(1)).timed_out(),
        changed.wait_while_for(&mut looks.lock(), is_first_look, ms(0)).timed_out(),
        looks.into_inner(),
    ]
}
