//! What the wire shows: who has led each term, and the replies since the last caption.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard};

use contract::{
    AppendEntries, AppendEntriesReply, Conflict, InstallSnapshotReply, PeerId, RequestVoteReply,
};
use labrpc::tap::{Message, Stage, Tap};

/// What a reply says.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    Granted,
    Denied,
    Accepted,
    Refused(Option<Conflict>),
    Installed,
}

/// Listens to the network. Its lock is std's, because labrt's may switch threads, which a tap must not.
#[derive(Default)]
pub struct Wire(Mutex<Heard>);

#[derive(Default)]
struct Heard {
    /// Each with its sender and its receiver.
    replies: Vec<(PeerId, PeerId, Answer)>,
    leaders: BTreeSet<(u64, PeerId)>,
}

impl Wire {
    fn heard(&self) -> MutexGuard<'_, Heard> {
        self.0.lock().expect("nothing panics under this lock")
    }

    /// Forgets the replies.
    pub fn clear(&self) {
        self.heard().replies.clear();
    }

    /// The servers that have ever acted as leader of `term`.
    pub fn leaders(&self, term: u64) -> Vec<PeerId> {
        self.heard().leaders.iter().filter(|(led, _)| *led == term).map(|&(_, id)| id).collect()
    }

    /// The servers that have given `asker` this answer, in the order of their numbers.
    pub fn who_answered(&self, answer: Answer, asker: PeerId) -> Vec<PeerId> {
        let heard = self.heard();
        let fitting = heard.replies.iter().filter(|&&(_, to, said)| to == asker && said == answer);
        let ids: contract::Members = fitting.map(|&(from, ..)| from).collect();
        ids.into_iter().collect()
    }

    /// The hints of each AppendEntries that `id` has refused.
    pub fn refusals(&self, id: PeerId) -> Vec<Option<Conflict>> {
        let hints = |&(from, _, said): &(PeerId, PeerId, Answer)| match said {
            Answer::Refused(hints) if from == id => Some(hints),
            _ => None,
        };
        self.heard().replies.iter().filter_map(hints).collect()
    }
}

impl Tap for Wire {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        if let Some(request) = message.get::<AppendEntries>() {
            self.heard().leaders.insert((request.term.0, request.leader_id));
        }
        if stage != Stage::Delivered {
            return;
        }
        let answer = if let Some(reply) = message.get::<RequestVoteReply>() {
            if reply.vote_granted { Answer::Granted } else { Answer::Denied }
        } else if let Some(reply) = message.get::<AppendEntriesReply>() {
            if reply.success { Answer::Accepted } else { Answer::Refused(reply.conflict) }
        } else if message.get::<InstallSnapshotReply>().is_some_and(|reply| reply.success) {
            Answer::Installed
        } else {
            return;
        };
        let [from, to] = [message.from(), message.to()].map(|host| PeerId(host.number()));
        self.heard().replies.push((from, to, answer));
    }
}
