//! The rules of this lab. Each failure names one.

labtest::rules! {
    /// Every rule of this lab.
    ALL;
    ONE_VOTE: Safety "one-vote-per-epoch" from "the election"
        says "a sentinel grants at most one vote in an epoch, even across a crash"
        look_at "is the vote saved before the reply leaves? Is an equal epoch taken for a new one?";
    ONE_LEADER: Safety "one-leader-per-epoch" from "the election"
        says "at most one sentinel promotes a replica in an epoch"
        look_at "does a reply count only if both its leader_runid and its leader_epoch match?";
    ENOUGH_VOTES: Safety "leader-has-majority" from "the election"
        says "a leader has the votes of more than half of all sentinels, and no fewer than the quorum"
        look_at "is the majority taken of all sentinels, and not of those that answer?";
    OBJECTIVELY_DOWN: Safety "objectively-down" from "failure detection"
        says "a sentinel asks for votes only after the quorum has held the master down"
        look_at "are opinions asked for with `*` first, and counted against the quorum?";
    BEST_REPLICA: Safety "best-replica" from "the failover"
        says "the most up-to-date replica that can be reached is promoted"
        look_at "does the leader compare the offsets of all replicas that answer?";
    FAILS_OVER: Liveness "fails-over" from "the failover"
        says "when enough sentinels can talk, they agree on a live master within 20 s"
        look_at "is the delay before another try random? Does every sentinel take the higher epoch?";
}
