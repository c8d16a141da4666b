//! One moment of a run, as the page draws it. `page/types.js` is the other half.

use labtest_workers::supervision::FailureData;
use serde::{Deserialize, Serialize};

use crate::session::HostId;

/// Its size has a bound, however long the run is. Times are milliseconds on the run's clock.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Frame {
    pub time: u64,
    /// The last earlier time at which something had just happened.
    pub previous: u64,
    /// A hash of the messages so far, which tells whether two runs are the same.
    pub digest: Option<String>,
    /// The first action whose message was not on its way, which shows that the run has changed.
    pub missed_at: Option<u64>,
    pub servers: Vec<Server>,
    pub clients: Vec<Client>,
    /// The one-way links that are cut.
    pub cuts: Vec<(HostId, HostId)>,
    pub messages: Vec<Message>,
    /// How many messages there have been.
    pub sent: u64,
    /// The index of the first slot of each log below.
    pub first_index: u64,
    /// For each index, the entry that was first shown to be committed there.
    pub committed: Log,
    /// The indexes at which some server has committed another entry than that.
    pub lost: Vec<u64>,
    /// The latest events that are worth words, and the solution's latest log lines.
    pub story: Vec<Line>,
    pub logged: Vec<Line>,
    /// The first rule that the monitor saw broken, and then what ended the run.
    pub failures: Vec<FailureData>,
    pub is_over: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Server {
    pub name: HostId,
    pub role: Role,
    pub term: Option<u64>,
    pub log: Log,
    /// The members that its log names, in words.
    pub members: Option<String>,
    /// What is known of a snapshot whose index is not.
    pub snapshot: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Down,
    Starting,
    Follower,
    Candidate,
    Leader,
}

/// The end of a log. The numbers are those of [`labtest::trace::Slots`].
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Log {
    /// Each entry's term and contents, if they are known.
    pub slots: Vec<Option<(u64, String)>>,
    pub length: u64,
    pub confirmed: u64,
    pub committed: u64,
    pub compacted: u64,
    pub complete: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Client {
    pub name: HostId,
    /// Its latest operation, with the result if it has one.
    pub operation: String,
    pub waits: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Message {
    /// What an action calls it, such as "S0 to S1 AppendEntries 3": the third of that kind.
    pub name: String,
    pub from: HostId,
    pub to: HostId,
    /// The type of its call's request.
    pub kind: String,
    pub reply: bool,
    pub routine: bool,
    #[serde(flatten)]
    pub gist: Gist,
    /// As `Debug` prints it.
    pub fields: String,
    /// The time that it has travelled, and that the whole way takes.
    pub travelled: u64,
    pub takes: u64,
    pub state: Travel,
}

/// What a message's symbol shows of its fields.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Gist {
    pub term: Option<u64>,
    pub entries: usize,
    /// Whether a reply says yes.
    pub agrees: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Travel {
    Moving,
    /// It was lost as it was sent, and is drawn as far as the cut.
    Doomed,
    Held,
    Lost,
}

impl Travel {
    pub fn can_arrive(self) -> bool {
        matches!(self, Travel::Moving | Travel::Held)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Line {
    pub at: u64,
    pub text: String,
}
