//! Asks the policy which threads to hold, and remembers the holds for reports.

use std::collections::VecDeque;

use super::Scheduler;
use crate::chooser::Offer;
use crate::policy::{Held, Place, Policy, Ready, Step};
use crate::raw::site::Site;
use crate::script::Kind;
use crate::shared::node::Node;
use crate::sim::clock::MILLISECOND;
use crate::sim::thread::{LocksTaken, ThreadId, Waiter};

/// What a thread is about to do when it asks for a lock.
pub(in crate::sim) const LOCK: &str = "take a lock";

/// Beyond this, a thread is in a loop, and its further locks are not places of their own.
const MAX_LOCKS_COUNTED: u8 = 12;
/// How many ended holds are remembered.
const MAX_HISTORY: usize = 1000;
/// How many events are remembered for each hold.
const MAX_MEANWHILE: usize = 8;

#[derive(Default)]
pub(super) struct Holds {
    policy: Option<Box<dyn Policy>>,
    current: Vec<Current>,
    ended: VecDeque<Held>,
}

struct Current {
    node: Node,
    waiter: Waiter,
    held: Held,
}

impl Scheduler {
    /// Asks the policy about the current thread, which is about to do `action`.
    pub(in crate::sim) fn ask_policy(&mut self, action: &'static str, at: Site) -> Option<Held> {
        let policy = self.holds.policy.as_mut()?;
        let id = self.threads.current?;
        let thread = &mut self.threads[id];
        if self.atomic_depth > 0 || !thread.is_alive() {
            return None;
        }
        let taken = thread.activity.locks_taken;
        if action == LOCK {
            let count = MAX_LOCKS_COUNTED.min(taken.count + 1);
            thread.activity.locks_taken = LocksTaken { count, last: Some(at) };
        }
        let place =
            Place { action, at, spawned_at: thread.identity.spawned_at, locks_taken: taken.count };
        let has_lock = self.locks.holders().any(|holder| holder == id);
        let (node, chooser) = (thread.node().name(), &self.run.chooser);
        let (period, from) = (chooser.period(self.clock.now()), self.clock.elapsed());
        let hold = policy.hold(&Step { node, place, has_lock, chooser, period, now: from })?;
        let what = &place.story(node, hold.length);
        chooser.note(&Offer { kind: Kind::Stall, period, at: from, name: &"", what });
        Some(Held { hold, last_lock: taken.last, from, until: None, meanwhile: Vec::new() })
    }

    /// Until when the thread stalls at this operation, if [`set_stalls`](Scheduler::set_stalls) has it.
    #[inline(never)]
    pub(super) fn draw_stall(&self, id: ThreadId, at: Site) -> Option<u64> {
        let (node, period) = (self.threads[id].node(), self.run.chooser.period(self.now()));
        let turn = node.dice().lock().steps.turn(period);
        let mut generator = turn.generator(0);
        if generator.below(self.stalls.odds.into()) != 0 {
            return None;
        }
        let length = generator.below(self.stalls.longest);
        let (node, millis) = (node.name(), length / MILLISECOND);
        let is_made = self.run.chooser.decide(&Offer {
            kind: Kind::Stall,
            period,
            at: self.clock.elapsed(),
            name: &format_args!("{node} step {}.{}", period.part, turn.number),
            what: &format_args!("A thread of {node} stalls for {millis} ms at {at}"),
        });
        is_made.then(|| self.now() + length)
    }

    /// The position in `ready` that the policy wants to run next, if it cares.
    pub(super) fn policys_pick(&mut self) -> Option<usize> {
        let policy = self.holds.policy.as_mut()?;
        let (ready, threads) = (&self.threads.ready, &self.threads);
        let node = |position: usize| threads[ready[position]].node().name();
        let position = policy.next_thread(&Ready { count: ready.len(), node: &node })?;
        Some(position.min(ready.len() - 1))
    }

    pub(in crate::sim) fn begin_hold(&mut self, waiter: Waiter, held: Held) {
        let node = self.threads[waiter.thread].node().clone();
        node.held_time().lock().begin(held.from);
        self.holds.current.push(Current { node, waiter, held });
    }

    /// Ends the hold that began with the wait `ticket`, unless it has ended already.
    pub(in crate::sim) fn end_hold(&mut self, ticket: u64) {
        let is_it = |current: &Current| current.waiter.ticket == ticket;
        let Some(position) = self.holds.current.iter().position(is_it) else { return };
        let Current { node, mut held, .. } = self.holds.current.remove(position);
        let now = self.clock.elapsed();
        node.held_time().lock().end(now);
        if !node.is_crashed() {
            held.until = Some(now);
        }
        if self.holds.ended.len() == MAX_HISTORY {
            self.holds.ended.pop_front();
        }
        self.holds.ended.push_back(held);
    }

    #[inline]
    pub(in crate::sim) fn has_policy(&self) -> bool {
        self.holds.policy.is_some()
    }

    /// Lets every held thread go on, and returns the old policy.
    pub(in crate::sim) fn replace_policy(
        &mut self,
        policy: Option<Box<dyn Policy>>,
    ) -> Option<Box<dyn Policy>> {
        while let Some(&Current { waiter, .. }) = self.holds.current.first() {
            self.wake(&waiter);
            self.end_hold(waiter.ticket);
        }
        if policy.is_some() {
            self.holds.ended.clear();
        }
        std::mem::replace(&mut self.holds.policy, policy)
    }

    /// The holds that have not ended.
    pub(in crate::sim) fn present_holds(&self) -> impl Iterator<Item = &Held> {
        self.holds.current.iter().map(|current| &current.held)
    }

    /// The latest holds, oldest first.
    pub(in crate::sim) fn hold_history(&self) -> Vec<Held> {
        let mut all: Vec<Held> =
            self.holds.ended.iter().chain(self.present_holds()).cloned().collect();
        all.sort_by_key(|held| held.from);
        all
    }

    pub(in crate::sim) fn note_meanwhile(&mut self, node: &str, what: &str) {
        for Current { held, .. } in &mut self.holds.current {
            let is_new = held.meanwhile.iter().all(|(_, known)| known != what);
            if held.hold.node == node && is_new && held.meanwhile.len() < MAX_MEANWHILE {
                held.meanwhile.push((self.clock.elapsed(), what.to_owned()));
            }
        }
    }
}
