//! Lab 3A: the service without snapshots.

pub(super) mod classic;
pub(super) mod clerks;
pub(super) mod leaders;
pub(super) mod retries;
pub(super) mod strings;

use super::rounds::With::{Crashes, Loss, Partitions, SharedKeys};
use super::rounds::rounds;
use super::{chaos, sweeps};

super::cases! { "3A";
    Classic basic(5) = |c| rounds(c, 1, &[]),
        "One client appends and gets.";
    Classic speed(3) = classic::speed,
        "A thousand appends in a row take at most 33 ms each, on average.";
    Classic concurrent(5) = |c| rounds(c, 5, &[]),
        "Five clients work at once.";
    Classic unreliable(5) = |c| rounds(c, 5, &[Loss]),
        "Five clients work on an unreliable network.";
    Classic unreliable_one_key(3) = classic::unreliable_one_key,
        "Five clients append to one key on an unreliable network, and each append lands once.";
    Classic one_partition(5) = classic::one_partition,
        "A majority makes progress, a minority makes none, and its clients finish after healing.";
    Classic many_partitions_one_client(5) = |c| rounds(c, 1, &[Partitions]),
        "One client works through changing partitions.";
    Classic many_partitions_many_clients(5) = |c| rounds(c, 5, &[Partitions]),
        "Five clients work through changing partitions.";
    Classic persist_one_client(5) = |c| rounds(c, 1, &[Crashes]),
        "One client's writes survive restarts of all servers.";
    Classic persist_concurrent(5) = |c| rounds(c, 5, &[Crashes]),
        "Five clients' writes survive restarts of all servers.";
    Classic persist_concurrent_unreliable(5) = |c| rounds(c, 5, &[Crashes, Loss]),
        "Five clients work through restarts, on an unreliable network.";
    Classic persist_partition(5) = |c| rounds(c, 5, &[Crashes, Partitions]),
        "Five clients work through restarts and partitions.";
    Classic persist_partition_unreliable(5) = |c| rounds(c, 5, &[Crashes, Partitions, Loss]),
        "Five clients work through restarts and partitions, on an unreliable network.";
    Classic persist_partition_unreliable_linearizable(7) =
        |c| rounds(c, 15, &[Crashes, Partitions, Loss, SharedKeys]),
        "Fifteen clients share keys through restarts and partitions, on an unreliable network.";

    Scripted unusual_strings(3) = strings::unusual_strings,
        "Empty, non-ASCII and long keys and values come back whole, also after a restart.";
    Scripted retry_after_lost_reply(3) = retries::after_lost_reply,
        "An append and a put whose replies are lost take effect once.";
    Scripted retry_after_leader_change(3) = retries::after_leader_change,
        "A write that one leader executed is not executed again by the next.";
    Scripted retry_before_commit(3) = retries::before_commit,
        "A write that is retried while its first copy is still uncommitted takes effect once.";
    Scripted retry_after_restart(3) = retries::after_restart,
        "A write that was executed before all servers restarted is not executed again.";
    Scripted late_duplicates(3) = retries::late_duplicates,
        "A copy of a request that arrives after its clerk's later ones has no effect.";
    Scripted deposed_leader_get(3) = leaders::deposed_get,
        "A leader that has been replaced without knowing it answers no get.";
    Scripted deposed_leader_write(3) = leaders::deposed_write,
        "A write whose entry is replaced by the next leader's is not reported as done.";
    Scripted deposed_leader_lets_go(3) = leaders::deposed_lets_go,
        "Clerks that wait at a deposed leader finish, though nothing else fills their indexes.";
    Scripted new_leader_get(3) = leaders::new_leader_get,
        "A leader that has committed nothing in its term answers no get from old state.";
    Scripted restart_under_load(3) = leaders::restart_under_load,
        "Clients keep working while one server after another crashes and restarts.";
    Scripted elected_again(3) = leaders::elected_again,
        "A write whose entry was replaced is not reported as done by a server that leads again.";
    Scripted late_confirmation(3) = leaders::late_confirmation,
        "Replies to requests from before a get do not confirm that a server still leads.";
    Scripted equal_writes(3) = clerks::equal_writes,
        "Equal appends, by different clerks or by the same, each take effect.";
    Scripted many_clerks(3) = clerks::many_clerks,
        "Each of 150 clerks' writes takes effect, and an earlier clerk's retry still does not.";

    Sweep paused_in_request() = sweeps::paused_in_request,
        "A request gets its own result, though a thread is held at any place while it is handled.";
    Sweep paused_while_applying() = sweeps::paused_while_applying,
        "A server gives no stale or false answer, though a thread is held while it applies.";

    Chaos slow_threads(3) = chaos::slow_threads,
        "No result is missed when threads stall for longer than a commit or an election takes.";
    Chaos chaos(5) = chaos::chaos,
        "Clients share keys under a different mix of all faults for each seed, and then finish.";
}
