//! Runs and failures as plain data, which can pass from one process to another.

use std::collections::BTreeSet;
use std::time::Duration;

use labrt::run::Mode;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use labtest_runner::{Class, Failure, Rule, Run, Setup};

const CLASSES: [Class; 5] =
    [Class::Safety, Class::Liveness, Class::Efficiency, Class::Program, Class::Kit];

/// A [`Setup`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SetupData {
    real: bool,
    seed: u64,
    record: bool,
    quiet: bool,
    pause: Option<(Duration, Duration)>,
}

impl From<Setup> for SetupData {
    fn from(setup: Setup) -> SetupData {
        let Setup { mode, seed, record, quiet, pause, .. } = setup;
        SetupData { real: mode == Mode::Real, seed, record, quiet, pause }
    }
}

impl From<SetupData> for Setup {
    fn from(SetupData { real, seed, record, quiet, pause }: SetupData) -> Setup {
        let mut setup = if real { Setup::real(seed) } else { Setup::simulated(seed) };
        setup.record = record;
        setup.quiet = quiet;
        setup.pause = pause;
        setup
    }
}

/// A [`Failure`], with its whole rule, since only the lab's own code knows that.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FailureData {
    id: String,
    class: String,
    statement: String,
    source: String,
    look_at: String,
    at: Duration,
    what: String,
    evidence: Vec<(Duration, String, String)>,
    details: Vec<String>,
}

impl From<&Failure> for FailureData {
    fn from(failure: &Failure) -> FailureData {
        let evidence = failure.evidence.iter().map(|it| (it.at, it.lane.clone(), it.what.clone()));
        FailureData {
            id: failure.rule.id.into(),
            class: failure.rule.class.to_string(),
            statement: failure.rule.statement.into(),
            source: failure.rule.source.into(),
            look_at: failure.rule.look_at.into(),
            at: failure.at,
            what: failure.what.clone(),
            evidence: evidence.collect(),
            details: failure.details.clone(),
        }
    }
}

impl From<FailureData> for Failure {
    fn from(data: FailureData) -> Failure {
        let class = CLASSES.into_iter().find(|class| class.to_string() == data.class);
        let rule = lasting_rule(Rule {
            id: lasting_text(&data.id),
            class: class.unwrap_or(Class::Program),
            statement: lasting_text(&data.statement),
            source: lasting_text(&data.source),
            look_at: lasting_text(&data.look_at),
        });
        let mut failure = Failure::new(rule, data.at, data.what).details(data.details);
        for (at, lane, what) in data.evidence {
            failure = failure.event(at, lane, what);
        }
        failure
    }
}

/// A [`Run`] without its trace.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunData {
    setup: SetupData,
    failure: Option<Box<FailureData>>,
    elapsed: Duration,
    wall: Duration,
    rpcs: u64,
    bytes: u64,
    digest: u64,
    figures: Vec<(String, u64)>,
    notices: Vec<String>,
}

impl From<&Run> for RunData {
    fn from(run: &Run) -> RunData {
        RunData {
            setup: run.setup.into(),
            failure: run.failure.as_ref().map(|failure| Box::new(failure.into())),
            elapsed: run.elapsed,
            wall: run.wall,
            rpcs: run.rpcs,
            bytes: run.bytes,
            digest: run.digest,
            figures: run.figures.iter().map(|&(name, value)| (name.into(), value)).collect(),
            notices: run.notices.clone(),
        }
    }
}

impl From<RunData> for Run {
    fn from(data: RunData) -> Run {
        let figures = data.figures.iter().map(|(name, value)| (lasting_text(name), *value));
        let failure = data.failure.map(|failure| Failure::from(*failure));
        let mut run = Run::elsewhere(data.setup.into(), failure, data.wall);
        run.elapsed = data.elapsed;
        run.rpcs = data.rpcs;
        run.bytes = data.bytes;
        run.digest = data.digest;
        run.figures = figures.collect();
        run.notices = data.notices;
        run
    }
}

/// A copy of `text` that is never freed. Equal texts share one, and a lab has only so many.
fn lasting_text(text: &str) -> &'static str {
    static TEXTS: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut texts = TEXTS.lock();
    let lasting = texts.get(text).copied().unwrap_or_else(|| String::from(text).leak());
    texts.insert(lasting);
    lasting
}

/// The same for a rule.
fn lasting_rule(rule: Rule) -> &'static Rule {
    static RULES: Mutex<Vec<&'static Rule>> = Mutex::new(Vec::new());
    let mut rules = RULES.lock();
    if let Some(known) = rules.iter().find(|known| ***known == rule) {
        return known;
    }
    let lasting = Box::leak(Box::new(rule));
    rules.push(lasting);
    lasting
}
