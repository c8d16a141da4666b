//! What is due on the simulated clock: threads' deadlines, and callbacks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::clock::NEVER;
use super::thread::ThreadId;

pub(crate) type Callback = Box<dyn FnOnce() + Send>;

pub(super) enum Due {
    /// This thread's alarm has rung. Its deadline may have moved on since.
    Alarm(ThreadId),
    Callback(Callback),
}

/// Ordered by time, then by the order of arrival. One number holds both, and a key that says what is
/// due, because the heap compares numbers without a branch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry(u128);

impl Entry {
    #[inline]
    fn new(time: u64, arrival: u32, key: u32) -> Entry {
        Entry(u128::from(time) << 64 | u128::from(arrival) << 32 | u128::from(key))
    }

    #[inline]
    fn time(self) -> u64 {
        (self.0 >> 64) as u64
    }

    #[inline]
    fn key(self) -> u32 {
        self.0 as u32
    }
}
/// Set in an entry's key if the rest of it is a position in `callbacks`, not a thread.
const CALLBACK: u32 = 1 << 31;

#[derive(Default)]
pub(super) struct Timers {
    heap: BinaryHeap<Reverse<Entry>>,
    arrivals: u32,
    callbacks: Vec<Option<Callback>>,
    free: Vec<u32>,
    /// For each thread, the time of its one alarm that counts.
    alarms: Vec<u64>,
}

impl Timers {
    #[inline]
    pub(super) fn next_due(&self) -> u64 {
        self.heap.peek().map_or(NEVER, |Reverse(entry)| entry.time())
    }

    /// Makes sure that `thread` has an alarm at `time` or earlier. Most waits end before their
    /// deadline, so an earlier alarm is kept and set again when it rings.
    #[inline]
    pub(super) fn set_alarm(&mut self, thread: ThreadId, time: u64) {
        if self.alarms.len() <= thread {
            self.alarms.resize(thread + 1, NEVER);
        }
        if time < self.alarms[thread] {
            self.alarms[thread] = time;
            self.push(time, thread as u32);
        }
    }

    #[inline]
    pub(super) fn add_callback(&mut self, time: u64, callback: Callback) {
        let position = self.free.pop().unwrap_or_else(|| {
            self.callbacks.push(None);
            self.callbacks.len() as u32 - 1
        });
        self.callbacks[position as usize] = Some(callback);
        self.push(time, position | CALLBACK);
    }

    #[inline]
    fn push(&mut self, time: u64, key: u32) {
        self.arrivals = self.arrivals.wrapping_add(1);
        self.heap.push(Reverse(Entry::new(time, self.arrivals, key)));
    }

    /// Takes the first thing that is due at `now`.
    #[inline]
    pub(super) fn pop(&mut self, now: u64) -> Option<Due> {
        while self.next_due() <= now {
            let Reverse(entry) = self.heap.pop()?;
            let (time, key) = (entry.time(), entry.key());
            if key & CALLBACK != 0 {
                self.free.push(key & !CALLBACK);
                return self.callbacks[(key & !CALLBACK) as usize].take().map(Due::Callback);
            }
            if self.alarms[key as usize] == time {
                self.alarms[key as usize] = NEVER;
                return Some(Due::Alarm(key as usize));
            }
        }
        None
    }

    /// Forgets everything, and returns the callbacks that were never called.
    pub(super) fn clear(&mut self) -> Vec<Callback> {
        std::mem::take(self).callbacks.into_iter().flatten().collect()
    }
}
