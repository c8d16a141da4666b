//! Channels with many senders and many receivers, as in `crossbeam_channel`.
//!
//! [`select!`](crate::select) waits on several at once.

mod receiver;
#[doc(hidden)]
pub mod select;
mod sender;
mod simulated;

use std::time::Duration;

pub use crossbeam_channel::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use receiver::{IntoIter, Iter, Receiver};
pub use sender::Sender;

pub use crate::select;
use crate::time::Instant;
use crate::{sim, task};

/// One end of a channel of either kind.
#[derive(Clone)]
enum Flavor<Real, Simulated> {
    Real(Real),
    Simulated(Simulated),
}

/// A channel that holds any number of messages, so a send never blocks.
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    with_capacity(None)
}

/// A channel that holds up to `capacity` messages. With 0, a send waits for a receive.
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    with_capacity(Some(capacity))
}

fn with_capacity<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    if sim::is_active() {
        let (tx, rx) = simulated::channel(capacity);
        return (Sender(Flavor::Simulated(tx)), Receiver::new(Flavor::Simulated(rx)));
    }
    let (tx, rx) = capacity.map_or_else(crossbeam_channel::unbounded, crossbeam_channel::bounded);
    (Sender(Flavor::Real(tx)), Receiver::new(Flavor::Real(rx)))
}

/// A channel on which nothing ever arrives, and which never disconnects.
pub fn never<T>() -> Receiver<T> {
    let (tx, rx) = bounded(1);
    rx.kept_open_by(tx)
}

/// A channel on which the time arrives once, after `delay`.
pub fn after(delay: Duration) -> Receiver<Instant> {
    let (tx, rx) = bounded(1);
    let rx = rx.kept_open_by(tx.clone());
    // Nobody may be listening any more.
    task::after(delay, move || _ = tx.try_send(Instant::peek()));
    rx
}

/// A channel on which the time arrives once, at `deadline`.
pub fn at(deadline: Instant) -> Receiver<Instant> {
    after(deadline.remaining())
}

/// A channel on which the time arrives every `period`. Ticks that nobody takes do not pile up.
#[track_caller]
pub fn tick(period: Duration) -> Receiver<Instant> {
    fn schedule(period: Duration, tx: Sender<Instant>) {
        task::after(period, move || {
            if !matches!(tx.try_send(Instant::peek()), Err(TrySendError::Disconnected(_))) {
                schedule(period, tx);
            }
        });
    }
    assert!(!period.is_zero(), "a tick needs a period above zero");
    let (tx, rx) = bounded(1);
    schedule(period, tx);
    rx
}
