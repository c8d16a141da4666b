//! A channel whose waits go through the scheduler.
//!
//! An operation has two halves, because `select!` evaluates a message only once its arm has been
//! chosen. The first half finds that the operation can happen and returns a [`Turn`]; the second
//! moves the message. With no capacity, the first half claims a waiting partner.
//!
//! Otherwise a message or a free slot wakes the thread that has waited longest, which then tries
//! again: as in crossbeam, a thread that was not waiting may get there first.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, SendTimeoutError};
use parking_lot::Mutex;

use super::choose::{Side, Turn, wait_until};
use crate::owner::Owner;
use crate::sim::{self, NEVER, Site, Wait, Waiter, Waiters};

pub(super) struct Channel<T> {
    owner: Owner,
    /// `usize::MAX` if it is unbounded.
    capacity: usize,
    state: Mutex<State<T>>,
}

struct State<T> {
    queue: VecDeque<T>,
    /// Slots that are promised to a `select!` whose message is being evaluated.
    promised: usize,
    senders: usize,
    receivers: usize,
    sending: Waiters,
    receiving: Waiters,
    /// With no capacity: messages on their way to the receiver of a meeting, and those receivers.
    handed_over: Vec<(u64, T)>,
    meeting: Waiters,
}

impl<T> State<T> {
    #[inline]
    fn take_message(&mut self) -> Option<T> {
        let message = self.queue.pop_front()?;
        self.sending.claim_one();
        sim::progress();
        Some(message)
    }
}

pub(super) struct Sender<T>(pub(super) Arc<Channel<T>>);
pub(super) struct Receiver<T>(pub(super) Arc<Channel<T>>);

pub(super) fn channel<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    let state = State {
        queue: VecDeque::new(),
        promised: 0,
        senders: 1,
        receivers: 1,
        sending: Waiters::default(),
        receiving: Waiters::default(),
        handed_over: Vec::new(),
        meeting: Waiters::default(),
    };
    let capacity = capacity.unwrap_or(usize::MAX);
    let channel = Arc::new(Channel { owner: Owner::here(), capacity, state: Mutex::new(state) });
    (Sender(channel.clone()), Receiver(channel))
}

impl<T> Channel<T> {
    #[inline]
    #[track_caller]
    fn enter(&self, at: Site) {
        self.owner.is_simulated("channel");
        sim::step_at(at);
    }

    #[track_caller]
    pub(super) fn len(&self) -> usize {
        self.enter(std::panic::Location::caller());
        self.state.lock().queue.len()
    }

    pub(super) fn capacity(&self) -> Option<usize> {
        (self.capacity != usize::MAX).then_some(self.capacity)
    }

    #[inline]
    fn has_room(&self, state: &State<T>) -> bool {
        state.queue.len() + state.promised < self.capacity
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
        self.0.owner.is_simulated("channel");
        sim::step_before("send on a channel", at);
        self.finish(Turn::Alone, message, timeout, at)
    }

    /// Completes the send. Without a slot or a partner, this waits for one.
    pub(super) fn finish(
        &self,
        mut turn: Turn,
        message: T,
        timeout: Option<Duration>,
        at: Site,
    ) -> Result<(), SendTimeoutError<T>> {
        let is_alive = sim::progress();
        let mut deadline = None;
        loop {
            let mut state = self.0.state.lock();
            if let Turn::Slot = turn {
                state.promised -= 1;
            }
            if !is_alive {
                return Ok(());
            }
            if let Turn::Meeting(ticket) = turn {
                state.handed_over.push((ticket, message));
                state.meeting.wake_all();
                return Ok(());
            }
            if state.receivers == 0 {
                return Err(SendTimeoutError::Disconnected(message));
            }
            if self.0.has_room(&state) {
                state.queue.push_back(message);
                state.receiving.claim_one();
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
        // Most receives need no wait, and so no turn.
        let mut state = self.0.state.lock();
        if let Some(message) = state.take_message() {
            return Ok(message);
        }
        if timeout == Some(Duration::ZERO) && self.0.capacity > 0 && state.senders > 0 {
            return Err(RecvTimeoutError::Timeout);
        }
        drop(state);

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
        let Turn::Meeting(ticket) = turn else { return self.0.state.lock().take_message() };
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
    fn owner(&self) -> &Owner {
        &self.0.owner
    }

    fn begin(&self) -> Option<Turn> {
        let mut state = self.0.state.lock();
        if state.receivers == 0 {
            return Some(Turn::Alone);
        }
        if self.0.has_room(&state) {
            state.promised += 1;
            return Some(Turn::Slot);
        }
        self.0.meet(&mut state.receiving)
    }

    fn add_waiter(&self, waiter: Waiter) -> u64 {
        self.0.state.lock().sending.add(waiter);
        NEVER
    }

    fn begin_claimed(&self, ticket: u64) -> Option<Turn> {
        if self.0.capacity == 0 { Some(Turn::Meeting(ticket)) } else { self.begin() }
    }

    fn claim_next(&self) {
        if self.0.capacity > 0 {
            self.0.state.lock().sending.claim_one();
        }
    }
}

impl<T> Side for Receiver<T> {
    fn owner(&self) -> &Owner {
        &self.0.owner
    }

    fn begin(&self) -> Option<Turn> {
        let mut state = self.0.state.lock();
        if state.senders == 0 || !state.queue.is_empty() {
            return Some(Turn::Alone);
        }
        self.0.meet(&mut state.sending)
    }

    fn add_waiter(&self, waiter: Waiter) -> u64 {
        self.0.state.lock().receiving.add(waiter);
        NEVER
    }

    fn begin_claimed(&self, ticket: u64) -> Option<Turn> {
        if self.0.capacity == 0 { Some(Turn::Meeting(ticket)) } else { self.begin() }
    }

    fn claim_next(&self) {
        if self.0.capacity > 0 {
            self.0.state.lock().receiving.claim_one();
        }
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
        if state.senders == 0 && self.0.owner.is_here() {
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
            if self.0.owner.is_here() {
                state.sending.wake_all();
            }
            // crossbeam keeps a bounded channel's messages until the last sender has gone too.
            if self.0.capacity().is_none() {
                // A message may hold a sender of this very channel, so it is dropped unlocked.
                let unread = std::mem::take(&mut state.queue);
                drop(state);
                drop(unread);
            }
        }
    }
}
