//! All that the monitor has learnt so far. The other modules add their checks as methods.

use std::collections::BTreeMap;
use std::time::Duration;

use contract::{Bytes, Configuration, Entry, Index, Members, PeerId, Term};
use labtest::{Failure, Rule};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Checks;
use crate::tree::{EntryTree, Position, Seen};

/// A check's outcome: the failure, if a rule is broken.
pub(crate) type Checked = Result<(), Box<Failure>>;

pub(crate) struct Facts {
    pub checks: Checks,
    pub peers: Vec<Peer>,
    pub elections: BTreeMap<Term, Election>,
    pub tree: EntryTree,
    /// Requests that have been delivered, by call, until their reply is delivered or lost.
    pub calls: FxHashMap<u64, Asked>,
    /// The first application of each index.
    pub applied: Vec<Option<Applied>>,
    pub applied_configuration: Option<(Index, Configuration)>,
    /// Every command given to `start`, if the harness tells.
    pub offered: Option<FxHashSet<Bytes>>,
    /// The highest index that the only member of a cluster has shown to be committed.
    pub committed_alone: Index,
    /// Which kinds of request the solution has been seen to use.
    pub uses_given_votes: bool,
    pub uses_given_entries: bool,
    pub uses_own_messages: bool,
}

/// What is known about one server. Its promises outlive its crashes.
#[derive(Default)]
pub(crate) struct Peer {
    /// Whether the test plays this server. A rule that it breaks is the kit's fault.
    pub scripted: bool,
    /// How often it has been started.
    pub boots: u32,
    pub is_up: bool,
    /// The highest term that it has put on the wire, and that as of its last crash.
    pub term: Seen<Term>,
    pub term_at_crash: Seen<Term>,
    pub crash: Option<Crash>,
    /// The highest term of any leader's request that has reached it.
    pub leader_term: Term,
    /// Void once a later leader's request arrives, which may cut the log.
    pub holds: Option<Holds>,
    /// Where its log ended when it last asked for a pre-vote.
    pub pre_vote: Option<Seen<Position>>,
    /// The terms that it has led.
    pub led: Vec<Term>,
    pub saves: u64,
    pub last_save: Option<Duration>,
    /// Entries that first reached it after its last save.
    pub unsaved: Vec<Seen<Position>>,
    /// Whether it may have a snapshot, and so know entries that it was never sent.
    pub has_snapshot: bool,
    /// The end of the last snapshot that has reached it.
    pub last_snapshot: Option<Seen<Position>>,
    /// How far it has applied since its last start. Unknown if that began on a snapshot that the
    /// harness cannot read, until it applies something.
    pub applied: Option<Index>,
    pub last_apply: Option<Duration>,
    /// For each kind of request, how many it has refused since it last accepted one.
    pub refusals: Vec<(&'static str, u32)>,
}

/// A server's last crash.
#[derive(Clone, Copy)]
pub(crate) struct Crash {
    pub at: Duration,
    /// When it had last saved by then.
    pub last_save: Option<Duration>,
}

/// A lower bound on a server's log: it has acknowledged `last` to the leader of `leader_term`.
#[derive(Clone, Copy)]
pub(crate) struct Holds {
    pub leader_term: Term,
    pub last: Position,
    /// Whether that was the answer to a snapshot.
    pub by_snapshot: bool,
    pub at: Duration,
}

/// What is known about one term.
#[derive(Default)]
pub(crate) struct Election {
    pub leader: Option<Seen<PeerId>>,
    /// Each candidate, and the end of its log.
    pub campaigns: Vec<Seen<(PeerId, Position)>>,
    /// Candidate and voter, and how often the voter had saved when it was first asked.
    pub asked: Vec<(PeerId, PeerId, u64)>,
    /// The votes that have been cast.
    pub votes: Vec<Seen<Vote>>,
    /// Those of them that have reached their candidate.
    pub received: Vec<Seen<Vote>>,
    /// For each server, the last entry that it has acknowledged to this term's leader.
    pub acknowledged: Vec<Seen<Position>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Vote {
    pub candidate: PeerId,
    pub voter: PeerId,
}

/// A delivered request, with what was known of its receiver at that moment.
#[derive(Clone, Copy)]
pub(crate) struct Asked {
    pub from: PeerId,
    pub to: PeerId,
    pub term: Term,
    pub question: Question,
    pub at: Duration,
    pub receiver_term: Seen<Term>,
    pub receiver_holds: Option<Holds>,
}

/// What a request asks for.
#[derive(Clone, Copy)]
pub(crate) enum Question {
    /// A vote for a log that ends at `last`.
    Vote { last: Position },
    /// To take the entries after `prev`, up to `last`.
    Append { prev: Position, last: Position },
    /// To take a piece of a snapshot. With the last piece comes the snapshot's `end`.
    Snapshot { end: Option<Position> },
}

/// The first application of an index.
pub(crate) struct Applied {
    pub entry: Entry,
    pub by: Seen<PeerId>,
}

impl Facts {
    pub fn new(servers: usize, members: Members, checks: Checks) -> Facts {
        assert!(servers <= 64, "the tree of entries keeps a bit for each server");
        Facts {
            checks,
            peers: (0..servers).map(|_| Peer::default()).collect(),
            elections: BTreeMap::new(),
            tree: EntryTree::new(members),
            calls: FxHashMap::default(),
            applied: Vec::new(),
            applied_configuration: None,
            offered: None,
            committed_alone: Index(0),
            uses_given_votes: false,
            uses_given_entries: false,
            uses_own_messages: false,
        }
    }

