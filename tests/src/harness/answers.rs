//! Notes what servers answer to clients, for the report of an operation that goes wrong.

use std::time::Duration;

use contract::PeerId;
use labrpc::tap::{Message, Stage};
use parking_lot::Mutex;

use super::refusals::Refusals;

/// Characters of a reply that a report shows.
const MAX_REPLY: usize = 60;

/// Tells a server that never answers from a clerk that never asks the right one, or is always refused.
#[derive(Default)]
pub struct Answers(Mutex<Vec<Client>>);

#[derive(Default)]
struct Client {
    /// If its last request waits at a server: that server, and when it got there.
    waits_at: Option<(PeerId, Duration)>,
    /// How many of its requests have reached a server.
    arrivals: u64,
    /// The sender of its last reply.
    answered_by: Option<PeerId>,
    /// If it seems to be stuck: the replies that it has had since.
    replies: Option<Refusals>,
}

impl Answers {
    /// Returns the new client's number.
    pub(super) fn add_client(&self) -> usize {
        let mut clients = self.0.lock();
        clients.push(Client::default());
        clients.len() - 1
    }

    /// A request of `client` to `server`, or the reply to one, has come to `stage`.
    pub(super) fn message(
        &self,
        client: usize,
        server: PeerId,
        message: &Message<'_>,
        stage: Stage,
    ) {
        let client = &mut self.0.lock()[client];
        client.waits_at = None;
        if stage != Stage::Delivered {
            return;
        }
        if !message.is_reply() {
            client.waits_at = Some((server, labrt::run::elapsed()));
            client.arrivals += 1;
            return;
        }
        client.answered_by = Some(server);
        if let (Some(replies), Some(reply)) = (&client.replies, message.body()) {
            let words = labrt::run::unobserved(|| format!("{reply:?}"));
            let words: String = words.chars().take(MAX_REPLY).collect();
            replies.note(server, "the clerk", Some(&words));
        }
    }

    /// The server that has the client's last request and has not answered it, and since when.
    pub fn awaited_by(&self, client: usize) -> Option<(PeerId, Duration)> {
        self.0.lock()[client].waits_at
    }

    /// The sender of the client's last reply, if one has come since the last call of this.
    pub fn take_answerer(&self, client: usize) -> Option<PeerId> {
        self.0.lock()[client].answered_by.take()
    }

    /// How many of the client's requests have reached a server.
    pub fn arrivals(&self, client: usize) -> u64 {
        self.0.lock()[client].arrivals
    }

    /// From now on, counts the replies that `client` gets.
    pub fn count_replies_to(&self, client: usize) {
        self.0.lock()[client].replies = Some(Refusals::default());
    }

    /// Stops that, and returns a line for each reply that came often.
    pub fn take_replies_to(&self, client: usize) -> Vec<String> {
        self.0.lock()[client].replies.take().map_or(Vec::new(), |replies| replies.lines())
    }
}
