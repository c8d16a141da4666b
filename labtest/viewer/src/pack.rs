//! Events as the page's script reads them: columns, deflated, in base64.
//!
//! Columns hold differences where they can, which deflate well. `script/trace.js` is the other half.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use labrpc::tap::Loss;
use rustc_hash::FxHashMap as HashMap;

use super::columns::{Column, Table, TextGroup};
use labtest_runner::trace::{Event, Kind, MessageId, Slots};

/// Somebody waits for the page, so it is not worth the slowest levels.
const DEFLATE_LEVEL: u8 = 5;

pub(super) fn micros(time: Duration) -> u64 {
    time.as_micros() as u64
}

/// One event, less its time and lane.
#[derive(Default)]
struct Row<'a> {
    kind: &'static str,
    /// A short word: a message's type, a log line's level, a fact's name.
    word: &'a str,
    text: &'a str,
    /// The other lane, of a message or a link.
    other: &'a str,
    /// The earlier event that this one continues.
    follows: Option<usize>,
    number: u64,
}

#[derive(Default)]
struct Columns<'a> {
    words: Table<'a>,
    /// One for each pair of a kind and a word, in the order in which they first come.
    groups: Vec<TextGroup<'a>>,
    /// Microseconds since the event before.
    pause: Column,
    lane: Column,
    kind: Column,
    word: Column,
    text: Column,
    other: Column,
    /// How many events back the one is that this continues; 0 for none.
    back: Column,
    number: Column,
    /// For each change of slots: the count of added ones, its four numbers less those of the lane's
    /// last change, and each added slot's round (-1 if unknown) and text.
    slots: Column,
    group_of: HashMap<(usize, usize), usize>,
    marks: HashMap<usize, [i64; 4]>,
    sent: HashMap<MessageId, usize>,
    called: HashMap<usize, usize>,
}

pub(super) fn pack<'a>(events: impl Iterator<Item = &'a Event>) -> String {
    let (mut columns, mut clock) = (Columns::default(), 0);
    for (place, event) in events.enumerate() {
        let row = columns.row(place, event);
        let pause = micros(event.at).saturating_sub(clock);
        clock += pause;
        columns.pause.push(pause as i64);
        let [lane, kind, word, other] =
            [&event.lane, row.kind, row.word, row.other].map(|word| columns.words.number(word));
        let group = *columns.group_of.entry((kind, word)).or_insert_with(|| {
            columns.groups.push(TextGroup::default());
            columns.groups.len() - 1
        });
        columns.lane.push(lane as i64);
        columns.kind.push(kind as i64);
        columns.word.push(word as i64);
        columns.other.push(other as i64);
        columns.text.push(columns.groups[group].code(lane, row.text));
        columns.back.push(row.follows.map_or(0, |earlier| place - earlier) as i64);
        columns.number.push(row.number as i64);
        if let Kind::Slots(slots) = &event.kind {
            columns.add_slots(lane, group, slots);
        }
    }
    STANDARD.encode(miniz_oxide::deflate::compress_to_vec_zlib(&columns.bytes(), DEFLATE_LEVEL))
}

impl<'a> Columns<'a> {
    fn bytes(&self) -> Vec<u8> {
        let Columns { pause, lane, kind, word, other, back, text, number, slots, .. } = self;
        let mut out = Vec::new();
        for column in [pause, number, slots, lane, kind, word, other, back, text] {
            column.write(&mut out);
        }
        self.words.write(&mut out);
        self.groups.iter().for_each(|group| group.texts.write(&mut out));
        out
    }

    fn row(&mut self, place: usize, event: &'a Event) -> Row<'a> {
        let row = |kind, text| Row { kind, text, ..Row::default() };
        let fate = |kind, id| Row { follows: self.sent.get(id).copied(), ..row(kind, "") };
        let of_operation =
            |kind, op, text| Row { follows: self.called.get(op).copied(), ..row(kind, text) };
        match &event.kind {
            Kind::Host => row("host", ""),
            Kind::Start => row("start", ""),
            Kind::Crash => row("crash", ""),
            Kind::Step(text) => row("step", text),
            Kind::Caption(text) => row("caption", text),
            Kind::Log { level, text } => Row { word: level.as_str(), ..row("log", text) },
            Kind::Note { kind, text } => Row { word: kind, ..row("note", text) },
            Kind::Fact { name, value } => Row { word: name, ..row("fact", value) },
            Kind::Link { to, open } => Row { other: to, number: (*open).into(), ..row("link", "") },
            Kind::Sent { id, to, name, fields, routine, duplicate } => {
                let mut request = *id;
                request.reply = false;
                let follows = self.sent.get(&request).copied().filter(|_| id.reply);
                self.sent.insert(*id, place);
                let number =
                    u64::from(id.reply) | u64::from(*routine) << 1 | u64::from(*duplicate) << 2;
                Row { word: name, other: to, follows, number, ..row("sent", fields) }
            }
            Kind::Delayed(id) => fate("delayed", id),
            Kind::Delivered(id) => fate("delivered", id),
            Kind::Lost(id, loss) => Row { word: cause(*loss), ..fate("lost", id) },
            Kind::Called { op, text } => {
                self.called.insert(*op, place);
                row("called", text)
            }
            Kind::Returned { op, text } => of_operation("returned", op, text),
            Kind::Unordered { op } => of_operation("unordered", op, ""),
            Kind::Role { name, leads, round } => {
                let (unit, round) = round.unwrap_or_default();
                Row { word: name, number: round << 1 | u64::from(*leads), ..row("role", unit) }
            }
            Kind::Owners { things, round: (unit, round), owners } => {
                Row { word: things, other: unit, number: *round, ..row("owners", owners) }
            }
            Kind::Slots(slots) => Row { number: slots.complete.into(), ..row("slots", "") },
            _ => row("note", ""),
        }
    }

    fn add_slots(&mut self, lane: usize, group: usize, slots: &'a Slots) {
        let now = [slots.kept, slots.confirmed, slots.committed, slots.compacted].map(|n| n as i64);
        let before = self.marks.insert(lane, now).unwrap_or_default();
        self.slots.push(slots.added.len() as i64);
        for (now, before) in now.into_iter().zip(before) {
            self.slots.push(now.wrapping_sub(before));
        }
        for slot in &slots.added {
            let (round, text) = slot
                .as_ref()
                .map_or((-1, ""), |(n, text)| ((*n).min(i64::MAX as u64) as i64, text));
            self.slots.push(round);
            self.slots.push(self.groups[group].code(lane, text));
        }
    }
}

fn cause(loss: Loss) -> &'static str {
    match loss {
        Loss::Cut => "the link is cut",
        Loss::Down => "the receiver is down",
        Loss::Chance => "the network is unreliable",
        Loss::Dropped => "the test dropped it",
        _ => "nobody waits for it",
    }
}
