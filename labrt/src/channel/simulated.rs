//! A channel whose waits go through the scheduler.
//!
//! An operation has two halves, because `select!` evaluates a message only once its arm has been
//! chosen. The first half finds that the operation can happen and returns a [`Turn`]; the second
//! moves the message. With no capacity, the first half claims a waiting partner.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::{RecvTimeoutError, SendTimeoutError};
use crate::context::Home;
use crate::sim::{self, NEVER, Site, Wait, Waiter, Waiters};

pub(super) struct Channel<T> {
    home: Home,
    capacity: usize,
    state: Mutex<State<T>>,
}

struct State<T> {
    queue: VecDeque<T>,
    senders: usize,
    receivers: usize,
    sending: Waiters,
    receiving: Waiters,
    /// With no capacity: messages on their way to the receiver of a meeting, and those receivers.
    handed_over: Vec<(u64, T)>,
    meeting: Waiters,
}

pub(super) struct Sender<T>(pub(super) Arc<Channel<T>>);
pub(super) struct Receiver<T>(pub(super) Arc<Channel<T>>);

/// Leave to complete an operation.
#[derive(Clone, Copy)]
pub(super) enum Turn {
    /// There is a message or room for one, or the channel is disconnected.
    Alone,
    /// A partner has been found. The number is the ticket of whichever of the two was waiting.
    Meeting(u64),
}

/// The first half of a send or a receive.
pub(super) trait Side {
    fn home(&self) -> &Home;
    fn begin(&self) -> Option<Turn>;
    fn enlist(&self, waiter: Waiter);
}

impl Side for &dyn Side {
    fn home(&self) -> &Home {
        (**self).home()
    }

    fn begin(&self) -> Option<Turn> {
        (**self).begin()
    }

    fn enlist(&self, waiter: Waiter) {
        (**self).enlist(waiter);
    }
}

pub(super) fn channel<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    let state = State {
        queue: VecDeque::new(),
        senders: 1,
        receivers: 1,
        sending: Waiters::default(),
        receiving: Waiters::default(),
        handed_over: Vec::new(),
        meeting: Waiters::default(),
    };
    let capacity = capacity.unwrap_or(usize::MAX);
    let channel = Arc::new(Channel { home: Home::here(), capacity, state: Mutex::new(state) });
    (Sender(channel.clone()), Receiver(channel))
}

/// Waits until one of `sides` can go ahead, and returns its position; `None` at the deadline.
pub(super) fn choose(
    sides: &[impl Side],
    what: &'static str,
    deadline: u64,
    at: Site,
) -> Option<(usize, Turn)> {
    loop {
        let first = if sides.len() > 1 { sim::draw(sides.len()) } else { 0 };
        for ahead in first..first + sides.len() {
            let position = ahead.checked_sub(sides.len()).unwrap_or(ahead);
            if let Some(turn) = sides[position].begin() {
                return Some((position, turn));
            }
        }
        if sim::now() >= Some(deadline) {
            return None;
        }
        let waiter = sim::waiter();
        if let Some(waiter) = waiter {
            sides
                .iter()
                .enumerate()
                .for_each(|(operation, side)| side.enlist(waiter.for_operation(operation)));
        }
        if !sim::park(waiter, Wait::For(what), deadline, at) {
            return None;
        }
        if let Some((position, waiter)) = sim::claimed().zip(waiter) {
            return Some((position, Turn::Meeting(waiter.ticket)));
        }
    }
}

/// [`choose`] for one side. It is not generic, and so is compiled only once.
fn wait_until(side: &dyn Side, what: &'static str, deadline: u64, at: Site) -> Option<Turn> {
    Some(choose(&[side], what, deadline, at)?.1)
}

impl<T> Channel<T> {
    #[inline]
    #[track_caller]
    fn enter(&self, at: Site) {
        self.home.is_simulated("channel");
        sim::step_at(at);
    }

    #[track_caller]
    pub(super) fn len(&self) -> usize {
        self.enter(std::panic::Location::caller());
        self.state.lock().queue.len()
    }

    /// Claims a waiting partner, if this channel has no room of its own.
    fn meet(&self, partners: &mut Waiters) -> Option<Turn> {
        let partner =
            (self.capacity == 0 && !sim::is_stopping()).then(|| partners.claim_one())??;
        Some(Turn::Meeting(partner.ticket))
    }
}

