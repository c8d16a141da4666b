//! A message as taps and filters see it.

use std::any::Any;

use crate::call::Call;
use crate::host::Host;
use crate::request::Body;

/// Sees everything that happens in a network, in one order; see [`Network::tap`](crate::Network::tap).
///
/// It is called with the network locked, so it must neither block nor use the network.
pub trait Tap: Send + Sync {
    /// A message has reached `stage`. Each is first sent, and ends up delivered or lost.
    fn message(&self, message: &Message<'_>, stage: Stage);

    /// A host has been added.
    fn host(&self, _host: Host, _name: &str) {}

    /// The link from one host to another has been opened or cut.
    fn link(&self, _from: Host, _to: Host, _open: bool) {}
}

/// A request or a reply on its way.
pub struct Message<'a> {
    pub(crate) call: &'a Call,
    pub(crate) is_reply: bool,
    pub(crate) body: Option<&'a dyn Body>,
}

impl<'a> Message<'a> {
    #[inline]
    pub(crate) fn request(call: &'a Call, body: Option<&'a dyn Body>) -> Message<'a> {
        Message { call, is_reply: false, body }
    }

    #[inline]
    pub(crate) fn reply(call: &'a Call, body: Option<&'a dyn Body>) -> Message<'a> {
        Message { call, is_reply: true, body }
    }

    /// The number of the call, which a request and its reply share.
    #[inline]
    pub fn call(&self) -> u64 {
        self.call.id
    }

    /// If the network made this call by duplicating another, that one's number.
    pub fn copy_of(&self) -> Option<u64> {
        self.call.copy_of
    }

    /// Whether this is the reply of its call, and not the request.
    #[inline]
    pub fn is_reply(&self) -> bool {
        self.is_reply
    }

    /// The host that sent this message.
    #[inline]
    pub fn from(&self) -> Host {
        if self.is_reply { self.call.to } else { self.call.from }
    }

    /// The host that this message is for.
    #[inline]
    pub fn to(&self) -> Host {
        if self.is_reply { self.call.from } else { self.call.to }
    }

    /// The name of the call's request type.
    pub fn name(&self) -> &'static str {
        self.call.kind.name()
    }

    /// What [`Request::is_routine`](crate::Request::is_routine) says of the call's request.
    pub fn is_routine(&self) -> bool {
        self.call.routine
    }

    /// The request or reply itself. It is there when the message is sent and when it is delivered.
    pub fn body(&self) -> Option<&'a dyn Body> {
        self.body
    }

    /// The [body](Message::body), if it is a `T`.
    #[inline]
    pub fn get<T: 'static>(&self) -> Option<&'a T> {
        (self.body? as &dyn Any).downcast_ref()
    }
}

/// How far a message has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// It has left its sender.
    Sent,
    /// A fault or a filter keeps it back for a while.
    Delayed,
    /// It is about to be handed to the handler, or to the caller.
    Delivered,
    /// It will never arrive.
    Lost(Loss),
}

/// Why a message did not arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// The link is cut.
    Cut,
    /// The host that it was for is down.
    Down,
    /// The network is unreliable.
    Chance,
    /// A filter dropped it.
    Dropped,
    /// It is a reply that nobody waits for: the call has failed already, or was a duplicate.
    Unwanted,
}

/// What a [filter](crate::Network::filter) does with a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Leave it to the network.
    Pass,
    /// Keep it until the test [takes](crate::Network::take_held) and releases it.
    Hold,
    /// Lose it, and fail the call.
    Drop,
}
