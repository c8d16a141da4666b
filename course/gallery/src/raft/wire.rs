//! Calls and handlers, with the contract's messages or wrapped in a type of the gallery's own.

use std::sync::Arc;

use contract::PeerId;
use labrpc::{NoReply, Request, Server};
use labrt::time::Duration;
use serde::{Deserialize, Serialize};

use super::Peer;

/// A request that the tests cannot read.
#[derive(Debug, Serialize, Deserialize)]
struct Own<R>(R);

impl<R: Request> Request for Own<R> {
    type Reply = R::Reply;
}

impl Peer {
    pub(super) fn serve<R: Request>(
        self: &Arc<Peer>,
        server: &Server,
        handler: fn(&Arc<Peer>, R) -> R::Reply,
    ) {
        let peer = self.clone();
        let handle = move |request| {
            let reply = handler(&peer, request);
            peer.flush();
            reply
        };
        if self.design().own_messages {
            server.handle(move |Own(request)| handle(request))
        } else {
            server.handle(handle)
        }
    }

    #[track_caller]
    pub(super) fn call<R: Request>(
        &self,
        to: PeerId,
        request: R,
        timeout: Option<Duration>,
    ) -> Result<R::Reply, NoReply> {
        self.flush();
        let end = &self.peers[to.0];
        match (self.design().own_messages, timeout) {
            (true, None) => end.call(&Own(request)),
            (true, Some(timeout)) => end.call_timeout(&Own(request), timeout),
            (false, None) => end.call(&request),
            (false, Some(timeout)) => end.call_timeout(&request, timeout),
        }
    }
}
