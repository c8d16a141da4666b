//! Finds the plainest flaw in a wrong history, so that its report names the rule that leads to the cause.

use contract::kvsrv::Version;
use labtest::{Failure, Rule};

use crate::history::{Event, History};
use crate::operation::{Action, Got, Operation};
use crate::rules;

/// A put that had been called by the time that the operation in question returned.
#[derive(Clone, Copy)]
struct Put<'a> {
    number: usize,
    operation: &'a Operation,
    value: &'a str,
    version: Version,
}

/// The history up to the return of one operation.
struct Moment<'a> {
    history: &'a History,
    number: usize,
    operation: &'a Operation,
    /// The other puts on its key, latest first.
    puts: Vec<Put<'a>>,
}

/// The first result that a few operations prove wrong. There may be none in a history that is wrong.
pub fn find_flaw(history: &History) -> Option<Failure> {
    let mut calls = 0;
    for &event in &history.events {
        match event {
            Event::Called(_) => calls += 1,
            Event::Returned(number) if history.operations[number].is_refused() => {}
            Event::Returned(number) => {
                if let Some(failure) = Moment::new(history, calls, number).flaw() {
                    return Some(failure);
                }
            }
        }
    }
    None
}

impl<'a> Moment<'a> {
    /// When the operation `number` returns, after so many `calls`.
    fn new(history: &'a History, calls: usize, number: usize) -> Moment<'a> {
        let operation = &history.operations[number];
        let mut puts = Vec::new();
        for other in (0..calls).rev() {
            let earlier = &history.operations[other];
            if let Action::Put { value, version, .. } = &earlier.action
                && other != number
                && earlier.key == operation.key
            {
                puts.push(Put { number: other, operation: earlier, value, version: *version });
            }
        }
        Moment { history, number, operation, puts }
    }

    fn flaw(&self) -> Option<Failure> {
        match &self.operation.action {
            Action::Get { result: Some(got) } => self.flaw_of_get(got),
            Action::Put { version, result: Some(Ok(())), .. } => self.flaw_of_success(*version),
            _ => None,
        }
    }

    fn flaw_of_success(&self, version: Version) -> Option<Failure> {
        let known = self.operation.known_version;
        if version < known {
            let but = format!("the key had reached version {known} before it began");
            return self.blame(&rules::PUT_NEEDS_VERSION, &but, self.proof_of_known_version());
        }
        if let Some(rival) = self.winner_at(version) {
            let but = format!("{} claims the same version", rival.operation.in_full());
            return self.blame(&rules::ONE_PUT_PER_VERSION, &but, Some(rival.number));
        }
        if version > known && self.find(&|put| put.version == version - 1).is_none() {
            let but = format!("no put had brought the key to version {version}");
            return self.blame(&rules::PUT_NEEDS_VERSION, &but, self.proof_of_known_version());
        }
        None
    }

    fn flaw_of_get(&self, got: &Got) -> Option<Failure> {
        let Some((value, version)) = got else { return self.flaw_of_age(Version(0)) };
        let is_source =
            |put: &Put<'_>| put.value == value && version.0.checked_sub(1) == Some(put.version.0);
        let Some(source) = self.find(&|put| is_source(put) && !put.operation.is_refused()) else {
            let writer = self.find(&is_source).or_else(|| self.find(&|put| put.value == value));
            return self.flaw_of_origin(*version, writer);
        };
        if let Some(winner) = self.winner_at(source.version).filter(|put| put.value != value) {
            let but = format!("{} claims that version", winner.operation.in_full());
            let failure = self.blame(&rules::ONE_PUT_PER_VERSION, &but, Some(winner.number))?;
            return Some(source.operation.add_to(failure));
        }
        self.flaw_of_age(*version)
    }

    fn flaw_of_age(&self, version: Version) -> Option<Failure> {
        let known = self.operation.known_version;
        if version >= known {
            return None;
        }
        let but = format!("the key had reached version {known} before it began");
        self.blame(&rules::GET_RETURNS_LATEST, &but, self.proof_of_known_version())
    }

    /// No put may have left what a get has read at `version`. `writer` is a put with that value.
    fn flaw_of_origin(&self, version: Version, writer: Option<Put<'_>>) -> Option<Failure> {
        let Some(put) = writer else {
            let but = "no put has given the key that value";
            return self.blame(&rules::GET_RETURNS_LATEST, but, self.proof_of_known_version());
        };
        let (writer, was_resent) = (put.operation.in_full(), put.operation.was_resent());
        let (rule, but) = if put.operation.is_refused() {
            let rule = if was_resent {
                &rules::MAYBE_AFTER_RESEND
            } else {
                &rules::REFUSAL_CHANGES_NOTHING
            };
            (rule, format!("that value comes from {writer}, which claims to have changed nothing"))
        } else {
            let is_repeated = was_resent && version > put.version;
            let rule =
                if is_repeated { &rules::PUT_AT_MOST_ONCE } else { &rules::VERSION_COUNTS_PUTS };
            let next = put.version.0.saturating_add(1);
            (rule, format!("that value comes from {writer}, and so belongs to version {next}"))
        };
        self.blame(rule, &but, Some(put.number))
    }

    fn find(&self, fits: &dyn Fn(&Put<'a>) -> bool) -> Option<Put<'a>> {
        self.puts.iter().find(|put| fits(put)).copied()
    }

    /// A put at `version` that had given `Ok` by now.
    fn winner_at(&self, version: Version) -> Option<Put<'a>> {
        self.find(&|put| {
            put.version == version
                && put.operation.put_result() == Some(Ok(()))
                && put.operation.returned <= self.operation.returned
        })
    }

    /// The first operation that showed the version which was known when this one began.
    fn proof_of_known_version(&self) -> Option<usize> {
        let Operation { key, known_version, .. } = self.operation;
        self.history.operations[..self.number].iter().position(|earlier| {
            *known_version > Version(0)
                && earlier.shown_version() == *known_version
                && earlier.key == *key
        })
    }

    fn blame(&self, rule: &'static Rule, but: &str, other: Option<usize>) -> Option<Failure> {
        let what = format!("{}, but {but}.", self.operation.in_full());
        Some(match other {
            Some(other) => self.history.failure(rule, what, &[other, self.number]),
            None => self.history.failure(rule, what, &self.history.with_context(self.number)),
        })
    }
}
