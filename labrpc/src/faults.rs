//! What the network does wrong, and the numbers behind it.

use std::time::Duration;

use labrt::rand::Generator;

/// The network-wide faults; none by default. A call reads them once, as it enters the network.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Faults {
    /// A request waits 0 to 26 ms, and one request in ten and one reply in ten are lost.
    pub unreliable: bool,
    /// A call that cannot reach its server takes up to 7 s to fail, instead of up to 100 ms.
    pub long_delays: bool,
    /// Two replies in three are 200 to 2,199 ms late, 700 ms on average.
    pub long_reordering: bool,
    /// The share of requests that arrive a second time, up to 2.2 s later. The second reply is lost.
    pub duplicates: f64,
    /// The share of requests that are 200 to 2,199 ms late. A restart does not stop them.
    pub late_requests: f64,
}

/// Without long delays, a call that cannot reach its server fails sooner than this.
pub(crate) const QUICK_FAILURE: Duration = Duration::from_millis(100);

fn millis(generator: &mut Generator, below: u64) -> Duration {
    Duration::from_millis(generator.range(0..below))
}

impl Faults {
    pub(crate) fn time_to_fail(&self, generator: &mut Generator) -> Duration {
        millis(generator, if self.long_delays { 7000 } else { QUICK_FAILURE.as_millis() as u64 })
    }

    pub(crate) fn jitter(&self, generator: &mut Generator) -> Duration {
        if self.unreliable { millis(generator, 27) } else { Duration::ZERO }
    }

    pub(crate) fn loses(&self, generator: &mut Generator) -> bool {
        self.unreliable && generator.chance(0.1)
    }

    pub(crate) fn reply_lateness(&self, generator: &mut Generator) -> Option<Duration> {
        (self.long_reordering && generator.chance(2.0 / 3.0)).then(|| lateness(generator))
    }

    pub(crate) fn request_lateness(&self, generator: &mut Generator) -> Option<Duration> {
        (self.late_requests > 0.0 && generator.chance(self.late_requests))
            .then(|| lateness(generator))
    }

    /// When a second copy of a request arrives, if one does: half of them soon after the first.
    pub(crate) fn duplicate_delay(&self, generator: &mut Generator) -> Option<Duration> {
        (self.duplicates > 0.0 && generator.chance(self.duplicates)).then(|| {
            if generator.chance(0.5) { millis(generator, 30) } else { lateness(generator) }
        })
    }
}

fn lateness(generator: &mut Generator) -> Duration {
    let longest = generator.range(0..2000);
    Duration::from_millis(200) + millis(generator, longest + 1)
}
