//! Locks, condition variables and scopes.

use labrt::sync::{Condvar, Mutex, RwLock};
use labrt::thread;

use crate::{in_both_modes, ms};

#[test]
fn a_mutex_excludes_across_thread_switches() {
    in_both_modes(|| {
        let counter = Mutex::new(0);
        let add = || {
            let mut guard = counter.lock();
            let seen = *guard;
            thread::yield_now();
            *guard = seen + 1;
        };
        thread::scope(|scope| {
            (0..4).for_each(|_| drop(scope.spawn(|| (0..50).for_each(|_| add()))))
        });
        assert_eq!(counter.into_inner(), 200);
    });
}

#[test]
fn a_held_lock_cannot_be_tried() {
    in_both_modes(|| {
        let (mutex, rwlock) = (Mutex::new(()), RwLock::new(7));
        let (guard, readers) = (mutex.lock(), [rwlock.read(), rwlock.read()]);
        assert!(
            mutex.try_lock().is_none()
                && mutex.try_lock_for(ms(5)).is_none()
                && rwlock.try_write().is_none()
        );
        drop((guard, readers));
        let mut writer = rwlock.write();
        *writer += 1;
        assert!(mutex.try_lock().is_some() && rwlock.try_read().is_none());
    });
}

#[test]
fn a_condition_variable_passes_the_turn() {
    in_both_modes(|| {
        let (turns, changed) = (&Mutex::new(Vec::new()), &Condvar::new());
        thread::scope(|scope| {
            for me in [2, 0, 1] {
                scope.spawn(move || {
                    for _ in 0..3 {
                        let mut turns = turns.lock();
                        changed.wait_while(&mut turns, |turns| turns.len() % 3 != me);
                        turns.push(me);
                        changed.notify_all();
                    }
                });
            }
        });
        assert_eq!(*turns.lock(), [0, 1, 2, 0, 1, 2, 0, 1, 2]);
        assert!(!changed.notify_one());
        assert!(changed.wait_for(&mut turns.lock(), ms(5)).timed_out());
    });
}

#[test]
fn a_scope_waits_for_its_childrens_children() {
    in_both_modes(|| {
        let mut done = false;
        thread::scope(|scope| {
            let done = &mut done;
            scope.spawn(move || {
                scope.spawn(move || {
                    thread::sleep(ms(5));
                    *done = true;
                });
            });
        });
        assert!(done);
    });
}
