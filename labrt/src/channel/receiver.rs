//! The receiving end of a channel.

use std::panic::Location;
use std::time::Duration;

use super::{Flavor, RecvError, RecvTimeoutError, Sender, TryRecvError, simulated};
use crate::time::Instant;

const A_MESSAGE: &str = "a message on a channel";

/// Receives messages. Each message goes to one of the clones.
pub struct Receiver<T> {
    pub(super) flavor: Flavor<crossbeam_channel::Receiver<T>, simulated::Receiver<T>>,
    /// Keeps a timer's channel from disconnecting.
    keeper: Option<Sender<T>>,
}

impl<T> Receiver<T> {
    pub(super) fn new(
        flavor: Flavor<crossbeam_channel::Receiver<T>, simulated::Receiver<T>>,
    ) -> Receiver<T> {
        Receiver { flavor, keeper: None }
    }

    pub(super) fn kept_open_by(self, sender: Sender<T>) -> Receiver<T> {
        Receiver { keeper: Some(sender), ..self }
    }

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
        match &self.flavor {
            Flavor::Real(rx) => rx.try_recv(),
            Flavor::Simulated(_) => {
                self.recv_timeout(Duration::ZERO).map_err(|error| match error {
                    RecvTimeoutError::Timeout => TryRecvError::Empty,
                    RecvTimeoutError::Disconnected => TryRecvError::Disconnected,
                })
            }
        }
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
        match (&self.flavor, timeout) {
            (Flavor::Real(rx), None) => Ok(rx.recv()?),
            (Flavor::Real(rx), Some(timeout)) => rx.recv_timeout(timeout),
            (Flavor::Simulated(rx), _) => rx.recv(what, timeout, at),
        }
    }

    /// The messages as they arrive, until the channel disconnects.
    #[track_caller]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { receiver: self, timeout: None, at: Location::caller() }
    }

    /// The messages that can be had without waiting.
    #[track_caller]
    pub fn try_iter(&self) -> Iter<'_, T> {
        Iter { receiver: self, timeout: Some(Duration::ZERO), at: Location::caller() }
    }

    /// The number of messages in the channel.
    #[track_caller]
    pub fn len(&self) -> usize {
        match &self.flavor {
            Flavor::Real(rx) => rx.len(),
            Flavor::Simulated(rx) => rx.0.len(),
        }
    }

    /// Whether the channel holds no message.
    #[track_caller]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Receiver<T> {
        Receiver { flavor: self.flavor.clone(), keeper: self.keeper.clone() }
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
        match (&self.receiver.flavor, self.timeout) {
            (Flavor::Real(rx), Some(_)) => rx.try_recv().ok(),
            _ => self.receiver.recv_waiting_for(A_MESSAGE, self.timeout, self.at).ok(),
        }
    }
}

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
