//! Notes what a server does while one of its threads is held, for the report of a race.

use contract::{AppendEntries, InstallSnapshot, PeerId, RequestVote};
use labrpc::tap::{Message, Stage, Tap};
use labrt::schedule;

/// Watches the requests that servers send and get.
pub struct Meanwhile {
    /// Hosts with this number or a higher one are clients.
    servers: usize,
}

impl Meanwhile {
    pub fn new(servers: usize) -> Meanwhile {
        Meanwhile { servers }
    }

    fn arrival(&self, message: &Message<'_>) -> String {
        let from = message.from().number();
        let sender = PeerId(from);
        if let Some(request) = message.get::<RequestVote>() {
            format!("is asked for its vote by {sender}, in term {}", request.term)
        } else if let Some(request) = message.get::<AppendEntries>() {
            let what = if request.entries.is_empty() { "a heartbeat" } else { "entries" };
            format!("gets {what} from {sender}, the leader of term {}", request.term)
        } else if let Some(request) = message.get::<InstallSnapshot>() {
            format!("gets {sender}'s snapshot at index {}", request.last_included_index)
        } else if from >= self.servers {
            format!("gets a request from the clerk C{}", from - self.servers)
        } else {
            format!("gets a {} from {sender}", message.name())
        }
    }
}

impl Tap for Meanwhile {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        if message.is_reply() || schedule::held_threads() == 0 {
            return;
        }
        let name = |host: labrpc::Host| PeerId(host.number()).to_string();
        if stage == Stage::Delivered {
            schedule::note_meanwhile(&name(message.to()), || self.arrival(message));
        } else if stage != Stage::Sent {
        } else if let Some(request) = message.get::<RequestVote>().filter(|ask| !ask.pre_vote) {
            let campaigns = || format!("campaigns in term {}", request.term);
            schedule::note_meanwhile(&name(message.from()), campaigns);
        } else if let Some(request) = message.get::<AppendEntries>() {
            let leads = || format!("leads term {}", request.term);
            schedule::note_meanwhile(&name(message.from()), leads);
        }
    }
}
