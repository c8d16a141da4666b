//! What can be sent, and how the network handles it without knowing its type.

use std::any::{Any, TypeId};
use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::codec::{self, DecodeError};

/// A type that can be sent as the request of a call. A server has one handler for each such type.
pub trait Request: Serialize + DeserializeOwned + Debug + Send + 'static {
    /// What the server answers.
    type Reply: Serialize + DeserializeOwned + Debug + Send + 'static;

    /// Whether this is background chatter, such as a heartbeat, that a picture of the run can hide.
    fn is_routine(&self) -> bool {
        false
    }
}

/// A request or a reply of any type.
pub trait Body: Any + Debug + Send {}

impl<T: Any + Debug + Send> Body for T {}

/// A fault in the program that uses the network. It stops the run, as the reason given to
/// [`labrt::run::stop`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Misuse {
    /// A request reached a server that has no handler for its type.
    #[error("{host} got a {request} request, and has no handler for it.")]
    NoHandler {
        /// The name of the server's host.
        host: String,
        /// The name of the request's type.
        request: &'static str,
    },
    /// A message's `Deserialize` does not read what its `Serialize` wrote.
    #[error("A message of a {request} call does not decode: {error}.")]
    Undecodable {
        /// The name of the request's type.
        request: &'static str,
        /// What went wrong.
        error: DecodeError,
    },
}

pub(crate) type Decoder = fn(&[u8]) -> Result<Box<dyn Body>, DecodeError>;

/// A request type as a value. The network's code is thus compiled once, not in every solution.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub id: TypeId,
    pub full_name: &'static str,
    pub decode_request: Decoder,
    pub decode_reply: Decoder,
}

impl Kind {
    pub(crate) fn of<R: Request>() -> Kind {
        Kind {
            id: TypeId::of::<R>(),
            full_name: std::any::type_name::<R>(),
            decode_request: |bytes| Ok(Box::new(codec::decode::<R>(bytes)?)),
            decode_reply: |bytes| Ok(Box::new(codec::decode::<R::Reply>(bytes)?)),
        }
    }

    /// The type's name without its path.
    pub(crate) fn name(&self) -> &'static str {
        let path = self.full_name.split('<').next().unwrap_or_default();
        path.rsplit("::").next().unwrap_or_default()
    }
}

/// Gives a decoded message its type back.
pub(crate) fn unbox<T: 'static>(body: Box<dyn Body>) -> T {
    *(body as Box<dyn Any>)
        .downcast()
        .expect("a message is decoded as the type that its call names")
}
