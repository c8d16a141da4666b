//! The record of a run, for finding where two runs part and for drawing one.
//!
//! Runs are not recorded unless somebody will look, so events are built lazily.

use std::fmt;

use log::Level;

use crate::context::Context;
use crate::logger;
pub use crate::recording::event::{Event, Kind, MessageId, Slots};
pub use crate::recording::trace::{MAX_EVENTS, MOST_EVENTS, Trace};
#[doc(hidden)]
pub use crate::recording::window::Window;

/// Whether anybody looks at this run's events. It never changes during a run.
pub fn is_on() -> bool {
    Context::current().is_some_and(|context| context.is_watched())
}

/// Forgets the events so far. A test of many scenes calls this before each, so that the picture of a
/// failure shows its own scene alone.
pub fn forget() {
    let Some(context) = Context::current() else { return };
    if let Some(trace) = &context.trace {
        trace.lock().forget_all();
    }
}

/// Looks at the trace of a run that is still going on. `None` if it is not recorded.
#[doc(hidden)]
pub fn inspect<T>(look: impl FnOnce(&mut Trace) -> T) -> Option<T> {
    let context = Context::current()?;
    let mut trace = context.trace.as_ref()?.lock();
    Some(look(&mut trace))
}

/// Records what `kind` returns as an event on `lane`, if anybody looks.
pub fn record(lane: impl fmt::Display, kind: impl FnOnce() -> Kind) {
    if is_on() {
        let mut kind = Some(kind);
        make_and_keep(&lane, &mut || kind.take().expect("it is called once")());
    }
}

/// Is not generic, so that the many callers of [`record`] do not each compile it.
fn make_and_keep(lane: &dyn fmt::Display, kind: &mut dyn FnMut() -> Kind) {
    let Some(context) = Context::current() else { return };
    labrt::run::unobserved(|| {
        let (lane, kind) = (lane.to_string(), kind());
        if context.echo {
            let level = match kind {
                Kind::Step(_)
                | Kind::Caption(_)
                | Kind::Owners { .. }
                | Kind::Start
                | Kind::Crash => Level::Info,
                Kind::Note { .. } | Kind::Called { .. } | Kind::Returned { .. } => Level::Debug,
                _ => Level::Trace,
            };
            logger::print(level, "lab", &lane, &kind);
        }
        context.keep(&lane, kind);
    });
}

/// Records a step of the test, with the arguments of `format!`.
#[macro_export]
macro_rules! step {
    ($($text:tt)*) => {
        $crate::trace::record("test", || $crate::trace::Kind::Step(format!($($text)*)))
    };
}
