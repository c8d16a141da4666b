//! The way back from a handler to its caller.

use std::sync::Arc;

use crate::call::Call;
use crate::request::Body;

/// What carries replies. A server knows nothing more of its network.
pub(crate) trait Carrier: Send + Sync {
    /// Sends the reply of the host's `incarnation`-th server.
    fn send_reply(
        self: Arc<Self>,
        call: Arc<Call>,
        incarnation: u64,
        reply: &dyn Body,
        bytes: Vec<u8>,
    );

    /// Lets a call fail that its handler will not answer.
    fn give_no_reply(&self, call: Arc<Call>);
}

/// The duty to answer a call. If it is dropped, the call fails.
pub(crate) struct Answer {
    /// Absent once the reply has been sent.
    open: Option<(Arc<dyn Carrier>, Arc<Call>)>,
    incarnation: u64,
}

impl Answer {
    pub(crate) fn new(carrier: Arc<dyn Carrier>, call: Arc<Call>, incarnation: u64) -> Answer {
        Answer { open: Some((carrier, call)), incarnation }
    }

    pub(crate) fn send(mut self, reply: &dyn Body, bytes: Vec<u8>) {
        if let Some((carrier, call)) = self.open.take() {
            carrier.send_reply(call, self.incarnation, reply, bytes);
        }
    }
}

impl Drop for Answer {
    fn drop(&mut self) {
        if let Some((carrier, call)) = self.open.take() {
            carrier.give_no_reply(call);
        }
    }
}
