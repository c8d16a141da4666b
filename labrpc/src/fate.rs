//! Decides what becomes of a message. Nothing here does anything: `delivery` carries a [`Fate`] out.
//!
//! Each fault is drawn from the message's own random numbers, and is a [choice](labrt::choice) that
//! a script may remove. All are drawn before any is asked about, so removing one moves no other.

use std::fmt;
use std::time::Duration;

use labrt::choice::{self, Kind};
use labrt::rand::Generator;

use crate::faults::{Faults, QUICK_FAILURE};
use crate::message::{Action, Loss, Message};

/// What becomes of a message. Times count from when it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    /// The test's filter keeps it, until the test releases or drops it.
    Held,
    /// It never arrives, and its call fails `after` that long.
    Lost { loss: Loss, after: Duration },
    /// It arrives `after` that long.
    Arrives {
        after: Duration,
        /// Whether a fault keeps it back. A restart of its server does not stop such a request.
        is_late: bool,
        /// When a second copy of a request arrives, if one does.
        copy_after: Option<Duration>,
    },
}

/// What a message meets, before chance has its turn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditions {
    pub faults: Faults,
    /// The time that it takes on a good link.
    pub latency: Duration,
    /// What the filter says, or `None` if the link is cut.
    pub action: Option<Action>,
    /// For a request, whether a server is up. For a reply, whether the caller still waits.
    pub has_receiver: bool,
}

/// A message whose fate is being decided. It displays as words that begin a sentence.
pub(crate) struct Subject<'a> {
    pub message: &'a Message<'a>,
    /// The names of the hosts of its caller and of its server.
    pub caller: &'a str,
    pub server: &'a str,
}

impl Subject<'_> {
    /// Whether the message is to suffer the fault that chance has drawn for it, which `what` tells of.
    fn suffers(&self, kind: Kind, what: fmt::Arguments<'_>) -> bool {
        let period = self.message.call.turn.period;
        choice::keep_in(period, kind, &Name(self), &format_args!("{self} {what}"))
    }

    /// The `delay` that chance has drawn, if the message is to suffer it.
    fn delay(&self, kind: Kind, delay: Option<Duration>) -> Option<Duration> {
        delay.filter(|delay| self.suffers(kind, format_args!("is {} ms late", delay.as_millis())))
    }

    /// The fate that the test's filter gives it, which no script can remove.
    fn filtered(&self, fate: Fate) -> Fate {
        match fate {
            Fate::Held => choice::note(Kind::Delay, &format_args!("{self} is held back")),
            _ => choice::note(Kind::Loss, &format_args!("{self} is dropped")),
        }
        fate
    }

    /// How long its call takes to fail, if it cannot reach its server.
    fn time_to_fail(&self, faults: &Faults, generator: &mut Generator) -> Duration {
        let time = faults.time_to_fail(generator);
        let millis = time.as_millis();
        if time < QUICK_FAILURE
            || self.suffers(Kind::SlowFailure, format_args!("takes {millis} ms to fail"))
        {
            return time;
        }
        Faults::default().time_to_fail(generator)
    }
}

impl fmt::Display for Subject<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Subject { message, caller, server } = self;
        if message.is_reply() {
            write!(f, "{server}'s reply to {caller}'s {}", message.name())
        } else {
            write!(f, "{caller}'s {} to {server}", message.name())
        }
    }
}

/// Names a message within its round: by its link, its type, its period and its number there.
struct Name<'a>(&'a Subject<'a>);

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Subject { message, caller, server } = self.0;
        let routine = if message.is_routine() { " routine" } else { "" };
        let reply = if message.is_reply() { " reply" } else { "" };
        let (name, turn) = (message.name(), message.call.turn);
        write!(f, "{caller}>{server}{routine} {name} {}.{}{reply}", turn.period.part, turn.number)
    }
}

pub(crate) fn of_request(
    subject: &Subject<'_>,
    conditions: &Conditions,
    generator: &mut Generator,
) -> Fate {
    let Conditions { faults, latency, action, has_receiver } = *conditions;
    let mut unreachable =
        |loss| Fate::Lost { loss, after: latency.max(subject.time_to_fail(&faults, generator)) };
    match action {
        None => return unreachable(Loss::Cut),
        Some(Action::Hold) => return subject.filtered(Fate::Held),
        Some(Action::Drop) => {
            return subject.filtered(Fate::Lost { loss: Loss::Dropped, after: latency });
        }
        Some(Action::Pass) if !has_receiver => return unreachable(Loss::Down),
        Some(Action::Pass) => {}
    }
    let jitter = Some(faults.jitter(generator)).filter(|jitter| !jitter.is_zero());
    let is_lost = faults.loses(generator);
    let copy = faults.duplicate_delay(generator);
    let lateness = faults.request_lateness(generator);

    if is_lost && subject.suffers(Kind::Loss, format_args!("is lost")) {
        return Fate::Lost { loss: Loss::Chance, after: latency + jitter.unwrap_or_default() };
    }
    let delay = latency + subject.delay(Kind::Jitter, jitter).unwrap_or_default();
    let lateness = subject.delay(Kind::Delay, lateness);
    let copy = copy.filter(|extra| {
        let millis = extra.as_millis();
        subject.suffers(Kind::Duplicate, format_args!("is repeated {millis} ms later"))
    });
    Fate::Arrives {
        after: delay + lateness.unwrap_or_default(),
        is_late: lateness.is_some(),
        copy_after: copy.map(|extra| delay + extra),
    }
}

pub(crate) fn of_reply(
    subject: &Subject<'_>,
    conditions: &Conditions,
    generator: &mut Generator,
) -> Fate {
    let Conditions { faults, latency, action, has_receiver } = *conditions;
    let lost = |loss| Fate::Lost { loss, after: latency };
    match action {
        _ if !has_receiver => return lost(Loss::Unwanted),
        None => return lost(Loss::Cut),
        Some(Action::Hold) => return subject.filtered(Fate::Held),
        Some(Action::Drop) => return subject.filtered(lost(Loss::Dropped)),
        Some(Action::Pass) => {}
    }
    let is_lost = faults.loses(generator);
    let lateness = faults.reply_lateness(generator);

    if is_lost && subject.suffers(Kind::Loss, format_args!("is lost")) {
        return lost(Loss::Chance);
    }
    let lateness = subject.delay(Kind::Delay, lateness);
    let after = latency + lateness.unwrap_or_default();
    Fate::Arrives { after, is_late: lateness.is_some(), copy_after: None }
}
