//! The classic tests of what replication may cost.

use std::collections::BTreeSet;
use std::sync::Arc;

use contract::{AppendEntries, Bytes, Index, RequestVote};
use labrpc::Host;
use labrpc::tap::{Message, Stage, Tap};
use labrt::rand;
use parking_lot::Mutex;

use super::classic::expect_command;
use crate::raft::cluster::{Cluster, Lab, command, fresh};
use crate::raft::{Solution, pause, poll};
use crate::rules;

pub fn rpc_bytes(solution: &Solution) {
    const BUDGET: u64 = 200_000;
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.once(command(99), 3);
    cluster.undisturbed(|| {
        let (term, before) = (cluster.common_term(), cluster.rig.network.totals().bytes);
        for _ in 0..10 {
            let letters: Vec<u8> =
                std::iter::repeat_with(rand::u64).flat_map(u64::to_le_bytes).take(5000).collect();
            cluster.once(Bytes::from(letters), 3);
        }
        let spent = cluster.rig.network.totals().bytes - before;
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

pub fn count(solution: &Solution) {
    let cluster = Cluster::new(solution, Lab::Replication, 3, 3);
    let counter = Arc::new(Counter::default());
    cluster.rig.network.tap(counter.clone());
    cluster.revive_all();
    if let Some((_, term)) = poll(10, 5000, || cluster.current_leader()) {
        // A split vote is nobody's fault, so the budget is for each term that it took.
        expect_within(counter.take().div_ceil(term.0.max(1)), 30, "The first election");
    }

    cluster.undisturbed(|| {
        let leader = cluster.leader();
        counter.take();
        let term = cluster.submit(leader, &command(1)).ok()?.term;
        let submit = |command| {
            Some((
                cluster.submit(leader, &command).ok().filter(|started| started.term == term)?,
                command,
            ))
        };
        let taken = (0..11).map(|_| submit(fresh())).collect::<Option<Vec<_>>>()?;
        for (started, command) in &taken[..10] {
            expect_command(cluster.wait(started.index, 3, Some(term))?, command, || {
                cluster.has_left(term)
            })?;
        }
        let busy = counter.take();
        pause(1000);
        let idle = counter.take();
        (!cluster.has_left(term)).then(|| {
            expect_within(busy, 42, "Agreeing on twelve commands");
            expect_within(idle, 60, "An idle second");
        })
    });
}
