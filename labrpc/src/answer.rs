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
pub(crate) struct Answer(Option<Caller>);

enum Caller {
    /// The call came through a network, to its host's `incarnation`-th server.
    Network { carrier: Arc<dyn Carrier>, call: Arc<Call>, incarnation: u64 },
    /// It came from another process. Dropping the function fails it.
    Remote(Box<dyn FnOnce(Vec<u8>) + Send + Sync>),
}

impl Answer {
    pub(crate) fn new(carrier: Arc<dyn Carrier>, call: Arc<Call>, incarnation: u64) -> Answer {
        Answer(Some(Caller::Network { carrier, call, incarnation }))
    }

    pub(crate) fn remote(send: impl FnOnce(Vec<u8>) + Send + Sync + 'static) -> Answer {
        Answer(Some(Caller::Remote(Box::new(send))))
    }

    pub(crate) fn send(mut self, reply: &dyn Body, bytes: Vec<u8>) {
        match self.0.take() {
            Some(Caller::Network { carrier, call, incarnation }) => {
                carrier.send_reply(call, incarnation, reply, bytes);
            }
            Some(Caller::Remote(send)) => send(bytes),
            None => {}
        }
    }
}

impl Drop for Answer {
    fn drop(&mut self) {
        if let Some(Caller::Network { carrier, call, .. }) = self.0.take() {
            carrier.give_no_reply(call);
        }
    }
}
