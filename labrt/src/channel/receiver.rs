//! The receiving end of a channel.

use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{RecvError, RecvTimeoutError, TryRecvError};

use super::{simulated, timer};
use crate::time::Instant;

const A_MESSAGE: &str = "a message on a channel";

/// Receives messages. Each message goes to one of the clones.
pub struct Receiver<T>(pub(super) Source<T>);

pub(super) enum Source<T> {
    Real(crossbeam_channel::Receiver<T>),
    RealTimer(crossbeam_channel::Receiver<std::time::Instant>, timer::Message<T>),
    Simulated(simulated::Receiver<T>),
    SimulatedTimer(Arc<timer::Simulated>, timer::Message<T>),
}

impl<T> Receiver<T> {
    /// Waits for a message. Fails once the channel is empty and no sender is left.
    #[inline]
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_waiting_for(A_MESSAGE, None, Location::caller()).map_err(|_| RecvError)
    }

    /// Takes a message if there is one.
    #[inline]
    #[track_caller]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.recv_timeout(Duration::ZERO).map_err(|error| match error {
            RecvTimeoutError::Timeout => TryRecvError::Empty,
            RecvTimeoutError::Disconnected => TryRecvError::Disconnected,
        })
    }

    /// Like [`recv`](Receiver::recv), waiting for `timeout` at most.
    #[inline]
    #[track_caller]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_waiting_for(A_MESSAGE, Some(timeout), Location::caller())
    }

    /// Like [`recv`](Receiver::recv), waiting until `deadline` at most.
    #[inline]
    #[track_caller]
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_timeout(deadline.remaining())
    }

    /// Receives on behalf of a library. A report of a stuck thread says that it waits at `at` for
    /// `what`, and not for a channel that its author never saw.
    #[inline]
    #[track_caller]
    pub fn recv_waiting_for(
        &self,
        what: &'static str,
        timeout: Option<Duration>,
        at: &'static Location<'static>,
    ) -> Result<T, RecvTimeoutError> {
        match &self.0 {
            Source::Simulated(rx) => rx.recv(what, timeout, at),
            Source::SimulatedTimer(timer, message) => {
                timer.recv(what, timeout, at).map(message).ok_or(RecvTimeoutError::Timeout)
            }
            Source::Real(rx) => recv_real(rx, timeout),
            Source::RealTimer(rx, message) => {
                recv_real(rx, timeout).map(Instant::from_std).map(message)
            }
        }
    }

    /// The messages as they arrive, until the channel disconnects.
    #[track_caller]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { receiver: self, timeout: None, at: Location::caller() }
    }

    /// The messages that can be had without waiting.
    #[track_caller]
    pub fn try_iter(&self) -> TryIter<'_, T> {
        Iter { receiver: self, timeout: Some(Duration::ZERO), at: Location::caller() }
    }

    /// The number of messages in the channel.
    #[track_caller]
    pub fn len(&self) -> usize {
        match &self.0 {
            Source::Real(rx) => rx.len(),
            Source::RealTimer(rx, _) => rx.len(),
            Source::Simulated(rx) => rx.0.len(),
            Source::SimulatedTimer(timer, _) => timer.len(),
        }
    }

    /// Whether the channel holds no message.
    #[track_caller]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the channel has no room. One with a capacity of 0 never has.
    #[track_caller]
    pub fn is_full(&self) -> bool {
        Some(self.len()) == self.capacity()
    }

    /// How many messages the channel holds at most, or `None` if it is unbounded.
    pub fn capacity(&self) -> Option<usize> {
        match &self.0 {
            Source::Real(rx) => rx.capacity(),
            Source::RealTimer(rx, _) => rx.capacity(),
            Source::Simulated(rx) => rx.0.capacity(),
            Source::SimulatedTimer(timer, _) => Some(timer.capacity()),
        }
    }

    /// Whether both receive from one channel.
    pub fn same_channel(&self, other: &Receiver<T>) -> bool {
        match (&self.0, &other.0) {
            (Source::Real(a), Source::Real(b)) => a.same_channel(b),
            (Source::RealTimer(a, _), Source::RealTimer(b, _)) => a.same_channel(b),
            (Source::Simulated(a), Source::Simulated(b)) => Arc::ptr_eq(&a.0, &b.0),
            // To crossbeam, all that `never` makes are one channel.
            (Source::SimulatedTimer(a, _), Source::SimulatedTimer(b, _)) => {
                Arc::ptr_eq(a, b) || (a.capacity(), b.capacity()) == (0, 0)
            }
            _ => false,
        }
    }
}

fn recv_real<T>(
    receiver: &crossbeam_channel::Receiver<T>,
    timeout: Option<Duration>,
) -> Result<T, RecvTimeoutError> {
    match timeout {
        None => Ok(receiver.recv()?),
        Some(Duration::ZERO) => receiver.try_recv().map_err(|error| match error {
            TryRecvError::Empty => RecvTimeoutError::Timeout,
            TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
        }),
        Some(timeout) => receiver.recv_timeout(timeout),
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Receiver<T> {
        Receiver(match &self.0 {
            Source::Real(rx) => Source::Real(rx.clone()),
            Source::RealTimer(rx, message) => Source::RealTimer(rx.clone(), *message),
            Source::Simulated(rx) => Source::Simulated(rx.clone()),
            Source::SimulatedTimer(timer, message) => {
                Source::SimulatedTimer(timer.clone(), *message)
            }
        })
    }
}

impl<T> std::fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Receiver { .. }")
    }
}

/// The messages of a borrowed [`Receiver`].
pub struct Iter<'a, T> {
    receiver: &'a Receiver<T>,
    timeout: Option<Duration>,
    at: &'static Location<'static>,
}

impl<T> Iterator for Iter<'_, T> {
    type Item = T;
    fn next(&mut self) -> Option<T> {
        self.receiver.recv_waiting_for(A_MESSAGE, self.timeout, self.at).ok()
    }
}

/// The messages of a borrowed [`Receiver`] that can be had without waiting.
pub type TryIter<'a, T> = Iter<'a, T>;

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;
    #[track_caller]
    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

/// The messages of an owned [`Receiver`], until the channel disconnects.
pub struct IntoIter<T> {
    receiver: Receiver<T>,
    at: &'static Location<'static>,
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;
    fn next(&mut self) -> Option<T> {
        self.receiver.recv_waiting_for(A_MESSAGE, None, self.at).ok()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;
    #[track_caller]
    fn into_iter(self) -> IntoIter<T> {
        IntoIter { receiver: self, at: Location::caller() }
    }
}
