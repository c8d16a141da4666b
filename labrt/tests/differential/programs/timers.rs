//! Timers. A real thread can always be late, so nothing here depends on being in time.

use std::time::Duration;

use super::channel::{after, at, never, tick};
use super::{Instant, LONG, Seen, ms, seen, select, thread};

pub fn timers_that_are_due_at_once() -> Seen {
    let once = after(Duration::ZERO);
    seen![
        (once.len(), once.is_full(), once.capacity()),
        once.try_recv().is_ok(),
        (once.len(), once.try_recv().err(), once.recv_timeout(ms(1)).err()),
        at(Instant::now() - ms(1)).try_recv().is_ok(),
        tick(Duration::ZERO).try_iter().take(3).count(),
        select! { recv(after(Duration::ZERO)) -> _ => "rings", default => "is silent" },
    ]
}

pub fn timers_that_never_ring() -> Seen {
    let silent = never::<u8>();
    seen![
        (silent.len(), silent.is_full(), silent.capacity(), silent.same_channel(&never())),
        (silent.try_recv(), silent.recv_timeout(ms(1))),
        after(Duration::MAX).recv_timeout(ms(1)).err(),
        tick(Duration::MAX).try_recv().err(),
        (after(LONG).is_empty(), after(LONG).recv_deadline(Instant::now()).err()),
        select! { recv(silent) -> _ => 0, recv(after(LONG)) -> _ => 1, recv(after(ms(2))) -> _ => 2 },
    ]
}

pub fn a_message_is_the_moment_that_it_was_due() -> Seen {
    let deadline = Instant::now() + ms(2);
    let (early, late) = (at(deadline), at(deadline));
    let first = early.recv().unwrap();
    let waited = Instant::now() >= deadline;
    thread::sleep(ms(3));
    seen![first == deadline, waited, select! { recv(late) -> moment => moment == Ok(deadline) }]
}

pub fn ticks_do_not_pile_up() -> Seen {
    let ticks = tick(ms(4));
    thread::sleep(ms(19));
    let (waiting, asked) = (ticks.len(), Instant::now());
    let [late, next, last] = [(); 3].map(|()| ticks.recv().unwrap());
    seen![waiting, late < asked, next >= asked + ms(4), last >= next + ms(4)]
}

pub fn clones_share_one_message() -> Seen {
    let once = after(ms(2));
    let takers = [once.clone(), once.clone(), once]
        .map(|once| thread::spawn(move || once.recv_timeout(ms(20)).is_ok()));
    seen![takers.map(|taker| taker.join().unwrap()).iter().filter(|&&rang| rang).count()]
}
