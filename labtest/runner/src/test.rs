//! A graded test.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

/// A named, described and weighted test body.
#[derive(Clone)]
#[non_exhaustive]
pub struct Test {
    /// The name, which ends in `_` and its lab's tag.
    pub name: String,
    /// What it checks, in one sentence. Lists, reports and the grader all show this text.
    pub about: String,
    /// What it is worth, unless the course says otherwise. 1 at first.
    pub points: u32,
    /// How many seeds a plain `cargo test` runs. 3 at first.
    pub seeds: u64,
    /// Whether it needs the simulator's control, and so runs simulated in real mode too.
    pub simulated_only: bool,
    /// How long it may take on the run's own clock. 120 s at first.
    pub time_limit: Duration,
    /// What kind of test it is. [`Layer::Cluster`] at first.
    pub layer: Layer,
    /// The file and line of its source, if reports are to point there.
    pub source: Option<String>,
    pub(crate) body: Arc<dyn Fn() + Send + Sync>,
}

/// How a test goes about finding mistakes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer {
    /// One of the tests of MIT's course.
    Classic,
    /// It runs several of the solution's servers through faults, as a classic test does.
    Cluster,
    /// It plays a server's neighbours, or needs the simulator's control of threads and time.
    Scripted,
    /// It steers a real cluster into one situation. Its timing decides what it can catch, but never
    /// whether a right solution passes.
    Steered,
    /// It plays a short scene for each place at which a thread can be held.
    Sweep,
    /// It plays a short scene for each of many sequences of events.
    Sequences,
    /// It draws a different mix of faults for each seed.
    Chaos,
}

impl Test {
    /// A test that passes if `body` returns.
    pub fn new(
        name: impl Into<String>,
        about: impl Into<String>,
        body: impl Fn() + Send + Sync + 'static,
    ) -> Test {
        Test {
            name: name.into(),
            about: about.into(),
            points: 1,
            seeds: 3,
            simulated_only: false,
            time_limit: Duration::from_secs(120),
            layer: Layer::Cluster,
            source: None,
            body: Arc::new(body),
        }
    }

    /// Sets [`points`](field@Test::points).
    pub fn points(self, points: u32) -> Test {
        Test { points, ..self }
    }

    /// Sets [`seeds`](field@Test::seeds). A short test of chance events can afford more.
    pub fn seeds(self, seeds: u64) -> Test {
        Test { seeds, ..self }
    }

    /// Sets [`simulated_only`](field@Test::simulated_only).
    pub fn simulated_only(self) -> Test {
        Test { simulated_only: true, ..self }
    }

    /// Sets [`time_limit`](field@Test::time_limit).
    pub fn time_limit(self, time_limit: Duration) -> Test {
        Test { time_limit, ..self }
    }

    /// Sets [`layer`](field@Test::layer).
    pub fn layer(self, layer: Layer) -> Test {
        Test { layer, ..self }
    }

    /// Sets [`source`](field@Test::source).
    pub fn source(self, source: impl Into<String>) -> Test {
        Test { source: Some(source.into()), ..self }
    }

    /// The tag at the end of the name, such as "2A".
    pub fn lab(&self) -> &str {
        self.name.rsplit('_').next().unwrap_or_default()
    }

    /// The seeds that a plain `cargo test` runs.
    pub fn public_seeds(&self) -> RangeInclusive<u64> {
        1..=self.seeds
    }

    /// Whether `other` is this test or a clone of it. Two tests may have one name.
    #[doc(hidden)]
    pub fn is_same_as(&self, other: &Test) -> bool {
        self.name == other.name && Arc::ptr_eq(&self.body, &other.body)
    }

    /// Whether the name holds `filter`, in either case.
    pub fn matches(&self, filter: &str) -> bool {
        self.name.to_lowercase().contains(&filter.to_lowercase())
    }
}

impl std::fmt::Debug for Test {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}
