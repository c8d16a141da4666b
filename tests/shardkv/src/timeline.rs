//! Who owned each shard when, for reports and the picture.

use std::time::Duration;

use contract::shard::{Config, GroupId};
use labtest::trace::{self, Kind};
use parking_lot::Mutex;

/// How many changes of a shard's owner a report shows.
const SHOWN: usize = 6;

/// The configurations that the test has heard of, and when it did.
#[derive(Default)]
pub struct Timeline(Mutex<Vec<(Duration, Config)>>);

impl Timeline {
    /// Adds `config`, if it is the newest so far.
    pub fn note(&self, config: &Config) {
        if config.number <= self.latest().number {
            return;
        }
        trace::record("test", || Kind::Owners {
            things: "shards",
            round: ("configuration", config.number),
            owners: config.owners.map(|owner| owner.to_string()).join(" "),
        });
        self.0.lock().push((labrt::run::elapsed(), config.clone()));
    }

    pub fn latest(&self) -> Config {
        self.0.lock().last().map_or_else(Config::default, |(_, config)| config.clone())
    }

    /// A line for each of the last few times that `shard` was given to another group.
    pub fn moves_of(&self, shard: usize) -> Vec<String> {
        let mut lines = Vec::new();
        let mut owner = GroupId::NOBODY;
        for (at, config) in self.0.lock().iter() {
            if config.owners[shard] != owner {
                owner = config.owners[shard];
                let (number, at) = (config.number, at.as_secs_f64());
                lines.push(format!(
                    "At {at:.3} s, configuration {number} gives shard {shard} to {owner}."
                ));
            }
        }
        lines.split_off(lines.len().saturating_sub(SHOWN))
    }
}
