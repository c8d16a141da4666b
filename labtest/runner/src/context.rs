//! What a test body tells its runner besides the verdict.

use std::sync::Arc;

use labrpc::Meter;
use parking_lot::Mutex;

use crate::background::Background;
use crate::recording::event::Kind;
use crate::recording::trace::Trace;

/// Shared by all threads of one run.
#[derive(Default)]
pub(crate) struct Context {
    /// Present if the run is recorded.
    pub trace: Option<Mutex<Trace>>,
    /// Whether log lines and events go to standard error, as far as `RUST_LOG` lets them.
    pub echo: bool,
    pub meters: Mutex<Vec<Meter>>,
    pub figures: Mutex<Vec<(&'static str, u64)>>,
    pub notices: Mutex<Vec<String>>,
    pub background: Mutex<Background>,
}

impl Context {
    pub(crate) fn current() -> Option<Arc<Context>> {
        labrt::run::local()
    }

    /// Whether anybody looks at events.
    pub(crate) fn is_watched(&self) -> bool {
        self.trace.is_some() || self.echo
    }

    /// Adds an event to the trace, if there is one.
    pub(crate) fn keep(&self, lane: &str, kind: Kind) {
        if let Some(trace) = &self.trace {
            let mut trace = trace.lock();
            trace.push(labrt::run::elapsed(), lane, kind);
        }
    }
}

/// Sets a figure for the test's pass line, such as `figure("peers", 3)`.
pub fn figure(name: &'static str, value: u64) {
    let Some(context) = Context::current() else { return };
    let mut figures = context.figures.lock();
    match figures.iter_mut().find(|(known, _)| *known == name) {
        Some(figure) => figure.1 = value,
        None => figures.push((name, value)),
    }
}

/// Tells the student something that does not change the verdict.
pub fn notice(text: impl Into<String>) {
    let Some(context) = Context::current() else { return };
    let (text, mut notices) = (text.into(), context.notices.lock());
    if !notices.contains(&text) {
        notices.push(text);
    }
}
