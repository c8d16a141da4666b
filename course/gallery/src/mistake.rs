//! The catalogue of mistakes.

use labtest::Class;

use crate::shardkv::ShardDesign;
use crate::{Design, Lab, Release};

macro_rules! mistakes {
    ($($name:ident $id:literal $lab:ident $class:ident [$($rule:literal),*] $what:literal;)*) => {
        /// Something that students, or real Raft libraries, have got wrong.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Mistake {
            $(#[doc = $what] $name,)*
        }

        impl Mistake {
            /// Every mistake, in the order of the labs.
            pub const ALL: &[Mistake] = &[$(Mistake::$name),*];

            /// Its name on the command line.
            pub fn id(self) -> &'static str {
                [$($id),*][self as usize]
            }

            /// The lab whose tests must catch it.
            pub fn lab(self) -> Lab {
                [$(Lab::$lab),*][self as usize]
            }

            /// What kind of harm it does.
            pub fn class(self) -> Class {
                [$(Class::$class),*][self as usize]
            }

            /// What the solution does, in a sentence.
            pub fn what(self) -> &'static str {
                [$($what),*][self as usize]
            }

            /// The rules whose report leads a student to it, the most direct first. It counts as
            /// caught only by one of these.
            pub fn rules(self) -> &'static [&'static str] {
                const RULES: &[&[&str]] = &[$(&[$($rule),*]),*];
                RULES[self as usize]
            }
        }
    };
}

