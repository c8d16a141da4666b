//! Scripts that are drawn from a seed: at each step, a thread that is not blocked tries something.

use labrt::rand::Generator;

use super::channel::{self, Receiver, Sender};
use super::lockstep::{Lockstep, Notes};
use super::sync::{Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};
use super::{LONG, Seen, ms, select_biased};

const THREADS: usize = 4;
const STEPS: u32 = 40;

/// Calls `step` with the number of each step, and a thread that is free to take it.
fn play<S: 'static>(
    mut threads: Lockstep<S>,
    mut generator: Generator,
    mut step: impl FnMut(&mut Lockstep<S>, usize, &mut Generator, u32),
) -> Seen {
    for number in 0..STEPS {
        let thread = generator.range(0..THREADS);
        if !threads.is_blocked(thread) {
            step(&mut threads, thread, &mut generator, number);
        }
    }
    threads.into_seen()
}

fn plain_threads<S: Default + 'static>() -> Lockstep<S> {
    Lockstep::new(vec![S::default; THREADS], Notes::default())
}

/// Keeps a guard that was got, and says whether one was.
fn keep<G>(guards: &mut Vec<G>, guard: Option<G>) -> String {
    let outcome = format!("got it: {}", guard.is_some());
    guards.extend(guard);
    outcome
}

fn show(value: impl std::fmt::Debug) -> String {
    format!("{value:?}")
}

pub fn mutex(seed: u64) -> Seen {
    let lock: &'static Mutex<()> = Box::leak(Box::default());
    let threads = plain_threads::<Vec<MutexGuard<'static, ()>>>();
    play(threads, Generator::new(seed), |threads, thread, generator, _| {
        match generator.range(0..8) {
            0..3 => threads.step(thread, "unlocks", |held| show(held.pop().is_some())),
            3..5 => threads.step(thread, "locks", |held| {
                let guard = held.is_empty().then(|| lock.lock());
                keep(held, guard)
            }),
            5 => threads.step(thread, "tries", |held| keep(held, lock.try_lock())),
            6 => threads.step(thread, "tries briefly", |held| keep(held, lock.try_lock_for(ms(1)))),
            _ => threads.step(thread, "looks", |_| show(lock.is_locked())),
        }
    })
}

#[derive(Default)]
struct Guards {
    read: Vec<RwLockReadGuard<'static, ()>>,
    write: Vec<RwLockWriteGuard<'static, ()>>,
}

pub fn reader_writer_lock(seed: u64) -> Seen {
    let lock: &'static RwLock<()> = Box::leak(Box::default());
    play(plain_threads::<Guards>(), Generator::new(seed), |threads, thread, generator, _| {
        // The long timeouts let a thread wait for itself, which the simulator would report.
        match generator.range(0..12) {
            0..4 => threads.step(thread, "unlocks", |held| show(std::mem::take(held).read.len())),
            4..6 => {
                threads.step(thread, "reads", |held| keep(&mut held.read, lock.try_read_for(LONG)))
            }
            // parking_lot wakes a reader together with the writer behind it, and they race.
            6..8 if !threads.is_any_blocked_in("reads") => threads.step(thread, "writes", |held| {
                let guard = if held.read.is_empty() && held.write.is_empty() {
                    lock.try_write_for(LONG)
                } else {
                    None
                };
                keep(&mut held.write, guard)
            }),
            8 => threads.step(thread, "reads again", |held| {
                let guard = (!held.read.is_empty()).then(|| lock.read_recursive());
                keep(&mut held.read, guard)
            }),
            9 => threads
                .step(thread, "tries to write", |held| keep(&mut held.write, lock.try_write())),
            10 => threads.step(thread, "writes briefly", |held| {
                keep(&mut held.write, lock.try_write_for(ms(1)))
            }),
            _ => {
                threads.step(thread, "tries to read", |held| keep(&mut held.read, lock.try_read()))
            }
        }
    })
}

pub fn condition_variable(seed: u64) -> Seen {
    let (lock, changed): &'static (Mutex<u32>, Condvar) = Box::leak(Box::default());
    play(plain_threads::<()>(), Generator::new(seed), |threads, thread, generator, number| {
        match generator.range(0..9) {
            0 => threads.step(thread, "waits", |()| {
                let mut value = lock.lock();
                changed.wait(&mut value);
                show(*value)
            }),
            1 => threads.step(thread, "waits long", |()| {
                show(changed.wait_for(&mut lock.lock(), LONG).timed_out())
            }),
            2 => {
                let timeout = ms(generator.range(0..2));
                threads.step(thread, "waits briefly", move |()| {
                    show(changed.wait_for(&mut lock.lock(), timeout).timed_out())
                });
            }
            3..5 => threads
                .step(thread, "sets", move |()| show(std::mem::replace(&mut *lock.lock(), number))),
            5..8 => threads.step(thread, "notifies one", |()| show(changed.notify_one())),
            _ => threads.step(thread, "notifies all", |()| show(changed.notify_all())),
        }
    })
}

