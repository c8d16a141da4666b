//! The calling side.

use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

use labrt::channel::{self, Sender};
use labrt::node::Node;
use labrt::run::Mode;
use labrt::task;

use crate::call::Completion;
use crate::codec;
use crate::delivery::{Outgoing, Route, Shared};
use crate::host::Host;
use crate::inbox::post;
use crate::remote::{self, Transport};
use crate::request::{Body, Kind, Request, unbox};

/// A real caller watches this long for its reply before it sleeps, which is longer than it takes to
/// wake a server. Otherwise each of the two would find the other asleep on every call.
const WATCH_FOR: Duration = Duration::from_micros(50);

/// A call brought no reply. The request may or may not have been handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the call brought no reply")]
pub struct NoReply;

/// Makes calls to one server. It is cheap to clone, and any number of calls may overlap.
#[derive(Clone)]
pub struct End(Backend);

#[derive(Clone)]
enum Backend {
    Network(Arc<Route>),
    /// The caller, and what carries its calls to another process.
    Remote(Node, Arc<dyn Transport>),
}

impl End {
    pub(crate) fn new(network: Arc<Shared>, caller: Node, from: Host, to: Host) -> End {
        End(Backend::Network(Arc::new(Route { network, caller, from, to })))
    }

    /// An end of the calling thread's node, whose calls go through `transport`.
    #[doc(hidden)]
    pub fn remote(transport: Arc<dyn Transport>) -> End {
        End(Backend::Remote(Node::current(), transport))
    }

    #[inline]
    fn caller(&self) -> &Node {
        match &self.0 {
            Backend::Network(route) => &route.caller,
            Backend::Remote(caller, _) => caller,
        }
    }

    /// Sends `request`, and blocks until the reply comes or the call fails. That can take seconds,
    /// so hold no lock meanwhile.
    #[track_caller]
    pub fn call<R: Request>(&self, request: &R) -> Result<R::Reply, NoReply> {
        self.wait(None, &|done| self.send(request, done)).map(unbox)
    }

    /// Like [`call`](End::call), but gives up after `timeout`.
    #[track_caller]
    pub fn call_timeout<R: Request>(
        &self,
        request: &R,
        timeout: Duration,
    ) -> Result<R::Reply, NoReply> {
        self.wait(Some(timeout), &|done| self.send(request, done)).map(unbox)
    }

    /// Sends `request` and returns at once. The result is later passed through `wrap`, which must
    /// not block, and sent on `inbox`.
    #[track_caller]
    pub fn start<R: Request, T: Send + 'static>(
        &self,
        request: &R,
        inbox: &Sender<T>,
        wrap: impl FnOnce(Result<R::Reply, NoReply>) -> T + Send + 'static,
    ) {
        task::about_to("send a request");
        let (inbox, caller) = (inbox.clone(), self.caller().clone());
        let done = move |reply: Option<Box<dyn Body>>| {
            if !caller.is_crashed() {
                post(&caller, &inbox, wrap(reply.map(unbox).ok_or(NoReply)));
            }
        };
        self.send(request, Box::new(done));
    }

    fn send<R: Request>(&self, request: &R, done: Completion) {
        let route = match &self.0 {
            Backend::Network(route) => route,
            Backend::Remote(caller, transport) => {
                let request = codec::encode(request);
                return remote::call(caller, transport, Kind::of::<R>(), request, done);
            }
        };
        let bytes = route.is_open().then(|| codec::encode(request));
        let size = bytes.as_ref().map_or_else(|| codec::size(request), Vec::len);
        let (kind, routine) = (Kind::of::<R>(), request.is_routine());
        route.send_request(Outgoing { kind, body: request, routine, size, bytes }, done);
    }

    #[track_caller]
    fn wait(
        &self,
        timeout: Option<Duration>,
        send: &dyn Fn(Completion),
    ) -> Result<Box<dyn Body>, NoReply> {
        task::about_to("send a request");
        if self.caller().is_crashed() {
            // Only a real thread gets here. Were it to fail at once, its retries would spin.
            labrt::thread::sleep(Duration::from_millis(10));
        }
        let (tx, rx) = channel::bounded(1);
        // The caller may have given up.
        send(Box::new(move |reply| _ = task::atomically(|| tx.try_send(reply))));
        if labrt::run::mode() == Mode::Real && matches!(self.0, Backend::Network(_)) {
            let sent = std::time::Instant::now();
            while rx.is_empty() && sent.elapsed() < WATCH_FOR {
                std::thread::yield_now();
            }
        }
        rx.recv_waiting_for("the reply to an RPC", timeout, Location::caller())
            .ok()
            .flatten()
            .ok_or(NoReply)
    }
}

impl std::fmt::Debug for End {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0 {
            Backend::Network(route) => {
                write!(f, "End({} to {})", route.from.number(), route.to.number())
            }
            Backend::Remote(_, transport) => write!(f, "End(to {transport})"),
        }
    }
}