mistakes! {
    FutureVersionAccepted "future-version-accepted" VersionedStore Safety ["put-needs-version"]
        "Refuses only versions below the key's.";
    CheckThenWriteRace "check-then-write-race" VersionedStore Safety ["one-put-per-version"]
        "Unlocks between comparing the versions and writing.";
    GetLocksTwice "get-locks-twice" VersionedStore Safety ["version-counts-puts"]
        "Reads a key's value under one guard, and its version under another.";
    RefusedPutCreatesKey "refused-put-creates-key" VersionedStore Safety ["put-result"]
        "Inserts an empty entry for a put's key before it compares the versions.";
    VersionSharedByKeys "version-shared-by-keys" VersionedStore Safety ["version-counts-puts"]
        "Takes every key's next version from one counter.";
    EmptyValueIsMissing "empty-value-is-missing" VersionedStore Safety ["get-returns-latest"]
        "Says that a key with an empty value does not exist.";
    TableInStatic "table-in-static" VersionedStore Safety ["servers-share-nothing"]
        "Keeps the server's table in a static.";
    PutsRemembered "puts-remembered" VersionedStore Efficiency ["memory-follows-data"]
        "Keeps a record of each put.";
    FailedCallNotResent "failed-call-not-resent" VersionedStore Safety ["resend-until-answered"]
        "Returns a blank answer when a call fails.";
    ClerkGivesUp "clerk-gives-up" VersionedStore Safety ["resend-until-answered"]
        "Says maybe after a hundred calls have failed.";
    MaybeNeverReported "maybe-never-reported" VersionedStore Safety ["maybe-after-resend"]
        "Passes on a resend's wrong version.";
    MaybeOnAnyResend "maybe-on-any-resend" VersionedStore Safety ["maybe-only-in-doubt"]
        "Says maybe though the resend got OK or no key.";
    ResendFlagSticks "resend-flag-sticks" VersionedStore Safety ["maybe-only-in-doubt"]
        "Notes a resend in a field of the clerk, and never clears it.";
    MaybeSettledByReading "maybe-settled-by-reading" VersionedStore Safety ["maybe-after-resend", "one-put-per-version"]
        "In place of maybe, reads the key and says OK if its value is there, or else wrong version.";
    RecentPutsOnly "recent-puts-only" VersionedStore Safety ["maybe-after-resend"]
        "Never says maybe, and trusts a server that remembers only the last hundred puts.";
    ResendWithFreshVersion "resend-with-fresh-version" VersionedStore Safety ["put-at-most-once"]
        "Reads the version again for a resend, and so writes twice.";
    MaybeTakenAsAcquired "maybe-taken-as-acquired" Lock Safety ["mutual-exclusion"]
        "Enters on maybe, without reading who holds the lock.";
    MaybeTakenAsRefused "maybe-taken-as-refused" Lock Liveness ["free-lock-is-granted"]
        "Stores only that the lock is busy, and after maybe waits for itself.";
    HolderIdShared "holder-id-shared" Lock Safety ["mutual-exclusion"]
        "Checks the holder by an id that rivals share.";
    HolderIdFromClock "holder-id-from-clock" Lock Safety ["mutual-exclusion"]
        "Takes the time in milliseconds for a handle's id.";
    ReleaseFreesNextHolder "release-frees-next-holder" Lock Safety ["mutual-exclusion"]
        "After maybe, frees the lock again at a fresh version, whoever holds it.";
    ReleaseWaitsForOk "release-waits-for-ok" Lock Liveness ["only-acquire-waits"]
        "Repeats the put that frees the lock until it gives OK.";
    NewResetsLock "new-resets-lock" Lock Safety ["mutual-exclusion"]
        "Marks the lock as free whenever a handle is made.";
    LockTakenByForce "lock-taken-by-force" Lock Safety ["mutual-exclusion"]
        "Takes a lock from its holder after waiting for 30 s.";
    LockNameIgnored "lock-name-ignored" Lock Liveness ["names-are-independent"]
        "Uses one key for all names.";
    LockInStatic "lock-in-static" Lock Safety ["lock-lives-in-store"]
        "Reads the store, but keeps the names that are held in a static.";
    LockDoesNothing "lock-does-nothing" Lock Safety ["lock-lives-in-store"]
        "Returns from acquire at once.";
    DuplicateVoteCounted "duplicate-vote-counted" Elections Safety ["leader-needs-majority"]
        "Asks for votes again within one election, and counts grants rather than voters.";
    StaleVoteCounted "stale-vote-counted" Elections Safety ["leader-needs-majority"]
        "Counts a grant that arrives late, from an earlier election.";
    VoteClearedInSameTerm "vote-cleared-in-same-term" Elections Safety ["one-vote-per-term"]
        "Clears its vote whenever it becomes a follower, even in the same term.";
    VoteKeptAcrossTerms "vote-kept-across-terms" Elections Liveness ["vote-granted", "leader-elected"]
        "Checks its old vote before it adopts the higher term, and so refuses.";
    TimerResetOnAnyRpc "timer-reset-on-any-rpc" Elections Liveness ["election-on-timeout"]
        "Restarts its election timer for any request, also one that it refuses.";
    CandidateNeverRetries "candidate-never-retries" Elections Liveness ["election-on-timeout", "leader-elected"]
        "Lets only a follower time out, so a failed election is the last.";
    FixedElectionTimeout "fixed-election-timeout" Elections Liveness ["random-timeouts", "leader-elected"]
        "Waits the same time for a leader on every peer.";
    HigherTermReplyIgnored "higher-term-reply-ignored" Elections Liveness ["higher-term-adopted"]
        "Pays no heed to the term in a reply.";
    StaleLeaderAccepted "stale-leader-accepted" Elections Safety ["stale-term-refused"]
        "Follows an AppendEntries of an earlier term.";
    ElectionQuorumOffByOne "election-quorum-off-by-one" Elections Safety ["leader-needs-majority"]
        "Leads with the votes of exactly half of an even cluster.";
    LockHeldAcrossRpc "lock-held-across-rpc" Elections Liveness ["calls-return", "leader-elected"]
        "Keeps its lock while it waits for a vote.";
    BusyLoop "busy-loop" Elections Efficiency ["no-busy-loop"]
        "Checks its timer in a loop that never sleeps.";
    ThreadsOutliveKill "threads-outlive-kill" Elections Efficiency ["kill-ends-threads"]
        "Leaves its timer thread running after `kill`.";
    BecomeLeaderAfterUnlock "become-leader-after-unlock" Elections Safety ["leads-only-term-won", "leader-needs-majority"]
        "Lets go of its lock between counting the last vote and becoming leader.";
    VoteCheckThenAct "vote-check-then-act" Elections Safety ["one-vote-per-term"]
        "Lets go of its lock between finding its vote free and recording it.";
    CandidateStaysOnNewTerm "candidate-stays-on-new-term" Elections Safety ["leads-only-term-won"]
        "Takes a RequestVote's higher term, but stays a candidate and goes on counting.";
    TermTakenAfterUnlock "term-taken-after-unlock" Elections Safety ["term-never-goes-back", "one-vote-per-term"]
        "Lets go of its lock between seeing a higher term in a refusal and taking it.";
    LateRefusalClearsVote "late-refusal-clears-vote" Elections Safety ["one-vote-per-term"]
        "Takes a reply's term for new if it is above the request's, and so clears a vote of that term.";
    LateRefusalKeepsLeader "late-refusal-keeps-leader" Elections Safety ["leads-only-term-won"]
        "Takes a higher term from a refusal of its vote, but goes on leading if it has won meanwhile.";
    DeposedLeaderIsHeard "deposed-leader-is-heard" Elections Liveness ["vote-granted"]
        "Ignores candidates while it hears a leader, and counts one whose term is over.";
    PreVoteClearsVote "pre-vote-clears-vote" Elections Safety ["one-vote-per-term"]
        "Clears its vote when it asks for pre-votes, though its term stays.";
    PreVoteRefusalHasNoTerm "pre-vote-refusal-has-no-term" Elections Liveness ["well-formed"]
        "Puts term 0 in the refusal of a pre-vote.";
    VoteWithoutLogCheck "vote-without-log-check" Replication Safety ["election-restriction", "leader-completeness"]
        "Votes without a look at the candidate's log.";
    UpToDateByLength "up-to-date-by-length" Replication Safety ["election-restriction", "leader-completeness", "vote-granted"]
        "Compares logs by length alone.";
    UpToDateNeedsBoth "up-to-date-needs-both" Replication Liveness ["vote-granted", "leader-elected"]
        "Wants the candidate's last term and its last index both to be as high as its own.";
    HeartbeatSkipsLogCheck "heartbeat-skips-log-check" Replication Safety ["consistency-check"]
        "Skips the consistency check when there are no entries.";
    TruncateOnEveryAppend "truncate-on-every-append" Replication Safety ["acked-entries-kept"]
        "Drops everything after the previous index, conflict or not.";
    PrevIndexPastEnd "prev-index-past-end" Replication Safety ["consistency-check"]
        "Finds no conflict when the previous index is past its log, and accepts.";
    CommitPastVerifiedPrefix "commit-past-verified-prefix" Replication Safety ["apply-only-committed", "state-machine-safety"]
        "Commits up to the end of its own log, beyond what the request has checked.";
    CommitOldTermByCount "commit-old-term-by-count" Replication Safety ["commit-own-term"]
        "Commits any entry that a majority holds, whatever its term.";
    MatchIndexFromCurrentState "match-index-from-current-state" Replication Safety ["commit-needs-majority"]
        "Takes a success to mean that the follower has its whole log as it is now.";
    MatchIndexOptimistic "match-index-optimistic" Replication Safety ["commit-needs-majority"]
        "Begins a term with every match index at the end of its log.";
    MatchIndexKeptAcrossTerms "match-index-kept-across-terms" Replication Safety ["commit-needs-majority"]
        "Keeps the match indexes from the last time that it led.";
    OldTermAppendReplyUsed "old-term-append-reply-used" Replication Safety ["commit-needs-majority"]
        "Uses the reply to an AppendEntries that it sent in an earlier term.";
    ConcurrentAppliers "concurrent-appliers" Replication Safety ["apply-in-order"]
        "Starts a thread to apply each batch, so batches can overtake each other.";
    BacktrackOneEntry "backtrack-one-entry" Replication Efficiency ["fast-backup"]
        "Backs up by one entry for each refusal.";
    ReplicateOnlyOnHeartbeat "replicate-only-on-heartbeat" Replication Efficiency ["prompt-replication"]
        "Leaves new entries for the next heartbeat to carry.";
    ResendWholeLog "resend-whole-log" Replication Efficiency ["byte-budget"]
        "Never moves next_index forward, so acknowledged entries go out again.";
    StartCheckThenAppend "start-check-then-append" Replication Safety ["only-leader-starts", "leads-only-term-won"]
        "Lets go of its lock in `start`, between checking its role and appending.";
    MatchRecordedAfterUnlock "match-recorded-after-unlock" Replication Safety ["commit-needs-majority"]
        "Lets go of its lock between checking a reply's term and recording the match.";
    LeaderCommitReadLate "leader-commit-read-late" Replication Safety ["request-describes-log"]
        "Fills in `leader_commit` on the thread that sends, after the rest of the request.";
    PrevTermReadLate "prev-term-read-late" Replication Safety ["log-matching", "request-describes-log"]
        "Fills in `prev_log_term` on the thread that sends, after the rest of the request.";
    ProgressResetAfterUnlock "progress-reset-after-unlock" Replication Safety ["commit-needs-majority"]
        "Lets go of its lock between becoming leader and starting its match indexes afresh.";
    VoteNotPersisted "vote-not-persisted" Persistence Safety ["one-vote-per-term", "save-before-reply"]
        "Leaves its vote out of what it saves.";
    TermNotPersisted "term-not-persisted" Persistence Safety ["term-never-goes-back"]
        "Does not save when only its term has changed.";
    AckBeforePersist "ack-before-persist" Persistence Safety ["save-before-reply", "acked-entries-kept"]
        "Answers an AppendEntries first, and saves on another thread.";
    LeaderCountsUnsavedEntry "leader-counts-unsaved-entry" Persistence Safety ["leader-saves-first", "leader-completeness"]
        "Does not save in `start`, yet counts its own copy.";
    PersistVoteAfterUnlock "persist-vote-after-unlock" Persistence Safety ["term-never-goes-back", "acked-entries-kept", "one-vote-per-term"]
        "Encodes its state under the lock when it votes, and saves that after unlocking.";
    VoteClearedBeforeTermSaved "vote-cleared-before-term-saved" Persistence Safety ["one-vote-per-term"]
        "On a higher term, saves its cleared vote first, and the term in a second write.";
    RepeatedGrantUnsaved "repeated-grant-unsaved" Persistence Safety ["save-before-reply", "one-vote-per-term"]
        "Unlocks between recording a vote and saving it, and grants a copy of the request without a save.";
    LoadsAfterSpawn "loads-after-spawn" Persistence Safety ["term-never-goes-back", "acked-entries-kept"]
        "Starts its threads in `new`, and only then loads its saved state.";
    InstalledSnapshotNotPersisted "installed-snapshot-not-persisted" Snapshots Safety ["snapshot-saved", "snapshot-intact"]
        "Saves the trimmed log without the snapshot that it was sent.";
    SnapshotLogTornWrite "snapshot-log-torn-write" Snapshots Safety ["snapshot-saved", "snapshot-intact"]
        "Saves the trimmed log first, and the snapshot in a second write.";
    StaleSnapshotInstalled "stale-snapshot-installed" Snapshots Safety ["snapshot-moves-forward"]
        "Installs any snapshot newer than its own, even one behind what it has applied.";
    SnapshotDropsMatchingSuffix "snapshot-drops-matching-suffix" Snapshots Safety ["acked-entries-kept"]
        "Empties its log for every snapshot, even one that the log agrees with.";
    SnapshotKeepsConflictingLog "snapshot-keeps-conflicting-log" Snapshots Safety ["snapshot-replaces-log", "log-matching"]
        "Keeps the entries after a snapshot without comparing terms.";
    SnapshotDeliveredOutOfOrder "snapshot-delivered-out-of-order" Snapshots Safety ["apply-in-order", "snapshot-moves-forward"]
        "Sends a snapshot to the service from the RPC handler, and entries from the applier.";
    LogNotTrimmed "log-not-trimmed" Snapshots Efficiency ["log-trimmed"]
        "Goes on saving the entries that its snapshot covers.";
    InstallCheckThenAct "install-check-then-act" Snapshots Safety ["snapshot-moves-forward", "acked-entries-kept"]
        "Lets go of its lock between finding a snapshot new and installing it.";
    InstallClearsVote "install-clears-vote" Snapshots Safety ["one-vote-per-term"]
        "Clears its vote on an InstallSnapshot of the same term.";
    PiecesTrustDone "pieces-trust-done" Snapshots Safety ["snapshot-intact"]
        "Takes a snapshot's last piece as the end, though a restart lost the earlier ones.";
    EmptyLogHasTermZero "empty-log-has-term-zero" Snapshots Safety ["request-describes-log"]
        "Campaigns with a last term of 0 when a snapshot has emptied its log.";
    SnapshotReplyTermUnsaved "snapshot-reply-term-unsaved" Snapshots Safety ["term-never-goes-back"]
        "Takes a higher term from the reply to a snapshot, and does not save it.";
    OldTermSnapshotReplyUsed "old-term-snapshot-reply-used" Snapshots Liveness ["command-commits"]
        "Takes the reply to a snapshot of an earlier term as the reply to its present snapshot.";
    CoveredAppendCommitsLog "covered-append-commits-log" Snapshots Safety ["apply-only-committed", "state-machine-safety"]
        "Commits up to the end of its own log if a request begins inside its snapshot.";
    PiecesOfTwoSnapshots "pieces-of-two-snapshots" Snapshots Safety ["snapshot-intact"]
        "Joins the pieces of one leader, whichever snapshot they are of.";
    ConfigUsedOnlyWhenCommitted "config-used-only-when-committed" Membership Safety ["joint-majorities", "latest-configuration"]
        "Goes by its last committed configuration, not its latest.";
    ConfigSkipsJointPhase "config-skips-joint-phase" Membership Safety ["joint-phase"]
        "Appends the new members at once, with no joint configuration.";
    JointQuorumOmitsNewMembers "joint-quorum-omits-new-members" Membership Safety ["joint-majorities"]
        "Counts only the old members' copies in the joint phase.";
    ConfigNotRolledBack "config-not-rolled-back" Membership Safety ["latest-configuration"]
        "Goes on using a configuration whose entry was truncated.";
    SnapshotHasWrongConfig "snapshot-has-wrong-config" Membership Safety ["snapshot-configuration"]
        "Puts its latest configuration in a snapshot, not the one at that index.";
    FirstConfigOfBatch "first-config-of-batch" Membership Safety ["latest-configuration", "joint-majorities"]
        "Of two configurations in one AppendEntries, takes the first.";
    RemovedNeverCampaigns "removed-never-campaigns" Membership Liveness ["leaving-server-campaigns"]
        "Never campaigns once its latest configuration omits it, committed or not.";
    ChangeOutlivesStepDown "change-outlives-step-down" Membership Liveness ["change-completes"]
        "Keeps its \"change in progress\" flag when it steps down.";
    LostLeaderIgnoresStrangers "lost-leader-ignores-strangers" Membership Liveness ["lost-leader-yields"]
        "Ignores outsiders for as long as it thinks that it leads, heard by a majority or not.";
    NewcomersCountAsHeard "newcomers-count-as-heard" Membership Liveness ["lost-leader-yields"]
        "Counts the servers that are catching up when it asks whether it still hears a majority.";
    ChangeCheckThenAct "change-check-then-act" Membership Safety ["change-refused"]
        "Lets go of its lock between finding no change in progress and recording its own, and then checks only its role.";
    LeaderHeardForEver "leader-heard-for-ever" Membership Liveness ["vote-granted"]
        "Refuses outsiders for as long as it knows of a leader, however long ago it heard that.";
    LeaverByFirstMembers "leaver-by-first-members" Membership Liveness ["leaving-server-campaigns"]
        "Asks whether it was a first member, where it should ask about the configuration before the latest.";
    NewcomerProgressKept "newcomer-progress-kept" Membership Safety ["joint-majorities", "latest-configuration"]
        "As a new leader, starts afresh only with what it knows of the members.";
    StableAppendedOnThread "stable-appended-on-thread" Membership Safety ["joint-phase"]
        "Appends the new members on another thread, which checks its role and not its term.";
    OneNewcomerIsEnough "one-newcomer-is-enough" Membership Liveness ["newcomers-catch-up"]
        "Appends the joint configuration once any of the new servers has caught up.";
    NewMembersUnsaved "new-members-unsaved" Membership Safety ["leader-saves-first", "leader-completeness"]
        "Does not save the entry that ends a change, yet counts its own copy.";
    LeaderRefusesPreVotes "leader-refuses-pre-votes" Membership Liveness ["lost-leader-yields"]
        "Refuses every pre-vote while it thinks that it leads, heard by a majority or not.";
    NoDedup "no-dedup" Store Safety ["exactly-once"]
        "Applies a write again when its clerk retries.";
    DedupOutsideStateMachine "dedup-outside-state-machine" Store Safety ["exactly-once"]
        "Looks for duplicates in the handler, and not when it applies.";
    ReplyByIndexOnly "reply-by-index-only" Store Safety ["writes-last"]
        "Answers as soon as its index is applied, whichever command is there.";
    ReplyByClerkOnly "reply-by-clerk-only" Store Safety ["writes-last"]
        "Takes any command of the same clerk at its index for its own, even a late copy of an older one.";
    LocalLeaderRead "local-leader-read" Store Safety ["fresh-reads"]
        "Reads its own store for a get, because it believes that it leads.";
    LeaseFromApply "lease-from-apply" Store Safety ["fresh-reads"]
        "Reads its own store for a get, for 100 ms after it has applied an entry of the term that it leads.";
    ReadBeforeTermCommit "read-before-term-commit" Store Safety ["fresh-reads"]
        "Confirms that it leads before a get, but has yet to commit an entry of its term.";
    WaiterNeverReleased "waiter-never-released" Store Liveness ["waiters-released"]
        "Lets a request wait for ever once leadership is lost.";
    WaiterRegisteredAfterStart "waiter-registered-after-start" Store Liveness ["waiters-released"]
        "Registers a waiter only after `start` and an unlock, with no timeout.";
    ReadIndexNoApplyWait "read-index-no-apply-wait" Store Safety ["fresh-reads", "writes-last"]
        "Confirms that it leads, then reads without waiting for the store to reach the commit index.";
    WaiterChecksStillLeader "waiter-checks-still-leader" Store Safety ["writes-last"]
        "When its index is applied, answers OK if it leads, whatever was applied there.";
    ApplierBlocksOnWaiter "applier-blocks-on-waiter" Store Liveness ["operations-finish", "waiters-released"]
        "Sends a result under its lock, on a channel without capacity whose handler has timed out.";
    ReadConfirmedInLaterTerm "read-confirmed-in-later-term" Store Safety ["fresh-reads"]
        "Notes the commit index for a get, and lets a majority confirm that in any term that it leads.";
    DedupExpires "dedup-expires" Store Safety ["exactly-once"]
        "Forgets a clerk that has not written for 10 s.";
    AnyEntryAnswersGet "any-entry-answers-get" Store Safety ["fresh-reads"]
        "Answers a get from the store as soon as its index is applied, whichever entry is there.";
    EqualPutNotRecorded "equal-put-not-recorded" Store Safety ["exactly-once"]
        "Skips a put that would change nothing, and does not record its number.";
    ReplyForEarlierTerm "reply-for-earlier-term" Store Safety ["writes-last"]
        "Takes the entry at its index for its own, unless that is of a later term.";
    DedupTableNotInSnapshot "dedup-table-not-in-snapshot" StoreSnapshots Safety ["exactly-once"]
        "Snapshots the store without the table of clients.";
    DedupTableUnbounded "dedup-table-unbounded" StoreSnapshots Efficiency ["small-snapshots"]
        "Remembers every request, where the last of each client would do.";
    SnapshotIndexMismatch "snapshot-index-mismatch" StoreSnapshots Safety ["writes-last", "fresh-reads", "linearizable"]
        "Copies the store on a background thread, and reads the applied index after an unlock.";
    CoveredGetAnswered "covered-get-answered" StoreSnapshots Safety ["fresh-reads", "writes-last"]
        "Answers a get from the store once a leader's snapshot has covered its index.";
    SnapshotBytesKept "snapshot-bytes-kept" StoreSnapshots Safety ["writes-last", "fresh-reads"]
        "Reuses its last snapshot's bytes until it executes a write, even after installing its leader's.";
    RebalanceInMapOrder "rebalance-in-map-order" Controller Safety ["configs-agree"]
        "Breaks the ties of a rebalance in a hash map's order, so its servers disagree.";
    RebalanceFromScratch "rebalance-from-scratch" Controller Efficiency ["fewest-moves"]
        "Deals all shards afresh at each change.";
    RebalanceRoundsUp "rebalance-rounds-up" Controller Safety ["shards-balanced"]
        "Lets every old group keep the rounded-up share, which starves a new one.";
    LastLeaveMishandled "last-leave-mishandled" Controller Safety ["shards-assigned"]
        "Rebalances over no groups, and gives the shards to an id that no group has.";
    SurplusGroupsHidden "surplus-groups-hidden" Controller Safety ["config-groups"]
        "Leaves the groups beyond the tenth out of the configuration.";
    ControllerNoDedup "controller-no-dedup" Controller Safety ["one-config-a-change"]
        "Applies a change again when its clerk retries.";
    DuplicateQueryEmpty "duplicate-query-empty" Controller Safety ["query-answered"]
        "Filters a retried query as a copy, and answers it with a blank configuration.";
    ConfigSkipped "config-skipped" Shards Liveness ["configs-in-order"]
        "Jumps to the latest configuration, not the next.";
    ConfigBeforeHandoverEnds "config-before-handover-ends" Shards Liveness ["configs-in-order", "writes-follow-shard"]
        "Takes the next configuration while shards are still on their way.";
    ConfigNotInSnapshot "config-not-in-snapshot" Shards Liveness ["handover-resumes", "writes-follow-shard"]
        "Leaves its configuration out of the snapshot.";
    MigrationFlagOutsideLog "migration-flag-outside-log" Shards Liveness ["handover-resumes"]
        "Sets a \"changing\" flag when it proposes a configuration, which a stale entry never clears.";
    NoEntryInNewTerm "no-entry-in-new-term" Shards Liveness ["handover-resumes"]
        "Proposes nothing after a restart, so a handover that is in its log is never applied.";
    OwnerCheckedOnlyOnArrival "owner-checked-only-on-arrival" Shards Safety ["writes-follow-shard"]
        "Checks that it owns a shard when a request arrives, and not when it is applied.";
    GetReadAfterHandover "get-read-after-handover" Shards Safety ["writes-follow-shard"]
        "Reads a get's value in the handler after the apply, when the shard may be gone.";
    DedupNotMigrated "dedup-not-migrated" Shards Safety ["once-in-all-groups"]
        "Hands over the keys without the table of clerks.";
    DedupTableOverwritten "dedup-table-overwritten" Shards Safety ["once-in-all-groups"]
        "Overwrites its clerks' numbers with the older ones that come with a shard.";
    WrongGroupRecorded "wrong-group-recorded" Shards Liveness ["refusal-not-kept"]
        "Keeps a refusal as a request's result, and repeats it for ever.";
    NewNumberOnWrongGroup "new-number-on-wrong-group" Shards Safety ["once-in-all-groups"]
        "Gives a request a new number when its clerk tries another group.";
    ShardSentBeforeFreeze "shard-sent-before-freeze" Shards Safety ["one-owner", "writes-follow-shard"]
        "Hands over a shard that it can still write to.";
    ShardAckedBeforeCommit "shard-acked-before-commit" Shards Safety ["complete-handover"]
        "Says that it has a shard as soon as it has proposed it, and the sender deletes it.";
    ShardInstalledTwice "shard-installed-twice" Shards Safety ["writes-follow-shard"]
        "Installs a repeated transfer over newer writes.";
    OldTransferRefused "old-transfer-refused" Shards Liveness ["handover-retried"]
        "Refuses a transfer that is sent again from an earlier configuration, which stalls its sender.";
    ShardDeletedWhenFetched "shard-deleted-when-fetched" Shards Safety ["handover-retried"]
        "Deletes a shard when it sends it in a reply, which may be lost.";
    SnapshotBeforeDelete "snapshot-before-delete" Shards Efficiency ["shards-deleted"]
        "Takes its snapshot before it applies an entry, so the last deletion is not saved.";
    ShardsWaitForSlowest "shards-wait-for-slowest" Shards Liveness ["other-shards-served"]
        "Installs all new shards in one entry, which is wrong only under challenge 2.";
}

