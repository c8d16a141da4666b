//! The messages that are on their way, and how far each has come.

use std::collections::BTreeMap;

use contract::{
    AppendEntries, AppendEntriesReply, InstallSnapshot, InstallSnapshotReply, RequestVote,
    RequestVoteReply, Term,
};
use labrpc::tap;
use labtest::trace::Kind;

use crate::frame::{Gist, Message, Travel};
use crate::session::HostId;

/// Milliseconds for which a lost message stays in the picture.
const LOSS_SHOWN: u64 = 12;
/// A frame has no more than this many.
const MAX_SHOWN: usize = 150;

/// The number of a message's call, and whether it is the reply.
pub type Key = (u64, bool);

pub fn key_of(message: &tap::Message<'_>) -> Key {
    (message.call(), message.is_reply())
}

pub fn gist_of(message: &tap::Message<'_>) -> Gist {
    let gist = |term: Term, agrees| Gist { term: Some(term.0), entries: 0, agrees };
    if let Some(request) = message.get::<AppendEntries>() {
        Gist { entries: request.entries.len(), ..gist(request.term, None) }
    } else if let Some(request) = message.get::<RequestVote>() {
        gist(request.term, None)
    } else if let Some(request) = message.get::<InstallSnapshot>() {
        gist(request.term, None)
    } else if let Some(reply) = message.get::<AppendEntriesReply>() {
        gist(reply.term, Some(reply.success))
    } else if let Some(reply) = message.get::<RequestVoteReply>() {
        gist(reply.term, Some(reply.vote_granted))
    } else if let Some(reply) = message.get::<InstallSnapshotReply>() {
        gist(reply.term, Some(reply.success))
    } else {
        Gist::default()
    }
}

/// Mixes `text` into `hash` (FNV-1a). A crate's hasher might change between versions, and saved
/// sessions depend on this one.
fn mix(hash: u64, text: &str) -> u64 {
    text.bytes().fold(hash, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

pub struct Messages {
    seed: u64,
    latency: u64,
    on_the_way: BTreeMap<Key, Message>,
    /// Those that have been lost, each with the time for which it is still shown.
    lost: Vec<(Message, u64)>,
    /// Of the messages whose event is yet to be read.
    gists: BTreeMap<Key, Gist>,
    /// How many have been sent, by their names less the number.
    counts: BTreeMap<String, u64>,
    /// What the network has yet to be told is lost.
    dropped: Vec<Key>,
    pub digest: u64,
}

impl Messages {
    pub fn new(seed: u64, latency: u64) -> Messages {
        Messages {
            seed,
            latency,
            on_the_way: BTreeMap::new(),
            lost: Vec::new(),
            gists: BTreeMap::new(),
            counts: BTreeMap::new(),
            dropped: Vec::new(),
            digest: 0,
        }
    }

    pub fn expect(&mut self, key: Key, gist: Gist) {
        self.gists.insert(key, gist);
    }

    /// Takes in an event of the host `lane`, at the time `now`.
    pub fn read(&mut self, now: u64, lane: HostId, event: &Kind) {
        match event {
            Kind::Sent { id, to, name, fields, routine, .. } => {
                let Some(to) = HostId::parse(to) else { return };
                let key = (id.call, id.reply);
                let kind = if id.reply { format!("{name} reply") } else { name.to_string() };
                let full_name = self.next_name(format!("{lane} to {to} {kind}"));
                self.digest = mix(mix(self.digest ^ now, &full_name), fields);
                let message = Message {
                    takes: if lane == to { 0 } else { self.time_for(&full_name) },
                    name: full_name,
                    from: lane,
                    to,
                    kind: name.to_string(),
                    reply: id.reply,
                    routine: *routine,
                    gist: self.gists.remove(&key).unwrap_or_default(),
                    fields: fields.clone(),
                    travelled: 0,
                    state: Travel::Moving,
                };
                self.on_the_way.insert(key, message);
            }
            Kind::Lost(id, _) => {
                if let Some(message) = self.on_the_way.get_mut(&(id.call, id.reply)) {
                    message.state = Travel::Doomed;
                }
            }
            _ => {}
        }
    }

    fn next_name(&mut self, stem: String) -> String {
        let count = self.counts.entry(stem.clone()).or_default();
        *count += 1;
        format!("{stem} {count}")
    }

    /// It follows from the message's name, so no other message changes it.
    fn time_for(&self, name: &str) -> u64 {
        let spread = self.latency / 4;
        self.latency - spread + (mix(self.seed, name) >> 16) % (2 * spread + 1)
    }

    /// Lets a millisecond pass.
    pub fn travel(&mut self) {
        for message in self.on_the_way.values_mut().filter(|it| it.state != Travel::Held) {
            message.travelled += 1;
        }
        self.lost.retain_mut(|(_, time_left)| {
            *time_left -= 1;
            *time_left > 0
        });
    }

    /// Returns the messages that arrive now, and those that are lost now.
    pub fn take_due(
        &mut self,
        is_cut: impl Fn(HostId, HostId) -> bool,
        is_down: impl Fn(HostId) -> bool,
    ) -> (Vec<Key>, Vec<Key>) {
        let (mut arrived, mut lost) = (Vec::new(), Vec::new());
        for (&key, message) in &self.on_the_way {
            match message.state {
                Travel::Moving if is_cut(message.from, message.to) => lost.push(key),
                Travel::Moving if message.travelled >= message.takes => arrived.push(key),
                Travel::Doomed if 2 * message.travelled >= message.takes => lost.push(key),
                _ => {}
            }
        }
        for key in &arrived {
            if is_down(self.on_the_way[key].to) {
                self.show_as_lost(*key);
            }
            self.on_the_way.remove(key);
        }
        for &key in &lost {
            self.show_as_lost(key);
        }
        lost.append(&mut self.dropped);
        (arrived, lost)
    }

    fn show_as_lost(&mut self, key: Key) {
        if let Some(message) = self.on_the_way.remove(&key) {
            self.lost.push((Message { state: Travel::Lost, ..message }, LOSS_SHOWN));
        }
    }

    /// The message called `name`, if it can still arrive.
    fn find(&mut self, name: &str) -> Option<(&Key, &mut Message)> {
        self.on_the_way.iter_mut().find(|(_, it)| it.name == name && it.state.can_arrive())
    }

    /// Like the next two, this says whether the message was on its way.
    pub fn hold(&mut self, name: &str) -> bool {
        let Some((_, message)) = self.find(name) else { return false };
        message.state = Travel::Held;
        true
    }

    pub fn release(&mut self, name: &str) -> bool {
        let Some((_, message)) = self.find(name) else { return false };
        message.state = Travel::Moving;
        true
    }

    pub fn lose(&mut self, name: &str) -> bool {
        let Some((&key, _)) = self.find(name) else { return false };
        self.show_as_lost(key);
        self.dropped.push(key);
        true
    }

    pub fn sent(&self) -> u64 {
        self.counts.values().sum()
    }

    /// The oldest, since those include any that are held.
    pub fn shown(&self) -> Vec<Message> {
        let all = self.on_the_way.values().chain(self.lost.iter().map(|(message, _)| message));
        all.filter(|message| message.from != message.to).take(MAX_SHOWN).cloned().collect()
    }
}
