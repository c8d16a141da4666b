//! Ends and servers whose calls travel outside any [`Network`](crate::Network), such as over TCP.
//!
//! A transport sees only bytes and the name of the request's type, so it carries any request.
//! A node that has crashed sends nothing, as its persister has stopped saving.

use std::fmt::Display;
use std::sync::Arc;

use labrt::node::Node;
use parking_lot::Mutex;

use crate::answer::Answer;
use crate::call::Completion;
use crate::codec::DecodeError;
use crate::request::Kind;
use crate::server::Server;

/// Carries calls to one server. It displays as that server's name.
pub trait Transport: Display + Send + Sync {
    /// Has the server [`dispatch`] a request of the type `name`. It must not block.
    fn call(&self, name: &'static str, request: Vec<u8>, reply: Reply);

    /// Is told of a reply that could not be decoded. Its call has failed.
    fn bad_reply(&self, error: DecodeError);
}

/// Where the bytes of one reply go. If it is dropped instead, the call fails.
pub struct Reply(Option<Deliver>);

type Deliver = Box<dyn FnOnce(Option<Vec<u8>>) + Send>;

impl Reply {
    /// `deliver` is called once: with the reply, or with `None` if the call fails.
    pub fn new(deliver: impl FnOnce(Option<Vec<u8>>) + Send + 'static) -> Reply {
        Reply(Some(Box::new(deliver)))
    }

    /// Delivers the reply.
    pub fn send(mut self, bytes: Vec<u8>) {
        if let Some(deliver) = self.0.take() {
            deliver(Some(bytes));
        }
    }
}

impl Drop for Reply {
    fn drop(&mut self) {
        if let Some(deliver) = self.0.take() {
            deliver(None);
        }
    }
}

/// Why a request reached no handler.
#[derive(Debug, thiserror::Error)]
pub enum Refused {
    /// The server knows no type of that name.
    #[error("there is no handler for the request {0:.200}")]
    NoHandler(String),
    /// The bytes are not a value of that type.
    #[error(transparent)]
    Undecodable(#[from] DecodeError),
}

/// A server whose handlers run on the calling thread's node.
pub fn server() -> Server {
    Server::new(Node::current())
}

/// Hands a request of the type `name` to its handler, without waiting for the reply.
pub fn dispatch(server: &Server, name: &str, request: &[u8], reply: Reply) -> Result<(), Refused> {
    let Some((kind, handler)) = server.handler_named(name) else {
        return Err(Refused::NoHandler(name.escape_debug().to_string()));
    };
    let request = (kind.decode_request)(request)?;
    // The lock is never taken. It lets a `Responder` be `Sync`.
    let (node, reply) = (server.node().clone(), Mutex::new(reply));
    let send = move |bytes| {
        if !node.is_crashed() {
            reply.into_inner().send(bytes);
        }
    };
    handler(request, Answer::remote(send));
    Ok(())
}

pub(crate) fn call(
    caller: &Node,
    transport: &Arc<dyn Transport>,
    kind: Kind,
    request: Vec<u8>,
    done: Completion,
) {
    if caller.is_crashed() {
        return done(None);
    }
    let sender = transport.clone();
    let reply = Reply::new(move |bytes| match bytes.map(|bytes| (kind.decode_reply)(&bytes)) {
        Some(Ok(reply)) => done(Some(reply)),
        Some(Err(error)) => {
            sender.bad_reply(error);
            done(None);
        }
        None => done(None),
    });
    transport.call(kind.full_name, request, reply);
}
