//! Decides what becomes of a message. Nothing here does anything: `delivery` carries a [`Fate`] out.

use std::time::Duration;

use labrt::rand::Generator;

use crate::faults::Faults;
use crate::message::{Action, Loss};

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

pub(crate) fn of_request(conditions: &Conditions, generator: &mut Generator) -> Fate {
    let Conditions { faults, latency, action, has_receiver } = *conditions;
    let mut unreachable =
        |loss| Fate::Lost { loss, after: latency.max(faults.time_to_fail(generator)) };
    match action {
        None => return unreachable(Loss::Cut),
        Some(Action::Hold) => return Fate::Held,
        Some(Action::Drop) => return Fate::Lost { loss: Loss::Dropped, after: latency },
        Some(Action::Pass) if !has_receiver => return unreachable(Loss::Down),
        Some(Action::Pass) => {}
    }
    let delay = latency + faults.jitter(generator);
    if faults.loses(generator) {
        return Fate::Lost { loss: Loss::Chance, after: delay };
    }
    let copy_after = faults.duplicate_delay(generator).map(|extra| delay + extra);
    let lateness = faults.request_lateness(generator);
    let after = delay + lateness.unwrap_or_default();
    Fate::Arrives { after, is_late: lateness.is_some(), copy_after }
}

pub(crate) fn of_reply(conditions: &Conditions, generator: &mut Generator) -> Fate {
    let Conditions { faults, latency, action, has_receiver } = *conditions;
    let lost = |loss| Fate::Lost { loss, after: latency };
    match action {
        _ if !has_receiver => return lost(Loss::Unwanted),
        None => return lost(Loss::Cut),
        Some(Action::Hold) => return Fate::Held,
        Some(Action::Drop) => return lost(Loss::Dropped),
        Some(Action::Pass) => {}
    }
    if faults.loses(generator) {
        return lost(Loss::Chance);
    }
    let lateness = faults.reply_lateness(generator);
    let after = latency + lateness.unwrap_or_default();
    Fate::Arrives { after, is_late: lateness.is_some(), copy_after: None }
}
