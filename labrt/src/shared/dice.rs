//! The random numbers of one machine, through all its restarts.

use crate::generator::Generator;
use crate::script::Period;
use crate::series::{Series, mix, seed_of};

/// Each machine has its own, and they begin afresh in each period. So neither another machine's
/// draws nor its own earlier ones shift them.
pub(crate) struct Dice {
    seed: u64,
    /// The period that `generator` is for. `None` before the first draw.
    period: Option<Period>,
    generator: Generator,
    /// The times that the simulation has woken up for one of its threads.
    pub wakings: Series,
    /// Its operations, while any of them may [stall](crate::run::set_stalls).
    pub steps: Series,
}

impl Dice {
    pub(crate) fn new(seed: u64) -> Dice {
        let (wakings, steps) = (Series::new(&[seed, 1]), Series::new(&[seed, 2]));
        Dice { seed, period: None, generator: Generator::new(seed), wakings, steps }
    }

    /// The generator for `period`, in a script's `variant` of the timing.
    #[inline]
    pub(crate) fn generator(&mut self, period: Period, variant: u32) -> &mut Generator {
        if self.period != Some(period) {
            self.period = Some(period);
            if period != Period::default() || variant != 0 {
                self.generator = Generator::new(mix(seed_of(self.seed, period), variant.into()));
            }
        }
        &mut self.generator
    }
}
