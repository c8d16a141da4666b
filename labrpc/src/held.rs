//! A message in the hands of a test.

use std::sync::Arc;

use crate::delivery::{Shared, duplicate};
use crate::message::{Loss, Message, Stage};
use crate::state::Packet;

/// A message that a filter has held. Dropping it loses the message, and fails its call.
pub struct Held {
    network: Arc<Shared>,
    /// Absent once it has been released.
    packet: Option<Packet>,
}

impl Held {
    pub(crate) fn new(network: Arc<Shared>, packet: Packet) -> Held {
        Held { network, packet: Some(packet) }
    }

    /// The message, without its body.
    pub fn message(&self) -> Message<'_> {
        let packet = self.packet.as_ref().expect("a released message is gone");
        Message { call: &packet.call, is_reply: packet.is_reply, body: None }
    }

    /// A second copy of a request, such as a network can make. It is a call of its own, whose reply
    /// goes nowhere. `None` for a reply, since a call has only one.
    pub fn duplicate(&self) -> Option<Held> {
        let packet = self.packet.as_ref().filter(|packet| !packet.is_reply)?;
        let copy = duplicate(&mut self.network.lock(), packet, None);
        Some(Held::new(self.network.clone(), copy))
    }

    /// Delivers the message now, whatever has become of the links.
    pub fn release(mut self) {
        if let Some(packet) = self.packet.take() {
            self.network.clone().deliver(packet, None);
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        if let Some(packet) = &self.packet {
            self.network.lock().tell_taps(&self.message(), Stage::Lost(Loss::Dropped));
            packet.call.complete(None);
        }
    }
}
