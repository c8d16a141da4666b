//! Channels with many senders and many receivers, as in `crossbeam_channel`.
//!
//! [`select!`](crate::select) waits on several at once.

mod choose;
mod receiver;
#[doc(hidden)]
pub mod select;
mod sender;
mod simulated;
mod timer;

use std::sync::Arc;
use std::time::Duration;

pub use crossbeam_channel::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use receiver::{IntoIter, Iter, Receiver, TryIter};
pub use sender::Sender;

use self::receiver::Source;
use self::sender::Flavor;
use crate::sim;
use crate::time::Instant;
pub use crate::{select, select_biased};

/// A channel that holds any number of messages, so a send never blocks.
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    with_capacity(None)
}

/// A channel that holds up to `capacity` messages. With 0, a send waits for a receive.
///
/// Messages that are still in it when the last receiver is dropped live on until the last sender is
/// dropped too. An [`unbounded`] channel drops them at once.
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    with_capacity(Some(capacity))
}

fn with_capacity<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    if sim::is_active() {
        let (tx, rx) = simulated::channel(capacity);
        return (Sender(Flavor::Simulated(tx)), Receiver(Source::Simulated(rx)));
    }
    let (tx, rx) = capacity.map_or_else(crossbeam_channel::unbounded, crossbeam_channel::bounded);
    (Sender(Flavor::Real(tx)), Receiver(Source::Real(rx)))
}

/// A channel on which nothing ever arrives, and which never disconnects.
pub fn never<T>() -> Receiver<T> {
    if !sim::is_active() {
        return Receiver(Source::Real(crossbeam_channel::never()));
    }
    let message = |_| unreachable!("the timer is never due");
    Receiver(Source::SimulatedTimer(Arc::new(timer::Simulated::never()), message))
}

/// A channel on which the time arrives once, after `delay`. The message is the moment at which it
/// was due.
pub fn after(delay: Duration) -> Receiver<Instant> {
    Instant::peek().checked_add(delay).map_or_else(never, at)
}

/// A channel on which the time arrives once, at `deadline`.
pub fn at(deadline: Instant) -> Receiver<Instant> {
    if sim::is_active() {
        return simulated_timer(deadline, None);
    }
    deadline.to_std().map_or_else(never, |deadline| real_timer(crossbeam_channel::at(deadline)))
}

/// A channel on which the time arrives every `period`. Ticks that nobody takes do not pile up: the
/// next comes `period` after a late one is taken.
pub fn tick(period: Duration) -> Receiver<Instant> {
    if !sim::is_active() {
        return real_timer(crossbeam_channel::tick(period));
    }
    let first = Instant::peek().checked_add(period);
    first.map_or_else(never, |first| simulated_timer(first, Some(period)))
}

fn simulated_timer(first: Instant, period: Option<Duration>) -> Receiver<Instant> {
    Receiver(Source::SimulatedTimer(Arc::new(timer::Simulated::new(first, period)), |due| due))
}

fn real_timer(timer: crossbeam_channel::Receiver<std::time::Instant>) -> Receiver<Instant> {
    Receiver(Source::RealTimer(timer, |due| due))
}
