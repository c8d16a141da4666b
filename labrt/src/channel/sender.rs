//! The sending end of a channel.

use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{SendError, SendTimeoutError, TrySendError};

use super::simulated;
use crate::time::Instant;

/// Something that differs between the two modes.
#[derive(Clone)]
pub(super) enum Flavor<Real, Simulated> {
    Real(Real),
    Simulated(Simulated),
}

/// Sends messages. The channel disconnects when the last clone is dropped.
pub struct Sender<T>(pub(super) Flavor<crossbeam_channel::Sender<T>, simulated::Sender<T>>);

impl<T> Sender<T> {
    /// Sends `message`, waiting for room if the channel is full. Fails if no receiver is left.
    #[inline]
    #[track_caller]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        match &self.0 {
            Flavor::Real(tx) => tx.send(message),
            Flavor::Simulated(tx) => tx
                .send(message, None, Location::caller())
                .map_err(|error| SendError(error.into_inner())),
        }
    }

    /// Sends `message` if that needs no waiting.
    #[inline]
    #[track_caller]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        match &self.0 {
            Flavor::Real(tx) => tx.try_send(message),
            Flavor::Simulated(tx) => tx
                .send(message, Some(Duration::ZERO), Location::caller())
                .map_err(|error| match error {
                    SendTimeoutError::Timeout(message) => TrySendError::Full(message),
                    SendTimeoutError::Disconnected(message) => TrySendError::Disconnected(message),
                }),
        }
    }

    /// Like [`send`](Sender::send), waiting for `timeout` at most.
    #[track_caller]
    pub fn send_timeout(&self, message: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        match &self.0 {
            Flavor::Real(tx) => tx.send_timeout(message, timeout),
            Flavor::Simulated(tx) => tx.send(message, Some(timeout), Location::caller()),
        }
    }

    /// Like [`send`](Sender::send), waiting until `deadline` at most.
    #[track_caller]
    pub fn send_deadline(&self, message: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_timeout(message, deadline.remaining())
    }

    /// The number of messages in the channel.
    #[track_caller]
    pub fn len(&self) -> usize {
        match &self.0 {
            Flavor::Real(tx) => tx.len(),
            Flavor::Simulated(tx) => tx.0.len(),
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
            Flavor::Real(tx) => tx.capacity(),
            Flavor::Simulated(tx) => tx.0.capacity(),
        }
    }

    /// Whether both send on one channel.
    pub fn same_channel(&self, other: &Sender<T>) -> bool {
        match (&self.0, &other.0) {
            (Flavor::Real(a), Flavor::Real(b)) => a.same_channel(b),
            (Flavor::Simulated(a), Flavor::Simulated(b)) => Arc::ptr_eq(&a.0, &b.0),
            _ => false,
        }
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Sender<T> {
        Sender(self.0.clone())
    }
}

impl<T> std::fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Sender { .. }")
    }
}
