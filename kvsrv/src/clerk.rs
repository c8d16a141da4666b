//! The clerk: sends each request until it is answered, and says when the answer proves nothing.

use contract::kvsrv::{PutError, StoreClerk, Version};
use labrpc::{End, NoReply, Request};
use labrt::thread;
use labrt::time::Duration;

use crate::messages::{Get, Put};

/// Keeps a clerk from flooding a network that is in trouble already.
const RESEND_PAUSE: Duration = Duration::from_millis(20);

/// One client of the store.
pub struct Clerk {
    server: End,
}

struct Answer<T> {
    reply: T,
    /// If so, an earlier copy of the request may have been executed too.
    was_resent: bool,
}

impl Clerk {
    fn call_until_answered<R: Request>(&self, request: &R) -> Answer<R::Reply> {
        let mut was_resent = false;
        loop {
            match self.server.call(request) {
                Ok(reply) => return Answer { reply, was_resent },
                Err(NoReply) => log::debug!("no reply to {request:?}"),
            }
            was_resent = true;
            thread::sleep(RESEND_PAUSE);
        }
    }
}

impl StoreClerk for Clerk {
    fn new(server: End) -> Clerk {
        Clerk { server }
    }

    fn get(&mut self, key: &str) -> Option<(String, Version)> {
        self.call_until_answered(&Get { key: key.to_owned() }).reply
    }

    fn put(&mut self, key: &str, value: &str, version: Version) -> Result<(), PutError> {
        let put = Put { key: key.to_owned(), value: value.to_owned(), version };
        let answer = self.call_until_answered(&put);
        match answer.reply {
            // It may be this very put that has raised the version. No other answer is in doubt: a
            // version is accepted only once, and a key that is missing was never written.
            Err(PutError::WrongVersion) if answer.was_resent => Err(PutError::Maybe),
            reply => reply,
        }
    }
}
