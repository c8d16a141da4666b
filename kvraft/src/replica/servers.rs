//! The caller's side: find the leader, and retry until it answers.

use labrpc::{End, NoReply, Request};
use labrt::thread;
use labrt::time::Duration;

use super::Reply;

/// How long a caller waits for one server. A leader that is cut off from the others can neither
/// commit nor learn that it is deposed, so it would never answer.
const CALL_TIMEOUT: Duration = Duration::from_secs(1);

/// The pause after all servers have been tried in vain, which leaves time for an election.
const RETRY_PAUSE: Duration = Duration::from_millis(50);

/// The servers of one cluster, as a caller sees them.
#[derive(Debug)]
pub struct Servers {
    ends: Vec<End>,
    /// The position in `ends` of the one to try first. It is a guess at the leader.
    leader: usize,
}

impl Servers {
    /// # Panics
    ///
    /// If there are no ends.
    pub fn new(ends: Vec<End>) -> Servers {
        assert!(!ends.is_empty(), "a clerk needs an end to at least one server");
        Servers { ends, leader: 0 }
    }

    /// Sends `request` to one server after another, until one has executed it. Every try sends the
    /// same request, so a write keeps its id (section 8).
    pub fn call<R: Request<Reply = Reply<T>>, T>(&mut self, request: &R) -> T {
        loop {
            if let Some(output) = self.try_each(request) {
                return output;
            }
            thread::sleep(RETRY_PAUSE);
        }
    }

    /// Like [`call`](Servers::call), but gives up when it has tried each server once.
    pub fn try_each<R: Request<Reply = Reply<T>>, T>(&mut self, request: &R) -> Option<T> {
        for _ in 0..self.ends.len() {
            match self.ends[self.leader].call_timeout(request, CALL_TIMEOUT) {
                Ok(Reply::Done(output)) => return Some(output),
                Ok(Reply::TryAnother) | Err(NoReply) => {
                    self.leader = (self.leader + 1) % self.ends.len();
                }
            }
        }
        None
    }
}