impl Mistake {
    /// The mistake with this id.
    pub fn find(id: &str) -> Option<Mistake> {
        Mistake::ALL.iter().copied().find(|mistake| mistake.id() == id)
    }

    /// The design that it is planted in: the default, unless the mistake needs something else.
    pub fn design(self) -> Design {
        match self {
            // Only a rival's put at the same moment then shows that the id is shared.
            Mistake::HolderIdShared | Mistake::HolderIdFromClock => {
                Design { kvsrv: crate::kvsrv::Design::named("fine-grained"), ..Design::default() }
            }
            // With no entry of its own term at the end of its log, the leader would commit nothing.
            Mistake::MatchIndexOptimistic => Design { noop: true, ..Design::default() },
            Mistake::ReadBeforeTermCommit => Design { confirms_reads: true, ..Design::default() },
            Mistake::PiecesTrustDone | Mistake::PiecesOfTwoSnapshots => {
                Design { piece: 1000, ..Design::default() }
            }
            Mistake::DeposedLeaderIsHeard => Design { sticky: true, ..Design::default() },
            Mistake::PreVoteClearsVote
            | Mistake::PreVoteRefusalHasNoTerm
            | Mistake::LeaderRefusesPreVotes => Design { pre_vote: true, ..Design::default() },
            Mistake::ReadIndexNoApplyWait | Mistake::ReadConfirmedInLaterTerm => {
                Design { read_index: true, noop: true, ..Design::default() }
            }
            Mistake::WaiterChecksStillLeader | Mistake::ApplierBlocksOnWaiter => {
                Design { release: Release::HandlerTimeout, ..Design::default() }
            }
            Mistake::SnapshotIndexMismatch => {
                Design { background_snapshots: true, ..Design::default() }
            }
            _ => Design { shards: ShardDesign::for_mistake(self), ..Design::default() },
        }
    }
}
