//! Keeps a run's rounds, and decides by its script which choices it makes.

use std::fmt::Display;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::script::{Choice, Id, Kind, ListedHold, Period, Steering};

pub(crate) struct Chooser {
    round: AtomicU32,
    /// When that round began, in nanoseconds.
    round_began: AtomicU64,
    /// The highest number that has been set aside for a round.
    last_round: AtomicU32,
    /// Absent in a plain run, which makes every choice and tells of none.
    steered: Option<Steered>,
}

struct Steered {
    steering: Steering,
    listed: FxHashMap<Id, Option<ListedHold>>,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    /// The listed holds that have not been made yet: their ids, by alias.
    open_holds: FxHashMap<Id, Id>,
    /// How often each name has been asked about in this round.
    asked: FxHashMap<Id, u32>,
    /// The fault that has just been told of, which is not to be counted again when it is carried out.
    told: Option<(Kind, Duration)>,
}

/// A choice that a run could make now.
pub(crate) struct Offer<'a> {
    pub kind: Kind,
    pub period: Period,
    pub at: Duration,
    pub name: &'a dyn Display,
    pub what: &'a dyn Display,
}

impl Chooser {
    pub(crate) fn new(steering: Option<Steering>) -> Chooser {
        let steered = steering.map(|steering| {
            let listed = &steering.script.listed;
            let holds = listed.iter().filter_map(|(id, hold)| Some((hold.as_ref()?.alias, *id)));
            let progress = Progress { open_holds: holds.collect(), ..Progress::default() };
            Steered {
                listed: listed.iter().copied().collect(),
                progress: progress.into(),
                steering,
            }
        });
        Chooser { round: 0.into(), round_began: 0.into(), last_round: 0.into(), steered }
    }

    #[inline]
    pub(crate) fn is_steered(&self) -> bool {
        self.steered.is_some()
    }

    #[inline]
    pub(crate) fn round(&self) -> u32 {
        self.round.load(Relaxed)
    }

    /// The period that a simulation is in at `now`, in nanoseconds.
    #[inline]
    pub(crate) fn period(&self, now: u64) -> Period {
        let part = (now - self.round_began.load(Relaxed)) / Period::LENGTH.as_nanos() as u64;
        Period { round: self.round(), part: part as u32 }
    }

    /// Sets `count` numbers aside for rounds, and returns the first.
    pub(crate) fn reserve_rounds(&self, count: u32) -> u32 {
        self.last_round.fetch_add(count, Relaxed) + 1
    }

    pub(crate) fn begin_round(&self, round: u32, now: u64) {
        self.round.store(round, Relaxed);
        self.round_began.store(now, Relaxed);
        if let Some(steered) = &self.steered {
            steered.progress.lock().asked.clear();
        }
    }

    /// Which random numbers the nodes get in `period`: 0 for the seed's own.
    #[inline]
    pub(crate) fn variant(&self, period: Period) -> u32 {
        let Some(steered) = &self.steered else { return 0 };
        let timing = steered.steering.script.timing.iter().find(|timing| period < timing.until);
        timing.map_or(0, |timing| timing.variant)
    }

    /// Counts a question about `name`, and returns its number in this round, from 1.
    pub(crate) fn count(&self, name: Id) -> u32 {
        let Some(steered) = &self.steered else { return 1 };
        let mut progress = steered.progress.lock();
        let asked = progress.asked.entry(name).or_default();
        *asked += 1;
        *asked
    }

    /// Whether the run makes the choice. If so, the listener is told.
    pub(crate) fn decide(&self, offer: &Offer<'_>) -> bool {
        let Some(steered) = &self.steered else { return true };
        let id = Id::of(offer.kind, offer.period.round, offer.name);
        let is_made = steered.listed.contains_key(&id) || steered.is_in_a_span(offer);
        if is_made {
            steered.tell(offer, Some(id), None);
        }
        is_made
    }

    /// For how long a thread is held at a step, if at all. Chance would hold it for `drawn`. A listed
    /// hold is made whatever chance says, since its odds depend on all that came before.
    pub(crate) fn decide_hold(
        &self,
        offer: &Offer<'_>,
        alias: Id,
        drawn: Option<Duration>,
        describe: &dyn Fn(Duration) -> String,
    ) -> Option<Duration> {
        let Some(steered) = &self.steered else { return drawn };
        let drawn = drawn.filter(|_| steered.is_in_a_span(offer));
        let mut progress = steered.progress.lock();
        if drawn.is_none() && progress.open_holds.is_empty() {
            return None;
        }
        let id = Id::of(offer.kind, offer.period.round, offer.name);
        let by_id = steered.listed.get(&id).copied().flatten().map(|hold| hold.alias);
        let listed = progress.open_holds.remove(&by_id.unwrap_or(alias));
        drop(progress);
        let length = listed.and_then(|id| steered.listed[&id]).map(|hold| hold.length).or(drawn)?;
        let what = &if steered.steering.describes { describe(length) } else { String::new() };
        steered.tell(&Offer { what, ..*offer }, Some(id), Some(ListedHold { alias, length }));
        self.expect(offer.kind, offer.at);
        Some(length)
    }

    /// The fault that has just been told of is about to be carried out, and so to be noted again.
    pub(crate) fn expect(&self, kind: Kind, at: Duration) {
        if let Some(steered) = &self.steered {
            steered.progress.lock().told = Some((kind, at));
        }
    }

    /// Tells of a fault that is being carried out, unless that has just been done. All the links
    /// that are cut in one instant make one cut.
    pub(crate) fn note(&self, offer: &Offer<'_>) {
        let Some(steered) = &self.steered else { return };
        if steered.progress.lock().told != Some((offer.kind, offer.at)) {
            steered.tell(offer, None, None);
        }
        steered.progress.lock().told = (offer.kind == Kind::Cut).then_some((offer.kind, offer.at));
    }
}

impl Steered {
    fn is_in_a_span(&self, offer: &Offer<'_>) -> bool {
        let spans = &self.steering.script.spans;
        spans.iter().any(|(kind, periods)| *kind == offer.kind && periods.contains(&offer.period))
    }

    fn tell(&self, offer: &Offer<'_>, id: Option<Id>, hold: Option<ListedHold>) {
        let Offer { kind, period, at, name, what } = *offer;
        let words = self.steering.describes.then(|| (name.to_string(), what.to_string()));
        (self.steering.listener)(Choice { kind, id, period, at, hold, words });
    }
}
