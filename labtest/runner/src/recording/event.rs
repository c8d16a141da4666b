//! The events that a trace holds.

use std::fmt::{self, Write};
use std::time::Duration;

use labrpc::tap::Loss;
use log::Level;

/// Bytes of a log line or of a message's fields that are kept.
const MAX_TEXT: usize = 1_500;

/// Something that happened on one lane: a host, or "test".
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// The time on the run's clock.
    pub at: Duration,
    /// Where it happened.
    pub lane: String,
    /// What happened.
    pub kind: Kind,
}

/// What an [`Event`] says.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// The lane's host joins the network.
    Host,
    /// The test takes a step, given in words.
    Step(String),
    /// The solution logs a line.
    Log {
        /// The line's level.
        level: Level,
        /// The line.
        text: String,
    },
    /// The lane's machine starts, or starts again.
    Start,
    /// The lane's machine crashes.
    Crash,
    /// The link from the lane to another host changes.
    Link {
        /// The other host.
        to: String,
        /// Whether the link is open now.
        open: bool,
    },
    /// The lane sends a message.
    Sent {
        /// Names the message in later events.
        id: MessageId,
        /// The host that it is for.
        to: String,
        /// The name of the call's request type.
        name: &'static str,
        /// The message as `Debug` prints it.
        fields: String,
        /// Whether the call is background chatter, such as a heartbeat.
        routine: bool,
        /// Whether the network made it, by duplicating another.
        duplicate: bool,
    },
    /// A message for the lane is kept back.
    Delayed(MessageId),
    /// A message reaches the lane.
    Delivered(MessageId),
    /// A message for the lane is lost.
    Lost(MessageId, Loss),
    /// The lane's client begins an operation.
    Called {
        /// Names the operation in later events.
        op: usize,
        /// The operation, such as `get("k")`.
        text: String,
    },
    /// An operation of the lane's client returns.
    Returned {
        /// The operation's number.
        op: usize,
        /// The operation with its result, such as `get("k") = "v"`.
        text: String,
    },
    /// An operation of the lane's client is among the few that cannot be ordered.
    Unordered {
        /// The operation's number.
        op: usize,
    },
    /// Something of the lab's own, such as a save.
    Note {
        /// One word for its kind.
        kind: &'static str,
        /// What happened, as words that follow the lane's name.
        text: String,
    },
    /// The lane's machine shows which role it has.
    Role {
        /// One word, such as "leader".
        name: &'static str,
        /// Whether the role is in charge, and so drawn boldly.
        leads: bool,
        /// What the lab calls its rounds and which this is, such as `("term", 3)`, if that is known.
        round: Option<(&'static str, u64)>,
    },
    /// What is known of the lane's replicated log changes.
    Slots(Box<Slots>),
    /// Something else about the lane's machine becomes known, and holds until its name comes again.
    Fact {
        /// What it is about, such as "members".
        name: &'static str,
        /// What is known.
        value: String,
    },
    /// Numbered things, such as shards, are shared out anew among groups of lanes. The lane `S0.left`
    /// is in the group `left`.
    Owners {
        /// What the things are called, such as "shards".
        things: &'static str,
        /// What the lab calls such a sharing and which this is, such as `("configuration", 3)`.
        round: (&'static str, u64),
        /// The group that has each, from number 0, with spaces between.
        owners: String,
    },
    /// Tells a class what has happened since the last caption.
    Caption(String),
}

/// A change to what is known of a replicated log, whose slots are numbered from 1.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Slots {
    /// How many slots stay as they were.
    pub kept: u64,
    /// The slots after those: the round that filled each, and what it holds. `None` if unknown.
    pub added: Vec<Option<(u64, String)>>,
    /// Slots past this one were seen earlier, and may be gone.
    pub confirmed: u64,
    /// Whether the log is known to have no further slots.
    pub complete: bool,
    /// The machine takes at least this many slots for committed.
    pub committed: u64,
    /// A snapshot stands for at least this many.
    pub compacted: u64,
}

