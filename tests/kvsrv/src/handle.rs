//! A handle on a lock, whose every call is shown to the [`Holders`].

use std::sync::Arc;

use contract::kvsrv::{SharedClerk, StoreLock};
use parking_lot::Mutex;

use crate::MakeLock;
use crate::client::{Client, Pending};
use crate::given::GivenClerk;
use crate::holders::{Holders, Method};
use crate::session::Session;

/// The test's side of a handle. It does one thing at a time.
pub struct Handle<'a> {
    client: &'a Client<'a>,
    /// Absent while a thread of the client is using it.
    idle: Arc<Mutex<Option<Lock>>>,
}

/// A handle as a thread of its own client uses it.
pub struct Lock {
    name: String,
    session: Arc<Session>,
    given: Option<Arc<GivenClerk>>,
    holders: Arc<Holders>,
    make: Arc<MakeLock>,
    /// Absent until the solution's `new` has been called.
    solution: Option<Box<dyn StoreLock>>,
}

impl Lock {
    /// A new handle on the lock `name`, with the same clerk.
    pub fn new_handle(&self, name: &str) -> Lock {
        let mut lock = Lock {
            name: name.to_owned(),
            session: self.session.clone(),
            given: self.given.clone(),
            holders: self.holders.clone(),
            make: self.make.clone(),
            solution: None,
        };
        lock.call(Method::New);
        lock
    }

    pub fn acquire(&mut self) {
        self.call(Method::Acquire);
    }

    pub fn release(&mut self) {
        self.call(Method::Release);
    }

    fn call(&mut self, method: Method) {
        if let Some(given) = &self.given {
            given.begin_call();
        }
        let call = self.holders.called(&self.session, &self.name, method);
        match (&mut self.solution, method) {
            (Some(lock), Method::Acquire) => lock.acquire(),
            (Some(lock), Method::Release) => lock.release(),
            (slot, _) => {
                let clerk = SharedClerk::with_backend(self.session.clone());
                *slot = Some((self.make)(clerk, &self.name));
            }
        }
        if let Some(failure) = self.holders.returned(&self.session, call) {
            failure.fail();
        }
    }
}

impl<'a> Handle<'a> {
    /// A handle that calls the solution's `new` only when it is first given work.
    pub fn unmade(client: &'a Client<'a>, name: &str) -> Handle<'a> {
        let lock = Lock {
            name: name.to_owned(),
            session: client.session.clone(),
            given: client.given.clone(),
            holders: client.store.holders.clone(),
            make: client.store.solution.lock.clone(),
            solution: None,
        };
        Handle { client, idle: Arc::new(Mutex::new(Some(lock))) }
    }

    /// Starts `work` on a thread of the handle's client.
    pub fn begin(&self, work: impl FnOnce(&mut Lock, &Session) + Send + 'static) -> Pending<'a> {
        self.begin_boxed(Box::new(work))
    }

    /// Is compiled once, and not for each closure.
    fn begin_boxed(&self, work: Box<Work>) -> Pending<'a> {
        let mut lock = self.idle.lock().take().expect("a test gives a handle one thing to do");
        let idle = self.idle.clone();
        self.client.begin(move |session| {
            if lock.solution.is_none() {
                lock.call(Method::New);
            }
            work(&mut lock, session);
            *idle.lock() = Some(lock);
        })
    }

    pub fn begin_acquire(&self) -> Pending<'a> {
        self.begin(|lock, _| lock.acquire())
    }

    /// Acquires a lock that nobody holds.
    pub fn acquire(&self) {
        self.begin_acquire().wait();
    }

    pub fn release(&self) {
        self.begin(|lock, _| lock.release()).wait();
    }
}

type Work = dyn FnOnce(&mut Lock, &Session) + Send;

impl Drop for Handle<'_> {
    fn drop(&mut self) {
        let lock = self.idle.lock().take();
        self.client.node.discard(lock);
    }
}