impl<T> Sender<T> {
    #[inline]
    #[track_caller]
    pub(super) fn send(
        &self,
        message: T,
        timeout: Option<Duration>,
        at: Site,
    ) -> Result<(), SendTimeoutError<T>> {
        self.0.home.is_simulated("channel");
        sim::holds::step_before("send on a channel", at);
        self.finish(Turn::Alone, message, timeout, at)
    }

    /// Completes the send. If the turn has gone, because evaluating the message let another
    /// thread in, this waits for a new one.
    pub(super) fn finish(
        &self,
        mut turn: Turn,
        message: T,
        timeout: Option<Duration>,
        at: Site,
    ) -> Result<(), SendTimeoutError<T>> {
        if !sim::progress() {
            return Ok(());
        }
        let mut deadline = None;
        loop {
            let mut state = self.0.state.lock();
            if let Turn::Meeting(ticket) = turn {
                state.handed_over.push((ticket, message));
                state.meeting.wake_all();
                return Ok(());
            }
            if state.receivers == 0 {
                return Err(SendTimeoutError::Disconnected(message));
            }
            if state.queue.len() < self.0.capacity {
                state.queue.push_back(message);
                state.receiving.wake_all();
                return Ok(());
            }
            drop(state);
            let deadline = *deadline.get_or_insert_with(|| sim::deadline(timeout));
            match wait_until(self, "room in a channel", deadline, at) {
                Some(next) => turn = next,
                None => return Err(SendTimeoutError::Timeout(message)),
            }
        }
    }
}

impl<T> Receiver<T> {
    #[inline]
    #[track_caller]
    pub(super) fn recv(
        &self,
        what: &'static str,
        timeout: Option<Duration>,
        at: Site,
    ) -> Result<T, RecvTimeoutError> {
        self.0.enter(at);
        let turn =
            wait_until(self, what, sim::deadline(timeout), at).ok_or(RecvTimeoutError::Timeout)?;
        let message = self.finish(turn, at);
        // A destructor that waits for an answer would unwrap the error, and so abort the process.
        if message.is_none() && timeout.is_none() && sim::is_unwinding() {
            sim::abandon();
        }
        message.ok_or(RecvTimeoutError::Disconnected)
    }

    /// Completes the receive. `None` means that the channel is disconnected.
    #[inline]
    pub(super) fn finish(&self, turn: Turn, at: Site) -> Option<T> {
        let Turn::Meeting(ticket) = turn else {
            let mut state = self.0.state.lock();
            let message = state.queue.pop_front()?;
            state.sending.wake_all();
            sim::progress();
            return Some(message);
        };
        loop {
            let mut state = self.0.state.lock();
            if let Some(position) =
                state.handed_over.iter().position(|(meeting, _)| *meeting == ticket)
            {
                return Some(state.handed_over.swap_remove(position).1);
            }
            if state.senders == 0 {
                return None;
            }
            let waiter = sim::waiter().inspect(|&waiter| state.meeting.add(waiter));
            drop(state);
            sim::park(waiter, Wait::For("a message on a channel"), NEVER, at);
        }
    }
}

impl<T> Side for Sender<T> {
    fn home(&self) -> &Home {
        &self.0.home
    }

    fn begin(&self) -> Option<Turn> {
        let mut state = self.0.state.lock();
        if state.receivers == 0 || state.queue.len() < self.0.capacity {
            return Some(Turn::Alone);
        }
        self.0.meet(&mut state.receiving)
    }

    fn enlist(&self, waiter: Waiter) {
        self.0.state.lock().sending.add(waiter);
    }
}

impl<T> Side for Receiver<T> {
    fn home(&self) -> &Home {
        &self.0.home
    }

    fn begin(&self) -> Option<Turn> {
        let mut state = self.0.state.lock();
        if state.senders == 0 || !state.queue.is_empty() {
            return Some(Turn::Alone);
        }
        self.0.meet(&mut state.sending)
    }

    fn enlist(&self, waiter: Waiter) {
        self.0.state.lock().receiving.add(waiter);
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Sender<T> {
        self.0.state.lock().senders += 1;
        Sender(self.0.clone())
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Receiver<T> {
        self.0.state.lock().receivers += 1;
        Receiver(self.0.clone())
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.senders -= 1;
        if state.senders == 0 && self.0.home.is_here() {
            state.receiving.wake_all();
            state.meeting.wake_all();
        }
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.receivers -= 1;
        if state.receivers == 0 {
            if self.0.home.is_here() {
                state.sending.wake_all();
            }
            // A message may hold a sender of this very channel, so it is dropped unlocked.
            let unread = std::mem::take(&mut state.queue);
            drop(state);
            drop(unread);
        }
    }
}
