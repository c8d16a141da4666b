//! Very short waits are exact, until a thread does nothing else.

use labrt::time::{Duration, Instant};
use labrt::{channel, thread};

use crate::{ms, simulated};

const SHORT: Duration = Duration::from_micros(10);

/// How often `wait` returns in a second.
fn rounds(wait: impl Fn()) -> usize {
    let end = Instant::now() + ms(1000);
    let mut rounds = 0;
    while Instant::now() < end {
        wait();
        rounds += 1;
    }
    rounds
}

#[test]
fn a_thread_that_polls_is_woken_once_a_millisecond() {
    simulated(|| {
        let (_tx, rx) = channel::unbounded::<()>();
        let waits: [&dyn Fn(); 3] = [
            &|| thread::sleep(SHORT),
            &|| assert!(rx.recv_timeout(SHORT).is_err()),
            &|| labrt::select! { recv(rx) -> _ => unreachable!(), default(SHORT) => {} },
        ];
        for wait in waits {
            assert!((990..1110).contains(&rounds(wait)));
        }
    });
}

#[test]
fn a_thread_that_passes_messages_between_short_sleeps_is_not_slowed() {
    simulated(|| {
        let (tx, _rx) = channel::unbounded();
        let began = Instant::now();
        for _ in 0..1000 {
            thread::sleep(SHORT);
            tx.send(()).unwrap();
        }
        assert!(began.elapsed() < ms(11));
    });
}
