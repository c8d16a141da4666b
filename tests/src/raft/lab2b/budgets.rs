//! The classic tests of what replication may cost.

use std::collections::BTreeSet;
use std::sync::Arc;

use contract::{AppendEntries, Bytes, Index, RequestVote};
use labrpc::Host;
use labrpc::tap::{Message, Stage, Tap};
use labrt::rand;
use parking_lot::Mutex;

use super::classic::expect_applied_as_started;
use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, command, fresh};
use crate::rules;
use crate::time::{pause, poll};

/// Ten commands of 5,000 bytes cost at most 200,000 bytes on the wire.
///
/// Rule `byte-budget`. Looks for a `next_index` that does not move forward, so that old entries go
/// out again.
pub fn rpc_bytes(solution: &Solution) {
    const BUDGET: u64 = 200_000;
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree_at_once(command(99), 3);
    cluster.undisturbed(|| {
        let (term, before) = (cluster.expect_common_term(), cluster.network().totals().bytes);
        for _ in 0..10 {
            let letters: Vec<u8> =
                std::iter::repeat_with(rand::u64).flat_map(u64::to_le_bytes).take(5000).collect();
            cluster.agree_at_once(Bytes::from(letters), 3);
        }
        let spent = cluster.network().totals().bytes - before;
        if spent > BUDGET && !cluster.has_left(term) {
            let what = format!(
                "Two copies of 50,000 bytes of commands took {spent} bytes. The budget is {BUDGET}."
            );
            rules::BYTE_BUDGET.broken(what).fail();
        }
        (spent <= BUDGET).then_some(())
    });
}

/// Counts the requests that arrive, in a way that favours no design. A pre-vote is free, and so is
/// an empty AppendEntries that brings news of a commit. A request of the solution's own counts
/// half, since its answer may be a request too.
#[derive(Default)]
struct Counter(Mutex<Count>);

#[derive(Default)]
struct Count {
    halves: u64,
    commits_told: BTreeSet<(Host, Index)>,
}

impl Counter {
    /// The count since this was last called.
    fn take(&self) -> u64 {
        std::mem::take(&mut self.0.lock().halves).div_ceil(2)
    }
}

impl Tap for Counter {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        if stage != Stage::Delivered || message.is_reply() {
            return;
        }
        let mut count = self.0.lock();
        let halves = if let Some(request) = message.get::<AppendEntries>() {
            let is_news = count.commits_told.insert((message.to(), request.leader_commit));
            if is_news && request.entries.is_empty() { 0 } else { 2 }
        } else {
            message.get::<RequestVote>().map_or(1, |request| if request.pre_vote { 0 } else { 2 })
        };
        count.halves += halves;
    }
}

fn expect_within(spent: u64, budget: u64, purpose: &str) {
    if spent > budget {
        rules::RPC_BUDGET
            .broken(format!("{purpose} took {spent} RPCs. The budget is {budget}."))
            .fail();
    }
}

/// An election costs at most 30 RPCs, twelve commands 42, and an idle second 60.
///
/// Rule `rpc-budget`. Looks for heartbeats that are too frequent, and for requests that are
/// repeated before their reply can have come.
pub fn count(solution: &Solution) {
    let cluster = Cluster::new(solution, Lab::Replication, 3, 3);
    let counter = Arc::new(Counter::default());
    cluster.network().tap(counter.clone());
    cluster.repair_all();
    if let Some((_, term)) = poll(10, 5000, || cluster.current_leader()) {
        // A split vote is nobody's fault, so the budget is for each term that it took.
        expect_within(counter.take().div_ceil(term.0.max(1)), 30, "The first election");
    }

    cluster.undisturbed(|| {
        let leader = cluster.expect_leader();
        counter.take();
        let term = cluster.submit(leader, &command(1)).ok()?.term;
        let mut taken = Vec::new();
        for _ in 0..11 {
            let command = fresh();
            let started = cluster.submit(leader, &command).ok().filter(|it| it.term == term)?;
            taken.push((started, command));
        }
        for (started, command) in &taken[..10] {
            expect_applied_as_started(&cluster, *started, command)?;
        }
        let busy = counter.take();
        pause(1000);
        let idle = counter.take();
        if cluster.has_left(term) {
            return None;
        }
        expect_within(busy, 42, "Agreeing on twelve commands");
        expect_within(idle, 60, "An idle second");
        Some(())
    });
}
