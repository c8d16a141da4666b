//! The answering side.

use std::any::TypeId;
use std::marker::PhantomData;
use std::panic::Location;
use std::sync::Arc;

use labrt::channel::Sender;
use labrt::node::Node;
use labrt::task;
use parking_lot::Mutex;
use serde::Serialize;

use crate::answer::Answer;
use crate::codec;
use crate::inbox::post;
use crate::request::{Body, Kind, Request, unbox};

pub(crate) type Handler = Arc<dyn Fn(Box<dyn Body>, Answer) + Send + Sync>;

/// Answers the calls to one host, with a handler for each type of request. Clones share them.
#[derive(Clone)]
pub struct Server(Arc<Inner>);

struct Inner {
    node: Node,
    /// `None` once the server has been removed from its network.
    handlers: Mutex<Option<Handlers>>,
}

#[derive(Default)]
struct Handlers {
    by_type: Vec<(Kind, Handler)>,
    others: Option<Handler>,
}

impl Server {
    pub(crate) fn new(node: Node) -> Server {
        Server(Arc::new(Inner { node, handlers: Mutex::new(Some(Handlers::default())) }))
    }

    /// Answers each `R` with what `handler` returns. Each request is handled on a thread of its
    /// own, so the handler may block.
    #[track_caller]
    pub fn handle<R: Request>(&self, handler: impl Fn(R) -> R::Reply + Send + Sync + 'static) {
        let (node, origin, handler) = (self.0.node.clone(), Location::caller(), Arc::new(handler));
        self.add::<R>(Arc::new(move |request, answer| {
            let handler = handler.clone();
            task::spawn_from(&node, origin, move || {
                let reply = handler(unbox(request));
                // To hold the thread here would only make the reply late, as the network can.
                task::scheduling_point();
                Responder(answer, PhantomData).send(&reply);
            });
        }));
    }

    /// Passes each `R` and its [`Responder`] through `wrap`, which must not block, and sends the
    /// result on `inbox`. Whoever takes it from there answers, at once or later.
    #[track_caller]
    pub fn forward<R: Request, T: Send + 'static>(
        &self,
        inbox: &Sender<T>,
        wrap: impl Fn(R, Responder<R::Reply>) -> T + Send + Sync + 'static,
    ) {
        let (node, inbox) = (self.0.node.clone(), inbox.clone());
        self.add::<R>(Arc::new(move |request, answer| {
            post(&node, &inbox, wrap(unbox(request), Responder(answer, PhantomData)));
        }));
    }

    /// Lets calls for which there is no handler fail. Otherwise such a call stops the run.
    pub fn ignore_others(&self) {
        if let Some(handlers) = &mut *self.0.handlers.lock() {
            handlers.others = Some(Arc::new(|_, _| {}));
        }
    }

    #[track_caller]
    fn add<R: Request>(&self, handler: Handler) {
        let mut handlers = self.0.handlers.lock();
        let Some(Handlers { by_type, .. }) = &mut *handlers else { return };
        let taken = by_type.iter().any(|(kind, _)| kind.id == TypeId::of::<R>());
        assert!(!taken, "this server has a handler for {} already", std::any::type_name::<R>());
        by_type.push((Kind::of::<R>(), handler));
    }

    pub(crate) fn node(&self) -> &Node {
        &self.0.node
    }

    pub(crate) fn handler(&self, wanted: TypeId) -> Option<Handler> {
        let handlers = self.0.handlers.lock();
        let Handlers { by_type, others } = handlers.as_ref()?;
        by_type
            .iter()
            .find(|(kind, _)| kind.id == wanted)
            .map(|(_, handler)| handler)
            .or(others.as_ref())
            .cloned()
    }

    /// The handler for the request type whose full name is `name`.
    pub(crate) fn handler_named(&self, name: &str) -> Option<(Kind, Handler)> {
        let handlers = self.0.handlers.lock();
        handlers.as_ref()?.by_type.iter().find(|(kind, _)| kind.full_name == name).cloned()
    }

    /// Drops the handlers, and with them perhaps the last reference to a solution.
    pub(crate) fn close(&self) {
        let handlers = self.0.handlers.lock().take();
        self.0.node.discard(handlers);
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Server({})", self.0.node.name())
    }
}

/// The means to answer one request with a `T`. If it is dropped instead, the call fails.
pub struct Responder<T>(Answer, PhantomData<fn(T)>);

impl<T: Serialize + Body> Responder<T> {
    /// Sends the reply. It never blocks.
    #[track_caller]
    pub fn reply(self, reply: T) {
        task::about_to("reply");
        self.send(&reply);
    }

    fn send(self, reply: &T) {
        self.0.send(reply, codec::encode(reply));
    }
}

impl<T> std::fmt::Debug for Responder<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Responder { .. }")
    }
}
