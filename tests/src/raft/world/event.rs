//! The list of what can happen to S0, by the lab that teaches it.

use crate::labs::Lab;

/// Something that happens to S0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// A further candidate asks for its vote in the present term.
    RivalCandidate,
    /// A neighbour wins the present term, and sends a heartbeat.
    RivalLeader,
    /// The neighbour with the newest log asks for its vote in a later term.
    LaterCandidate,
    /// A neighbour wins a later term, and sends a heartbeat.
    LaterLeader,
    /// A neighbour answers it from a later term.
    LaterReply,
    /// Nobody answers it for longer than any timeout. A leader may step down for that.
    LeftAlone,
    /// It times out, and the votes for it are slow to arrive.
    Timeout,
    /// A request for a vote that it sends right now is answered. This matters only after a hold, so
    /// no lab lists it.
    VotersAnswer,
    /// It times out, and wins.
    Elected,
    /// A later leader deposes it, and then it wins again.
    ElectedAgain,

    /// The neighbour with the oldest log asks for its vote in a later term.
    HopelessCandidate,
    /// Whoever leads appends entries, which do not commit yet.
    MoreEntries,
    /// If it leads, it appends entries, and a single follower acknowledges them.
    EntriesOnOne,
    /// If it leads, it appends entries that reach nobody. This matters only before a hold, so no lab
    /// lists it.
    EntriesOnNone,
    /// If it leads, just enough followers answer it for a while.
    FollowersAnswer,
    /// Whoever leads appends entries, and commits them.
    MoreCommits,
    /// A later leader replaces its uncommitted entries with a single one.
    ShorterLog,
    /// A later leader replaces its uncommitted entries with many.
    LongerLog,
    /// The neighbour with the newest log wins a later term, and sends new entries. This differs from
    /// [`LongerLog`](Event::LongerLog) only in Figure 8, so no lab lists it.
    NewestLogWins,
    /// The last neighbour to lead sends new entries, even if a later term has begun elsewhere.
    OldLeaderAppends,
    /// An earlier AppendEntries arrives once more.
    LateRequest,
    /// Replies that were slow arrive.
    LateReplies,

    /// It crashes, and starts again.
    Restart,

    /// So much commits that its service takes a snapshot.
    SnapshotMade,
    /// A leader sends it a snapshot that is past its log, and then further entries.
    SnapshotInstalled,
    /// A leader sends it entries, and then a snapshot that covers only some of them.
    SnapshotInsideLog,
    /// A later leader sends it a snapshot that conflicts with its uncommitted entries.
    SnapshotReplacesLog,
    /// If it leads, it sends its snapshot to a follower whose replies are slow.
    SlowSnapshot,

    /// If it leads, it takes a change of members whose new servers do not answer.
    ChangeWaits,
    /// The same, but one of two new servers takes its log, with entries that do not commit. This
    /// matters only if it leads again, so no lab lists it.
    NewcomerCatchesUp,
    /// Whoever leads takes a change of members one phase further.
    NextPhase,
    /// It gets the entries of whole changes of members in one message.
    ChangesInOneMessage,
    /// It learns of whole changes of members only from a snapshot.
    ChangesInSnapshot,
}

impl Event {
    /// The events that `lab` is the first to teach.
    pub fn of(lab: Lab) -> &'static [Event] {
        use Event::*;
        match lab {
            Lab::Elections => &[
                RivalCandidate,
                RivalLeader,
                LaterCandidate,
                LaterLeader,
                LaterReply,
                LeftAlone,
                Timeout,
                Elected,
                ElectedAgain,
            ],
            Lab::Replication => &[
                HopelessCandidate,
                MoreEntries,
                EntriesOnOne,
                FollowersAnswer,
                MoreCommits,
                ShorterLog,
                LongerLog,
                OldLeaderAppends,
                LateRequest,
                LateReplies,
            ],
            Lab::Persistence => &[Restart],
            Lab::Snapshots => &[
                SnapshotMade,
                SnapshotInstalled,
                SnapshotInsideLog,
                SnapshotReplacesLog,
                SlowSnapshot,
            ],
            Lab::Membership => &[ChangeWaits, NextPhase, ChangesInOneMessage, ChangesInSnapshot],
            _ => &[],
        }
    }

    /// The events of `lab` and of the labs before it.
    pub(super) fn up_to(lab: Lab) -> Vec<Event> {
        let taught = Lab::all().filter(|&earlier| lab.needs(earlier));
        taught.flat_map(Event::of).copied().collect()
    }
}