    /// A failure of `rule` by `id`. If the server has crashed after `since`, the report says so.
    pub fn broken(
        &self,
        rule: &'static Rule,
        id: PeerId,
        since: Duration,
        what: String,
    ) -> Failure {
        let failure = rule.broken(what);
        let Some(crash) = self.peers[id.0].crash.filter(|crash| crash.at >= since) else {
            return failure;
        };
        failure.event(crash.at, id, crash.in_words())
    }

    /// Whether rules that rest on a kind of request can be checked, given whether it `is_used`.
    pub fn can_read(&self, is_used: bool) -> bool {
        let readable = is_used || !self.uses_own_messages;
        if !readable {
            labtest::notice(
                "This Raft uses messages of its own, so the rules on the wire were not checked.",
            );
        }
        readable
    }
}

impl Crash {
    /// Words that follow the server's name.
    pub fn in_words(self) -> String {
        match self.last_save {
            Some(at) => format!("crashes; its last save was at {:.3} s", at.as_secs_f64()),
            None => "crashes; it has never saved".to_owned(),
        }
    }
}

impl Peer {
    pub fn count_answer(&mut self, request: &'static str, accepted: bool) {
        let known = self.refusals.iter().position(|(name, _)| *name == request);
        match (known, accepted) {
            (None, true) => {}
            (None, false) => self.refusals.push((request, 1)),
            (Some(position), true) => _ = self.refusals.remove(position),
            (Some(position), false) => self.refusals[position].1 += 1,
        }
    }
}

impl Election {
    /// Where the log of `id` ended when it campaigned, if it has.
    pub fn campaign_of(&self, id: PeerId) -> Option<Seen<Position>> {
        let campaign = self.campaigns.iter().find(|campaign| campaign.what.0 == id)?;
        Some(Seen { what: campaign.what.1, at: campaign.at })
    }

    /// The votes that have reached the candidate `id`.
    pub fn votes_received_by(&self, id: PeerId) -> impl Iterator<Item = &Seen<Vote>> {
        self.received.iter().filter(move |vote| vote.what.candidate == id)
    }
}

impl Question {
    /// The name of the request's type.
    pub fn name(self) -> &'static str {
        match self {
            Question::Vote { .. } => "RequestVote",
            Question::Append { .. } => "AppendEntries",
            Question::Snapshot { .. } => "InstallSnapshot",
        }
    }
}
