//! Holds the threads that the policy picks.

use super::access::{if_active, with};
use super::clock::nanos;
use super::operations::{park, step_at, waiter};
use super::thread::Wait;
use crate::policy::{Held, Policy};
use crate::raw::site::Site;

/// A scheduling point before `action`, at which the policy may hold the thread.
pub(crate) fn step_before(action: &'static str, at: Site) {
    if with(|sim| sim.has_policy()) {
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
    let _old = if_active(|sim| sim.replace_policy(policy));
}

pub(crate) fn count() -> usize {
    if_active(|sim| sim.present_holds().count()).unwrap_or(0)
}

pub(crate) fn history() -> Vec<Held> {
    if_active(|sim| sim.hold_history()).unwrap_or_default()
}

pub(crate) fn is_holding(node: &str) -> bool {
    if_active(|sim| sim.present_holds().any(|held| held.hold.node == node)).unwrap_or(false)
}

pub(crate) fn note_meanwhile(node: &str, what: &str) {
    with(|sim| sim.note_meanwhile(node, what));
}
