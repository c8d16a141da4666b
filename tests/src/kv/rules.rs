//! The rules of the key/value service. Reports and the docs both come from this list.

labtest::rules! {
    /// Every rule of this module, in the order in which the labs teach them.
    ALL;

    EXACTLY_ONCE: Safety "exactly-once" from "section 8"
        says "a write takes effect once, however often it is sent and however many copies reach the log"
        look_at "does a retry carry the same clerk id and number? Are copies, also old ones, filtered when they \
                 are applied, on every server? In Lab 3B, is that table in the snapshot, as it was at \
                 the snapshot's index?";
    WRITES_LAST: Safety "writes-last" from "section 8"
        says "once a put or an append has returned, every later get reflects it"
        look_at "before you reply, do you check that the entry applied at your index is the one that you \
                 started? Can a new write be taken for a copy? Can a get be answered from old state? In Lab 3B, are a \
                 snapshot's bytes and its index taken in one step, and is every Apply::Snapshot installed before \
                 the next entry?";
    FRESH_READS: Safety "fresh-reads" from "section 8"
        says "a get never returns a value that had been replaced before it began"
        look_at "does a get wait for its very own entry in the log? If not, has the server committed an \
                 entry of its own term, has the store applied all that is committed, and has a majority answered \
                 a request sent since the get arrived, in that same term? Or was an old put executed again? In Lab 3B, can \
                 a snapshot lack a write that its index covers?";
    LINEARIZABLE: Safety "linearizable" from "section 8"
        says "each operation seems to happen at one instant between its call and its return"
        look_at "does the store change only by applying entries, in order? Does each reply go to its own request?";
    ANSWER_NEEDS_MAJORITY: Safety "answer-needs-majority" from "section 8"
        says "servers that cannot reach a majority complete no operation"
        look_at "does the handler wait until its entry is applied? Does the clerk keep trying until one succeeds?";
    OPERATIONS_FINISH: Liveness "operations-finish" from "section 8"
        says "an operation returns within 20 s, if its clerk can reach a majority of servers that can talk"
        look_at "does the clerk move on to the next server after a failed call and after a refusal? Is a copy of \
                 a write that has been executed still answered?";
    WAITERS_RELEASED: Liveness "waiters-released" from "the lab text"
        says "a request does not wait for ever at a server, whatever becomes of its entry"
        look_at "is it released when the server stops leading, or when a snapshot covers its index? Can the \
                 entry be applied between `start` and the moment that the handler begins to wait? Does \
                 a thread in the list above wait while it holds a lock?";
    PROMPT_OPERATIONS: Efficiency "prompt-operations" from "the lab text"
        says "on a good network, one clerk completes at least 30 operations a second"
        look_at "does `start` send the entry at once? Does the clerk remember the leader? Does a thread sleep \
                 where it could wait on a channel or a condition variable?";
    NO_UNASKED_SNAPSHOT: Program "no-unasked-snapshot" from "the contract"
        says "a server without a snapshot threshold takes no snapshot"
        look_at "what the server does when `snapshot_threshold` is `None`.";
    SNAPSHOT_AT_THRESHOLD: Efficiency "snapshot-at-threshold" from "section 7"
        says "a server takes snapshots, so that Raft's saved state stays within eight times the threshold"
        look_at "does every server, leading or not, compare `state_size` with the threshold as it applies entries?";
    SMALL_SNAPSHOTS: Efficiency "small-snapshots" from "section 8"
        says "a snapshot grows with the data and the number of clerks, not with the number of operations"
        look_at "is there one record for each clerk, or one for each request?";
}
