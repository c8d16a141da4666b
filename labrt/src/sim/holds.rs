//! Holds the threads that the policy picks, and remembers that for reports.

use std::collections::VecDeque;
use std::time::Duration;

use super::policy::{Held, Place, Policy, Ready, Step};
use super::scheduler::{Life, Scheduler, Site, ThreadId, Wait, Waiter, nanos};
use super::{if_active, park, step_at, waiter, with};
use crate::node::Node;

/// What a thread is about to do when it asks for a lock.
pub(crate) const LOCK: &str = "take a lock";

/// Beyond this, a thread is in a loop, and its further locks are not places of their own.
const MAX_LOCKS_COUNTED: u8 = 12;
/// How many ended holds are remembered.
const MAX_HISTORY: usize = 1000;
/// How many events are remembered for each hold.
const MAX_MEANWHILE: usize = 8;

/// The locks that a thread has taken since it began or last waited.
#[derive(Clone, Copy, Default)]
pub(super) struct LocksTaken {
    count: u8,
    last: Option<Site>,
}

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

impl Holds {
    pub(super) fn history(&self) -> Vec<Held> {
        let mut all: Vec<Held> = self.ended.iter().cloned().collect();
        all.extend(self.current.iter().map(|current| current.held.clone()));
        all.sort_by_key(|held| held.from);
        all
    }
}

impl Scheduler {
    /// Asks the policy about the current thread, which is about to do `action`.
    fn ask_policy(&mut self, action: &'static str, at: Site) -> Option<Held> {
        let policy = self.holds.policy.as_mut()?;
        let id = self.current?;
        let thread = &mut self.threads[id];
        if self.atomic > 0 || thread.life != Life::Alive {
            return None;
        }
        let taken = thread.locks_taken;
        if action == LOCK {
            let count = MAX_LOCKS_COUNTED.min(taken.count + 1);
            thread.locks_taken = LocksTaken { count, last: Some(at) };
        }
        let place = Place { action, at, spawned_at: thread.spawned_at, locks_taken: taken.count };
        let has_lock = self.locks.holders().any(|holder| holder == id);
        let hold = policy.hold(&Step { node: thread.node.name(), place, has_lock })?;
        let from = Duration::from_nanos(self.now);
        Some(Held { hold, last_lock: taken.last, from, until: None, meanwhile: Vec::new() })
    }

    /// The position in `ready` that the policy wants to run next, if it cares.
    pub(super) fn policys_pick(&mut self) -> Option<usize> {
        let policy = self.holds.policy.as_mut()?;
        let (ready, threads): (&[ThreadId], _) = (&self.ready, &self.threads);
        let node = |position: usize| threads[ready[position]].node.name();
        let position = policy.next_thread(&Ready { count: ready.len(), node: &node })?;
        Some(position.min(ready.len() - 1))
    }

    fn begin_hold(&mut self, waiter: Waiter, held: Held) {
        let node = self.threads[waiter.thread].node.clone();
        node.held_time().lock().begin(held.from);
        self.holds.current.push(Current { node, waiter, held });
    }

    /// Ends the hold that began with the wait `ticket`, unless it has ended already.
    fn end_hold(&mut self, ticket: u64) {
        let is_it = |current: &Current| current.waiter.ticket == ticket;
        let Some(position) = self.holds.current.iter().position(is_it) else { return };
        let Current { node, mut held, .. } = self.holds.current.remove(position);
        let now = Duration::from_nanos(self.now);
        node.held_time().lock().end(now);
        if !node.is_crashed() {
            held.until = Some(now);
        }
        if self.holds.ended.len() == MAX_HISTORY {
            self.holds.ended.pop_front();
        }
        self.holds.ended.push_back(held);
    }
}

/// A scheduling point before `action`, at which the policy may hold the thread.
pub(crate) fn step_before(action: &'static str, at: Site) {
    if with(|sim| sim.holds.policy.is_some()) {
        offer(action, at);
    }
    step_at(at);
}

fn offer(action: &'static str, at: Site) {
    /// Ends the hold also if the thread's node crashes, and the thread unwinds.
    struct Ending(u64);

    impl Drop for Ending {
        fn drop(&mut self) {
            with(|sim| sim.end_hold(self.0));
        }
    }

    let Some(held) = with(|sim| sim.ask_policy(action, at)) else { return };
    let Some(waiter) = waiter() else { return };
    let deadline = nanos(held.from.saturating_add(held.hold.length));
    with(|sim| sim.begin_hold(waiter, held));
    let _ending = Ending(waiter.ticket);
    park(Some(waiter), Wait::Stall, deadline, at);
}

pub(crate) fn set_policy(policy: Option<Box<dyn Policy>>) {
    // The old policy is dropped outside the scheduler, since its destructor may use labrt.
    let _old = if_active(|sim| {
        while let Some(&Current { waiter, .. }) = sim.holds.current.first() {
            sim.wake(&waiter);
            sim.end_hold(waiter.ticket);
        }
        if policy.is_some() {
            sim.holds.ended.clear();
        }
        std::mem::replace(&mut sim.holds.policy, policy)
    });
}

pub(crate) fn count() -> usize {
    if_active(|sim| sim.holds.current.len()).unwrap_or(0)
}

pub(crate) fn history() -> Vec<Held> {
    if_active(|sim| sim.holds.history()).unwrap_or_default()
}

pub(crate) fn is_holding(node: &str) -> bool {
    let on_node = |current: &Current| current.held.hold.node == node;
    if_active(|sim| sim.holds.current.iter().any(on_node)).unwrap_or(false)
}

pub(crate) fn note_meanwhile(node: &str, what: &str) {
    with(|sim| {
        for Current { held, .. } in &mut sim.holds.current {
            let is_new = held.meanwhile.iter().all(|(_, known)| known != what);
            if held.hold.node == node && is_new && held.meanwhile.len() < MAX_MEANWHILE {
                held.meanwhile.push((Duration::from_nanos(sim.now), what.to_owned()));
            }
        }
    });
}
