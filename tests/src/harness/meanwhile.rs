//! Notes what a server does while one of its threads is held, for the report of a race.

use contract::{AppendEntries, InstallSnapshot, RequestVote};
use labrpc::tap::{Message, Stage};
use labrt::schedule;

/// Notes a request, if any thread is held. `names` gives its sender and its receiver.
pub fn note(message: &Message<'_>, stage: Stage, names: impl FnOnce() -> (String, String)) {
    if message.is_reply() || schedule::held_threads() == 0 {
        return;
    }
    let (from, to) = names();
    match stage {
        Stage::Sent => note_sending(message, &from),
        Stage::Delivered => schedule::note_meanwhile(&to, || arrival(message, &from)),
        _ => {}
    }
}

fn note_sending(message: &Message<'_>, from: &str) {
    if let Some(request) = message.get::<RequestVote>().filter(|request| !request.pre_vote) {
        schedule::note_meanwhile(from, || format!("campaigns in term {}", request.term));
    } else if let Some(request) = message.get::<AppendEntries>() {
        schedule::note_meanwhile(from, || format!("leads term {}", request.term));
    }
}

fn arrival(message: &Message<'_>, from: &str) -> String {
    if let Some(request) = message.get::<RequestVote>() {
        format!("is asked for its vote by {from}, in term {}", request.term)
    } else if let Some(request) = message.get::<AppendEntries>() {
        let what = if request.entries.is_empty() { "a heartbeat" } else { "entries" };
        format!("gets {what} from {from}, the leader of term {}", request.term)
    } else if let Some(request) = message.get::<InstallSnapshot>() {
        format!("gets {from}'s snapshot at index {}", request.last_included_index)
    } else {
        format!("gets the request {} from {from}", message.name())
    }
}
