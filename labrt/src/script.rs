//! A run's choices as plain data: those that it made, and those that it is allowed to make.

use std::fmt::{self, Write};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

/// What a choice does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// One of a test's [rounds](crate::choice::rounds) is played.
    Round,
    /// A client does something.
    Operation,
    /// A node crashes.
    Crash,
    /// Links are cut.
    Cut,
    /// A message is lost.
    Loss,
    /// A message is very late.
    Delay,
    /// A message is a few milliseconds late.
    Jitter,
    /// A call that cannot reach its server takes seconds to fail.
    SlowFailure,
    /// A message arrives twice.
    Duplicate,
    /// A thread is held.
    Stall,
}

impl Kind {
    /// Every kind.
    pub const ALL: &[Kind] = {
        use Kind::*;
        &[Round, Operation, Crash, Cut, Loss, Delay, Jitter, SlowFailure, Duplicate, Stall]
    };

    /// Whether it is something that goes wrong.
    pub fn is_fault(self) -> bool {
        !matches!(self, Kind::Round | Kind::Operation)
    }

    /// Its name in a saved run.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Round => "round",
            Kind::Operation => "operation",
            Kind::Crash => "crash",
            Kind::Cut => "cut",
            Kind::Loss => "loss",
            Kind::Delay => "delay",
            Kind::Jitter => "jitter",
            Kind::SlowFailure => "slow-failure",
            Kind::Duplicate => "duplicate",
            Kind::Stall => "stall",
        }
    }
}

/// A part of a run. Each has random numbers of its own, so what is removed from one part does not
/// shift those of the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Period {
    /// The test's round; 0 before the first.
    pub round: u32,
    /// How many times [`Period::LENGTH`] has passed since that round began.
    pub part: u32,
}

impl Period {
    /// How long a period lasts, unless its round ends first.
    pub const LENGTH: Duration = Duration::from_millis(500);
    /// Comes after every period of a run.
    pub const END: Period = Period { round: u32::MAX, part: u32::MAX };
}

/// Names a choice within its run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub u64);

impl Id {
    /// The id of the choice of this `kind` and `name` in `round`.
    pub fn of(kind: Kind, round: u32, name: &dyn fmt::Display) -> Id {
        let mut hash = TextHash::new();
        write!(hash, "{} {round} {name}", kind.name()).expect("hashing cannot fail");
        Id(hash.0)
    }
}

/// FNV-1a. No crate's hasher will do, as its next version might hash differently.
struct TextHash(u64);

impl TextHash {
    fn new() -> TextHash {
        TextHash(0xcbf2_9ce4_8422_2325)
    }

    #[inline]
    fn add(&mut self, text: &str) {
        for byte in text.bytes() {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }
}

impl Write for TextHash {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.add(text);
        Ok(())
    }
}

/// A number that stands for `text`, and is the same on every platform and in every release.
pub fn hash(text: &str) -> u64 {
    let mut hash = TextHash::new();
    hash.add(text);
    hash.0
}

/// A choice that a run has made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    /// What it does.
    pub kind: Kind,
    /// Its name. `None` for a fault that the test insists on, and that cannot be removed.
    pub id: Option<Id>,
    /// The part of the run that it is in.
    pub period: Period,
    /// The time on the run's clock.
    pub at: Duration,
    /// For a hold by [`Stalls`](crate::schedule::Stalls), what is needed to make it again.
    pub hold: Option<ListedHold>,
    /// If [`Steering::describes`]: the name that its id stands for, and a sentence that tells of it.
    pub words: Option<(String, String)>,
}

/// What a [`Script`] needs to know of a hold, besides its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ListedHold {
    /// A second name, with no line number in it. It finds the place after lines have been added.
    pub alias: Id,
    /// How long the thread is held.
    pub length: Duration,
}

/// Says which of its seed's choices a run makes: those that are listed, and those in a span.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Script {
    /// Single choices.
    pub listed: Vec<(Id, Option<ListedHold>)>,
    /// All choices of a kind in some periods.
    pub spans: Vec<(Kind, Range<Period>)>,
    /// Other random numbers for the nodes. Each of these applies after the one before it has ended.
    pub timing: Vec<Timing>,
}

/// Gives the nodes other random numbers for a while, and so other timeouts. That is no fault. It
/// lets a calm beginning lead to the same leader as the faults that it replaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Timing {
    /// Which other numbers.
    pub variant: u32,
    /// The first period that it does not apply to.
    pub until: Period,
}

impl Script {
    /// The script of a plain run.
    pub fn everything() -> Script {
        let spans = Kind::ALL.iter().map(|&kind| (kind, Period::default()..Period::END));
        Script { spans: spans.collect(), ..Script::default() }
    }
}

/// Has a simulated run follow a script, and tell of its choices.
#[derive(Clone)]
pub struct Steering {
    /// The choices that it may make.
    pub script: Script,
    /// Whether choices come with [words](Choice::words), which is slower.
    pub describes: bool,
    /// Is given each choice as it is made. It must not use labrt.
    pub listener: Arc<dyn Fn(Choice) + Send + Sync>,
}