/// Names a message within its network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct MessageId {
    /// The number of its call.
    pub call: u64,
    /// Whether it is that call's reply.
    pub reply: bool,
}

impl Event {
    /// About how much memory it takes.
    pub(super) fn bytes(&self) -> usize {
        /// What the allocator takes for even the shortest text.
        const ALLOCATION: usize = 32;
        let size_of_text = |text: &String| ALLOCATION + text.capacity();
        let texts = match &self.kind {
            Kind::Step(text)
            | Kind::Caption(text)
            | Kind::Log { text, .. }
            | Kind::Note { text, .. }
            | Kind::Called { text, .. }
            | Kind::Returned { text, .. }
            | Kind::Fact { value: text, .. }
            | Kind::Owners { owners: text, .. }
            | Kind::Link { to: text, .. } => size_of_text(text),
            Kind::Sent { to, fields, .. } => size_of_text(to) + size_of_text(fields),
            Kind::Slots(slots) => {
                let texts = slots.added.iter().flatten().map(|(_, text)| size_of_text(text));
                size_of::<Slots>() + size_of_val(&slots.added[..]) + texts.sum::<usize>()
            }
            _ => 0,
        };
        size_of::<Event>() + size_of_text(&self.lane) + texts
    }
}

/// `text`, cut short if it is long. Formatting stops there too, so a huge message costs no more.
pub(crate) fn clipped(text: &fmt::Arguments<'_>) -> String {
    struct Clip(String);
    impl Write for Clip {
        fn write_str(&mut self, more: &str) -> fmt::Result {
            let room = MAX_TEXT.saturating_sub(self.0.len());
            let fits =
                (0..=room.min(more.len())).rfind(|&end| more.is_char_boundary(end)).unwrap_or(0);
            self.0.push_str(&more[..fits]);
            if fits < more.len() { Err(fmt::Error) } else { Ok(()) }
        }
    }
    let mut clip = Clip(String::new());
    if clip.write_fmt(*text).is_err() {
        clip.0.push('…');
    }
    clip.0
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Kind::Host => f.write_str("joins the network"),
            Kind::Step(text) | Kind::Caption(text) => f.write_str(text),
            Kind::Log { text, .. } | Kind::Note { text, .. } => f.write_str(text),
            Kind::Role { name, round: None, .. } => write!(f, "is {name}"),
            Kind::Role { name, round: Some((unit, round)), .. } => {
                write!(f, "is {name} in {unit} {round}")
            }
            Kind::Slots(slots) => {
                let length = slots.kept + slots.added.len() as u64;
                write!(f, "shows a log of {length}, with {} committed", slots.committed)
            }
            Kind::Fact { name, value } => write!(f, "shows {name} {value}"),
            Kind::Owners { things, round: (unit, round), owners } => {
                write!(f, "{unit} {round} gives the {things} to {owners}")
            }
            Kind::Start => f.write_str("starts"),
            Kind::Crash => f.write_str("crashes"),
            Kind::Link { to, open: true } => write!(f, "can reach {to}"),
            Kind::Link { to, open: false } => write!(f, "cannot reach {to}"),
            Kind::Sent { id, to, fields, .. } => write!(f, "sends {to} {id}: {fields}"),
            Kind::Delayed(id) => write!(f, "will get {id} late"),
            Kind::Delivered(id) => write!(f, "gets {id}"),
            Kind::Lost(id, loss) => write!(f, "never gets {id} ({loss:?})"),
            Kind::Called { text, .. } => write!(f, "calls {text}"),
            Kind::Returned { text, .. } => write!(f, "is done with {text}"),
            Kind::Unordered { op } => write!(f, "has operation {op}, which cannot be ordered"),
        }
    }
}

impl fmt::Display for MessageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", if self.reply { "reply" } else { "request" }, self.call)
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.6} s  {} {}", self.at.as_secs_f64(), self.lane, self.kind)
    }
}