/// Notes when it is dropped, which shows what becomes of one that is never delivered.
struct Message(u32, Notes);

impl Drop for Message {
    fn drop(&mut self) {
        self.1.add(format!("m{} is dropped", self.0));
    }
}

/// The ends of two channels that one thread has.
#[derive(Default)]
struct Ends {
    tx: [Option<Sender<Message>>; 2],
    rx: [Option<Receiver<Message>>; 2],
}

pub fn channels(seed: u64) -> Seen {
    let mut generator = Generator::new(seed);
    let mut ends: Vec<Ends> = (0..THREADS).map(|_| Ends::default()).collect();
    for which in 0..2 {
        let capacity = [Some(0), Some(1), Some(2), None][generator.range(0..4)];
        let (tx, rx) = capacity.map_or_else(channel::unbounded, channel::bounded);
        for ends in &mut ends {
            ends.tx[which] = generator.chance(0.6).then(|| tx.clone());
            ends.rx[which] = generator.chance(0.6).then(|| rx.clone());
        }
    }
    let notes = Notes::default();
    let threads = Lockstep::new(ends.into_iter().map(|ends| || ends).collect(), notes.clone());
    play(threads, generator, |threads, thread, generator, number| {
        let (which, kind, notes) = (generator.range(0..2), generator.range(0..16), notes.clone());
        let message = move || Message(number, notes);
        let name = match kind {
            0..5 => ["sends", "sends", "sends long", "tries to send", "sends briefly"][kind],
            5..9 => ["receives", "receives long", "tries to receive", "receives briefly"][kind - 5],
            9..12 => ["selects", "selects or not", "selects briefly"][kind - 9],
            _ => ["drops a sender", "drops a receiver", "drops a receiver", "looks"][kind - 12],
        };
        threads.step(thread, name, move |ends| {
            let outcome = use_channel(ends, which, name, message);
            format!("on channel {which}: {}", outcome.as_deref().unwrap_or("has no such end"))
        });
    })
}

fn use_channel(
    ends: &mut Ends,
    which: usize,
    step: &str,
    message: impl FnOnce() -> Message,
) -> Option<String> {
    let (tx, rx, other) =
        (ends.tx[which].as_ref(), ends.rx[which].as_ref(), ends.rx[1 - which].as_ref());
    let number = |message: Message| message.0;
    Some(match step {
        "sends" => show(tx?.send(message())),
        "sends long" => show(tx?.send_timeout(message(), LONG).map_err(|error| error.is_timeout())),
        "sends briefly" => {
            show(tx?.send_timeout(message(), ms(1)).map_err(|error| error.is_timeout()))
        }
        "tries to send" => show(tx?.try_send(message())),
        "receives" => show(rx?.recv().map(number)),
        "receives long" => show(rx?.recv_timeout(LONG).map(number)),
        "receives briefly" => show(rx?.recv_timeout(ms(1)).map(number)),
        "tries to receive" => show(rx?.try_recv().map(number)),
        "selects" => select_biased! {
            send(tx?, message()) -> sent => show(sent),
            recv(other?) -> got => show(got.map(number)),
        },
        "selects or not" => select_biased! {
            recv(other?) -> got => show(got.map(number)),
            send(tx?, message()) -> sent => show(sent),
            default => show("neither"),
        },
        "selects briefly" => select_biased! {
            recv(rx?) -> got => show(got.map(number)),
            recv(other?) -> got => show(("other", got.map(number))),
            default(ms(1)) => show("neither"),
        },
        "drops a sender" => show(ends.tx[which].take()?),
        "drops a receiver" => show(ends.rx[which].take()?),
        _ => show((
            tx.map(|tx| (tx.len(), tx.is_full(), tx.capacity(), tx.same_channel(&tx.clone()))),
            rx.map(|rx| {
                (rx.is_empty(), rx.is_full(), rx.capacity(), other.map(|it| it.same_channel(rx)))
            }),
        )),
    })
}
