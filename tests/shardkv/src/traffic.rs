//! Listens to a run that seems stuck, so that its report can say who keeps asking whom for what.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use labrpc::tap::{Message, Stage, Tap};
use labrpc::{Host, Network};
use parking_lot::Mutex;

/// Characters of a request or a reply that a report shows.
const MAX_WORDS: usize = 70;
/// Lines that a report shows.
const MAX_LINES: usize = 10;
/// An exchange that came less often than this is not what the run is stuck on.
const MIN_COUNT: u32 = 3;

/// Counts the calls of one client, and those from group to group.
pub struct Traffic {
    client: String,
    /// `None` once it has stopped listening.
    counts: Mutex<Option<Counts>>,
}

#[derive(Default)]
struct Counts {
    /// By host number.
    names: Vec<String>,
    /// By call: who asks for what.
    unanswered: BTreeMap<u64, String>,
    /// By that and the reply: how often, and which servers were asked.
    exchanges: BTreeMap<(String, String), (u32, BTreeSet<String>)>,
}

/// A client's name, or that of a server's group.
fn party(name: &str) -> &str {
    match name.split_once('.') {
        Some((_, group)) => group,
        None if name.starts_with('S') => "the controller",
        None => name,
    }
}

impl Traffic {
    pub fn listen(network: &Network, client: String) -> Arc<Traffic> {
        let traffic = Arc::new(Traffic { client, counts: Mutex::new(Some(Counts::default())) });
        network.tap(traffic.clone());
        traffic
    }

    /// Stops listening, and returns a line for each exchange that came often, the rarest left out.
    pub fn stop(&self) -> Vec<String> {
        let counts = self.counts.lock().take().unwrap_or_default();
        let mut exchanges = Vec::from_iter(counts.exchanges);
        exchanges.retain(|&(_, (count, _))| count >= MIN_COUNT);
        exchanges.sort_by_key(|&(_, (count, _))| Reverse(count));
        exchanges.truncate(MAX_LINES);
        exchanges.sort();
        let mut lines = Vec::new();
        for ((request, reply), (count, servers)) in exchanges {
            let servers = Vec::from_iter(servers).join(", ");
            lines.push(format!("{request} to {servers}, and got {reply} {count} times."));
        }
        lines
    }
}

fn words(message: &Message<'_>) -> String {
    let Some(body) = message.body() else { return "no reply".to_owned() };
    let all = labrt::run::unobserved(|| format!("{body:?}"));
    match all.char_indices().nth(MAX_WORDS) {
        Some((end, _)) => format!("{}…", &all[..end]),
        None => all,
    }
}

impl Tap for Traffic {
    fn host(&self, _: Host, name: &str) {
        if let Some(counts) = &mut *self.counts.lock() {
            counts.names.push(name.to_owned());
        }
    }

    fn message(&self, message: &Message<'_>, stage: Stage) {
        let Some(counts) = &mut *self.counts.lock() else { return };
        match stage {
            Stage::Sent if !message.is_reply() => {
                let from = party(&counts.names[message.from().number()]);
                let to = party(&counts.names[message.to().number()]);
                if from != to && (!from.starts_with('C') || from == self.client) {
                    let request = format!("{from} sent {}", words(message));
                    counts.unanswered.insert(message.call(), request);
                }
            }
            Stage::Delivered if !message.is_reply() => {}
            Stage::Delivered | Stage::Lost(_) => {
                if let Some(request) = counts.unanswered.remove(&message.call()) {
                    let server = if message.is_reply() { message.from() } else { message.to() };
                    let (count, servers) =
                        counts.exchanges.entry((request, words(message))).or_default();
                    *count += 1;
                    servers.insert(counts.names[server.number()].clone());
                }
            }
            _ => {}
        }
    }
}
