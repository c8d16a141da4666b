//! The rules of Raft that the tests check. Reports and the docs both come from this list.

labtest::rules! {
    /// Every rule of this module, in the order in which the labs teach them.
    ALL;

    ONE_LEADER_PER_TERM: Safety "one-leader-per-term" from "Figure 3, Election Safety"
        says "at most one server leads in a term"
        look_at "can a vote be granted twice or counted twice? Is a request's term read together with the role?";
    ONE_VOTE_PER_TERM: Safety "one-vote-per-term" from "Figure 2"
        says "a server grants at most one vote in a term, even across a crash"
        look_at "is voted_for cleared only when the term goes up? Is it checked and set in one step? Is it saved \
                 before the reply leaves?";
    LEADER_NEEDS_MAJORITY: Safety "leader-needs-majority" from "section 5.2"
        says "a candidate leads only once more than half of the servers have voted for it in that very term"
        look_at "do you count voters or replies? Is a grant from an earlier election ignored? Is half enough? Are \
                 the last vote counted and the role changed in one step?";
    LEADS_ONLY_TERM_WON: Safety "leads-only-term-won" from "Figure 2, all servers"
        says "a server that has moved on to a later term does nothing more as leader or candidate of the earlier one"
        look_at "is the role checked in the same step as the act: becoming leader, appending in `start`, building \
                 a request? Does every path that takes a higher term make a follower, of a candidate too?";
    TERM_NEVER_GOES_BACK: Safety "term-never-goes-back" from "Figure 2"
        says "a server's term never decreases, even across a crash"
        look_at "is current_term saved whenever it changes, before any message that carries it? Can an older \
                 save overwrite a newer one? Is it loaded before any thread starts?";
    STALE_TERM_REFUSED: Safety "stale-term-refused" from "Figures 2 and 13, step 1"
        says "a request from an earlier term is refused, and changes nothing"
        look_at "does every handler begin by comparing the request's term with its own?";
    HIGHER_TERM_ADOPTED: Liveness "higher-term-adopted" from "Figure 2, all servers"
        says "a server that sees a higher term, in a request or a reply, adopts it and follows"
        look_at "is the term of every request and reply checked, before anything else is done with it?";
    VOTE_GRANTED: Liveness "vote-granted" from "Figure 2, RequestVote"
        says "a server that has not voted in a term grants its vote to a candidate whose log is up to date"
        look_at "is the old vote cleared before it is looked at? Does a later last term win whatever the length? \
                 If it ignores candidates while it hears a leader: does only the current leader count?";
    ELECTION_ON_TIMEOUT: Liveness "election-on-timeout" from "Figure 2, followers and candidates"
        says "a follower or candidate that neither hears its leader nor grants a vote starts a new election"
        look_at "is the timer restarted only for the current leader, a granted vote and a new election? Does it \
                 run for a candidate too?";
    GRANT_RESTARTS_TIMER: Liveness "grant-restarts-timer" from "Figure 2, followers"
        says "a server that grants a vote gives that candidate a whole timeout in which to win"
        look_at "is the election timer restarted along with setting voted_for?";
    RANDOM_TIMEOUTS: Liveness "random-timeouts" from "section 5.2"
        says "election timeouts are drawn at random, so that split votes resolve"
        look_at "is each timeout drawn from a range some 150 ms wide or more, with labrt::rand?";
    LEADER_IS_FOLLOWED: Liveness "leader-is-followed" from "Figure 2, followers and candidates"
        says "a server that hears from the leader of its term follows it, and starts no election"
        look_at "does AppendEntries restart the timer, and turn a candidate of the same term into a follower?";
    LEADER_SENDS_HEARTBEATS: Liveness "leader-sends-heartbeats" from "Figure 2, leaders"
        says "a leader sends each follower an AppendEntries at once, and then well within every election timeout"
        look_at "does a slow or silent follower hold up the messages to the others?";
    LEADER_ELECTED: Liveness "leader-elected" from "section 5.2"
        says "a majority that can talk elects a leader within five seconds, and agrees on the term"
        look_at "the state of each server above. Are votes asked for in parallel? Does a split vote get retried? \
                 Has a candidate lost entries, or does it ask the wrong members? Are pre-votes granted and counted?";
    PRE_VOTE_CHANGES_NOTHING: Safety "pre-vote-changes-nothing" from "the contract"
        says "a peer that uses pre-votes answers one without changing its term, its vote or its timer"
        look_at "does the handler of RequestVote answer a pre-vote and return, before it does anything else?";
    CALLS_RETURN: Liveness "calls-return" from "the contract"
        says "a peer's methods and handlers return at once, without waiting for another server"
        look_at "is a lock held across `End::call`, a sleep or a wait?";
    KILL_ENDS_THREADS: Efficiency "kill-ends-threads" from "the contract"
        says "every thread of a peer ends soon after `kill`"
        look_at "does each loop check for the kill? Is each thread that waits woken by it?";
    RPC_BUDGET: Efficiency "rpc-budget" from "the lab text"
        says "elections, commands and idleness each cost few RPCs"
        look_at "are heartbeats at least 50 ms apart? Is a request repeated before its reply can have come?";
    WELL_FORMED: Safety "well-formed" from "Figures 2 and 13"
        says "a message names its real sender, and holds only what its sender could know"
        look_at "how each field of the message is filled in.";
    GIVEN_MESSAGES: Program "given-messages" from "the contract"
        says "a test that plays a peer's neighbours needs it to use the messages of the contract"
        look_at "the classic tests run with any messages; this one does not.";

    ELECTION_RESTRICTION: Safety "election-restriction" from "section 5.4.1"
        says "a vote goes only to a candidate whose log is at least as up to date as the voter's"
        look_at "are last terms compared first, and lengths only if those are equal?";
    REQUEST_DESCRIBES_LOG: Safety "request-describes-log" from "Figure 2"
        says "the index and the term that a request gives for an entry are those of its sender's own log"
        look_at "how last_log_index and last_log_term, or prev_log_index and prev_log_term, are filled in. With a \
                 snapshot: does the index count what it covers, and has an empty log the snapshot's term? Are all fields, \
                 leader_commit too, read in one step?";
    LEADER_APPEND_ONLY: Safety "leader-append-only" from "Figure 3"
        says "a leader never replaces an entry of its log, and puts each command where `start` said"
        look_at "are the role checked, the entry appended and its index read in one step? Does a request hold \
                 the entries after its previous one with none left out?";
    LOG_MATCHING: Safety "log-matching" from "Figure 3"
        says "entries with the same index and term are the same, and so are all before them"
        look_at "do prev_log_index and prev_log_term describe the entry just before the ones sent?";
    LEADER_COMPLETENESS: Safety "leader-completeness" from "Figure 3"
        says "a committed entry is in the log of every later leader"
        look_at "the comparison of logs in RequestVote, and whether entries are saved before they are counted.";
    STATE_MACHINE_SAFETY: Safety "state-machine-safety" from "Figure 3"
        says "no two servers apply different entries at one index"
        look_at "how the commit index moves, on the leader and on a follower. After a crash: was the entry saved?";
    CONSISTENCY_CHECK: Safety "consistency-check" from "Figure 2, AppendEntries, step 2"
        says "a follower refuses an AppendEntries, even an empty one, unless it holds the previous entry"
        look_at "is the check made for heartbeats too? Is an index past the end of the log a refusal?";
    APPEND_ACCEPTED: Liveness "append-accepted" from "Figure 2, AppendEntries, steps 3 and 4"
        says "a follower that holds the previous entry takes the new ones, replacing any that conflict"
        look_at "is a conflicting entry removed with all that follow it? Are entries that are there already skipped?";
    ACKED_ENTRIES_KEPT: Safety "acked-entries-kept" from "Figure 2, step 3, and Figure 13, step 6"
        says "a follower keeps the entries that it has acknowledged, unless a later leader's entry conflicts"
        look_at "is the log cut only at a real conflict, never by a late request or a matching snapshot? After a \
                 crash: were the entries saved?";
    COMMIT_NEEDS_MAJORITY: Safety "commit-needs-majority" from "Figure 2, leaders"
        says "an entry is committed only once a majority has acknowledged it to the leader of this term"
        look_at "does match_index start at 0 in every term? Is it set from the request that was answered, and only \
                 if that was sent in this term? Is exactly half taken for a majority?";
    COMMIT_OWN_TERM: Safety "commit-own-term" from "section 5.4.2 and Figure 8"
        says "a leader commits by counting copies only an entry of its own term"
        look_at "is `log[n].term == current_term` checked before the commit index moves to n?";
    APPLY_ONLY_COMMITTED: Safety "apply-only-committed" from "Figure 2, AppendEntries, step 5"
        says "a follower applies only entries that its leader has both checked and committed"
        look_at "is leader_commit capped at the last entry of this request, not at the end of the log?";
    APPLY_IN_ORDER: Safety "apply-in-order" from "Figure 2, all servers"
        says "a peer applies each index once and in order, so its commit index never seems to go back"
        look_at "can two threads send on the apply channel? Is an entry with no command sent too?";
    APPLY_ONLY_SUBMITTED: Safety "apply-only-submitted" from "the contract"
        says "an applied command is one that was given to `start`"
        look_at "is an entry of your own sent as `Payload::Noop`? Is a placeholder at index 0 kept to yourself?";
    ONLY_LEADER_STARTS: Safety "only-leader-starts" from "the contract"
        says "`start` is accepted by a leader, and refused by everybody else"
        look_at "what `start` checks and returns. Are the role checked and the entry appended in one step?";
    COMMAND_COMMITS: Liveness "command-commits" from "section 5.3"
        says "while a majority can talk, a leader's command is committed, and applied by all that it reaches"
        look_at "the state of each server above. Is a failed call retried? Does next_index back up after a refusal? \
                 If a server holds the entry and has not applied it: can its applier miss a wake-up, or a snapshot?";
    FAST_BACKUP: Efficiency "fast-backup" from "the end of section 5.3"
        says "a leader finds where a follower's log parts from its own in a few round trips"
        look_at "does next_index skip a whole term by the conflict hints, or double its step?";
    PROMPT_REPLICATION: Efficiency "prompt-replication" from "section 5.3"
        says "a leader sends a new entry at once, not with the next heartbeat"
        look_at "does `start` wake whatever sends entries?";
    BYTE_BUDGET: Efficiency "byte-budget" from "the lab text"
        says "a follower is not sent again what it has acknowledged"
        look_at "does next_index move forward with each successful reply?";

    SAVE_BEFORE_REPLY: Safety "save-before-reply" from "Figure 2, persistent state"
        says "a vote or an entry is saved before the reply that promises it"
        look_at "does every path that changes voted_for or the log save before it answers? Does any path \
                 report success for entries that it has not stored?";
    LEADER_SAVES_FIRST: Safety "leader-saves-first" from "Figure 2, persistent state"
        says "a leader counts itself towards a majority only for entries that it has saved"
        look_at "is every new entry saved before the commit index can reach it: a command, a no-op, and in \
                 Lab 2E each configuration?";

    SNAPSHOT_SAVED: Safety "snapshot-saved" from "section 7"
        says "a snapshot, taken or received, is saved in one step with the log that follows it"
        look_at "does every path that trims the log call `save_with_snapshot`, and no `save` before it?";
    SNAPSHOT_MOVES_FORWARD: Safety "snapshot-moves-forward" from "section 7"
        says "a snapshot never takes the service back behind what it has applied"
        look_at "is an old snapshot ignored, and is that decided in the same step as the install? If the commit \
                 index decides it: can that fall, or begin below the snapshot after a restart? Do snapshots and entries reach the channel from one thread?";
    SNAPSHOT_INTACT: Safety "snapshot-intact" from "Figure 13"
        says "a snapshot that is sent, stored or applied is the service's own bytes, with their index and term"
        look_at "are the bytes, the index and the term always replaced together, and all loaded by `new`? Is a \
                 piece taken only if it follows those of the same snapshot that are there, also after a restart?";
    SNAPSHOT_REPLACES_LOG: Safety "snapshot-replaces-log" from "Figure 13, steps 6 and 7"
        says "a snapshot that conflicts with the log replaces all of it"
        look_at "are later entries kept only if the entry at the snapshot's index has the snapshot's term?";
    COMPACTED_FOLLOWER: Liveness "compacted-follower" from "section 7"
        says "a follower keeps up even if it has taken a snapshot that its leader has not"
        look_at "what happens to an AppendEntries whose previous entry is inside the follower's snapshot? If it \
                 is refused, can the leader's next index move forwards?";
    SNAPSHOT_INSTALLED: Liveness "snapshot-installed" from "Figure 13"
        says "a follower that is behind its leader's snapshot is sent it, and hands it to its service"
        look_at "does the leader send InstallSnapshot once the entry before next_index is gone, and go on after it? \
                 With pieces: has the last one `done`, even if it is as long as the others?";
    LOG_TRIMMED: Efficiency "log-trimmed" from "section 7"
        says "the saved state leaves out the entries that the snapshot covers"
        look_at "does `snapshot` drop the entries up to its index, and save the shorter log?";

    JOINT_PHASE: Safety "joint-phase" from "section 6"
        says "members change one set at a time: the joint configuration commits, and only then comes the new one"
        look_at "what `change_members` appends, and when the second entry follows. Does it go by a \
                 configuration whose entry has been removed?";
    JOINT_MAJORITIES: Safety "joint-majorities" from "section 6"
        says "under a joint configuration, elections and commits need a majority of each set"
        look_at "is the joint configuration used from the moment that it is in the log? Are both sets counted? \
                 After a crash: was it saved, also if it came in a snapshot? Does a new server's \
                 match_index start at 0 in every term?";
    LATEST_CONFIGURATION: Safety "latest-configuration" from "section 6"
        says "a server uses the latest configuration in its log, committed or not"
        look_at "is the configuration worked out again after every append, truncation, snapshot and restart?";
    SNAPSHOT_CONFIGURATION: Safety "snapshot-configuration" from "section 7"
        says "a snapshot holds the configuration that was in force at its index"
        look_at "is it the latest configuration at or before that index, not the latest in the log?";
    CHANGE_REFUSED: Safety "change-refused" from "the contract"
        says "a change that cannot be made is refused with its cause, and changes nothing"
        look_at "the checks at the start of `change_members`.";
    CHANGE_COMPLETES: Liveness "change-completes" from "section 6"
        says "while the old and the new members can talk, a change is carried through, also by a later leader"
        look_at "does catching up go on after a lost request, and end after a snapshot too? Does any leader \
                 append the new configuration once it knows the joint one to be committed, and commit that? If \
                 the answer above is InProgress: is a change that has ended, or lost its leader, forgotten?";
    CHANGE_ENDS_WITH_TERM: Safety "change-ends-with-term" from "the lab text"
        says "a change that is not in the log yet is forgotten when its leader steps down"
        look_at "is all that a leader keeps about a change cleared on every way out of its term?";
    NEWCOMERS_CATCH_UP: Liveness "newcomers-catch-up" from "section 6"
        says "a new server has no say until it has caught up, so that the cluster stays available meanwhile"
        look_at "is the joint configuration appended only after the new servers have the log?";
    LEAVING_SERVER_CAMPAIGNS: Liveness "leaving-server-campaigns" from "the lab text"
        says "a server whose removal is in its log, but not known to be committed, still campaigns"
        look_at "what decides whether a server may campaign. It can be the only one whose log is new enough to win.";
    LOST_LEADER_YIELDS: Liveness "lost-leader-yields" from "the lab text"
        says "a leader that has not heard from a majority for an election timeout votes by Figure 2, also for a stranger"
        look_at "does a leader ignore outsiders for ever, just because it is the leader? Its members may have \
                 moved on without it.";
    REMOVED_LEADER_STEPS_DOWN: Liveness "removed-leader-steps-down" from "section 6"
        says "a leader that is not among the new members steps down once they are committed"
        look_at "what the leader does when the new configuration commits.";
    OUTSIDERS_DO_NOT_DISRUPT: Liveness "outsiders-do-not-disrupt" from "section 6"
        says "a server that is not a member cannot depose a working leader"
        look_at "does a server that hears its leader ignore an outsider's RequestVote, term and all?";
}
