//! How a simulated thread waits for one of several channel operations.

use crate::owner::Owner;
use crate::sim::{self, NEVER, Site, Wait, Waiter};

/// More arms than the recursion limit of macros lets a `select!` have.
const MAX_SIDES: usize = 64;

/// Permission to complete an operation.
#[derive(Clone, Copy)]
pub(super) enum Turn {
    /// There is a message, or the channel is disconnected.
    Alone,
    /// A slot has been set aside for the message.
    Slot,
    /// A partner has been found. The number is the ticket of whichever of the two was waiting.
    Meeting(u64),
}

/// The first half of a send or a receive.
pub(super) trait Side {
    fn owner(&self) -> &Owner;

    /// A turn, if the operation can happen now.
    fn begin(&self) -> Option<Turn>;

    /// Has the channel wake `waiter` when that may have changed. Returns the time at which it
    /// changes by itself.
    fn add_waiter(&self, waiter: Waiter) -> u64;

    /// Like `begin`, for the thread whose wait `ticket` the channel has claimed.
    fn begin_claimed(&self, _ticket: u64) -> Option<Turn> {
        self.begin()
    }

    /// Wakes the next waiter, in place of one that was claimed and will never come.
    fn claim_next(&self) {}
}

/// An entry in the list that [`choose`] is given.
pub(super) trait AsSide {
    fn side(&self) -> &dyn Side;
}

impl AsSide for &dyn Side {
    fn side(&self) -> &dyn Side {
        *self
    }
}

/// Waits until one of `sides` can go ahead, and returns its position; `None` at the deadline. Of
/// several that can, the first is taken if `is_biased`, and else any.
pub(super) fn choose(
    sides: &[impl AsSide],
    is_biased: bool,
    what: &'static str,
    deadline: u64,
    at: Site,
) -> Option<(usize, Turn)> {
    loop {
        if let Some(chosen) = begin_any(sides, is_biased) {
            return Some(chosen);
        }
        if sim::now() >= Some(deadline) {
            return None;
        }
        let waiter = sim::waiter();
        let mut wake_at = deadline;
        if let Some(waiter) = waiter {
            for (operation, side) in sides.iter().enumerate() {
                wake_at = wake_at.min(side.side().add_waiter(waiter.for_operation(operation)));
            }
        }
        let unwinding = PassOnClaim(sides);
        let was_woken = sim::park(waiter, Wait::For(what), wake_at, at);
        std::mem::forget(unwinding);
        if let Some((position, waiter)) = sim::claimed().zip(waiter)
            && let Some(turn) = sides[position].side().begin_claimed(waiter.ticket)
        {
            return Some((position, turn));
        }
        if !was_woken && sim::is_unwinding() {
            // Its waits end at once, and its clock stands still. Without a deadline it is stuck.
            if deadline == NEVER {
                sim::abandon();
            }
            return None;
        }
        if !was_woken && wake_at == deadline {
            return None;
        }
    }
}

#[inline]
fn begin_any(sides: &[impl AsSide], is_biased: bool) -> Option<(usize, Turn)> {
    let begin = |position: usize| Some((position, sides[position].side().begin()?));
    if is_biased || sides.len() <= 1 {
        return (0..sides.len()).find_map(begin);
    }
    // Going round from a random start would favour a side that follows one that is not ready.
    let mut order: [u8; MAX_SIDES] = std::array::from_fn(|position| position as u8);
    for tried in 0..sides.len() {
        order.swap(tried, tried + sim::draw(sides.len() - tried));
        if let Some(chosen) = begin(order[tried].into()) {
            return Some(chosen);
        }
    }
    None
}

/// Dropped only if a waiting thread is unwound. It may have been woken for a message or a slot,
/// which must then go to the next in the queue.
struct PassOnClaim<'a, S: AsSide>(&'a [S]);

impl<S: AsSide> Drop for PassOnClaim<'_, S> {
    fn drop(&mut self) {
        if let Some(position) = sim::claimed() {
            self.0[position].side().claim_next();
        }
    }
}

/// [`choose`] for one side.
pub(super) fn wait_until(
    side: &dyn Side,
    what: &'static str,
    deadline: u64,
    at: Site,
) -> Option<Turn> {
    Some(choose(&[side], true, what, deadline, at)?.1)
}
