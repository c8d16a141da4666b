//! Requests and calls to a real peer, and waiting for their answers.

use contract::{PeerId, RaftPeer};
use labrpc::Request;
use labrt::channel::{self, Receiver, RecvTimeoutError};
use labrt::node::Node;

use super::{S0, Script};
use crate::harness::boxed::{Boxed, unbox};
use crate::rules;
use crate::time::ms;

/// A request or a call that is under way.
pub struct Posted {
    to: PeerId,
    /// Words for it, which follow "answered".
    what: &'static str,
    /// Whether it was accepted.
    answer: Receiver<Boxed>,
}

impl Posted {
    /// Says whether it was accepted. It was not if the peer crashed, or chose not to answer.
    pub fn wait(self, script: &Script) -> bool {
        script.await_answer(self.to, self.what, &self.answer).is_some_and(unbox)
    }
}

/// The name of a request's type, without its path.
fn name_of<R>() -> &'static str {
    std::any::type_name::<R>().rsplit("::").next().unwrap_or_default()
}

impl Script {
    /// Sends `request` from a neighbour to `to`. `None` if that crashes, or chooses not to answer.
    pub fn send<R: Request>(&self, from: PeerId, to: PeerId, request: &R) -> Option<R::Reply> {
        let answer = self.start_call(from, to, request, |reply| reply);
        unbox(self.await_answer(to, name_of::<R>(), &answer)?)
    }

    /// Sends `request`, and does not wait. `is_accepted` reads the reply as soon as it arrives.
    pub fn post<R: Request>(
        &self,
        from: PeerId,
        to: PeerId,
        request: &R,
        is_accepted: impl FnOnce(R::Reply) -> bool + Send + 'static,
    ) -> Posted {
        let answer = self.start_call(from, to, request, |reply| reply.is_some_and(is_accepted));
        Posted { to, what: name_of::<R>(), answer }
    }

    /// Calls the method `what` of S0 on a thread of its own, and does not wait. `method` says
    /// whether the call was accepted.
    pub fn post_call(
        &self,
        what: &'static str,
        method: impl FnOnce(&dyn RaftPeer) -> bool + Send + 'static,
    ) -> Posted {
        let (done, answer) = channel::bounded(1);
        if let Some((node, peer)) = self.cluster.running(S0) {
            labrt::task::spawn(&node, move || {
                let is_accepted = method(&*peer);
                // The scene may be over. This is the kit's own step, so no thread is held here.
                let _ = labrt::task::atomically(|| done.send(Box::new(is_accepted) as Boxed));
            });
        }
        Posted { to: S0, what, answer }
    }

    fn start_call<R: Request, T: Send + 'static>(
        &self,
        from: PeerId,
        to: PeerId,
        request: &R,
        read: impl FnOnce(Option<R::Reply>) -> T + Send + 'static,
    ) -> Receiver<Boxed> {
        let (cluster, (inbox, answer)) = (&self.cluster, channel::bounded(1));
        let end = cluster.network().end(&Node::current(), cluster.host(from), cluster.host(to));
        end.start(request, &inbox, |reply| Box::new(read(reply.ok())) as Boxed);
        answer
    }

    /// Waits for 2 s, not counting the time for which a thread of `to` is held.
    fn await_answer(&self, to: PeerId, what: &str, answer: &Receiver<Boxed>) -> Option<Boxed> {
        let Some((node, _)) = self.cluster.running(to) else {
            return answer.recv_timeout(ms(2000)).ok();
        };
        let deadline = node.unheld_time() + ms(2000);
        while node.unheld_time() < deadline {
            match answer.recv_timeout(deadline - node.unheld_time()) {
                Ok(answer) => return Some(answer),
                Err(RecvTimeoutError::Disconnected) => return None,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        let failure = rules::CALLS_RETURN.broken(format!("{to} has not answered `{what}` in 2 s."));
        failure.details(node.threads()).fail()
    }
}
