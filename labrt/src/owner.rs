//! Keeps each lock and channel to the simulation that made it.

use std::sync::Arc;

use crate::fault::{Cause, Fault};
use crate::shared::run::RunState;
use crate::{panics, sim};

/// The simulation that made an object, if one did.
#[derive(Clone)]
pub(crate) struct Owner(Option<Arc<RunState>>);

impl Owner {
    pub(crate) fn here() -> Owner {
        Owner(sim::current_run())
    }

    /// Whether the object is simulated. Panics if the calling thread is on the wrong side.
    #[inline]
    #[track_caller]
    pub(crate) fn is_simulated(&self, what: &str) -> bool {
        if self.0.as_ref().map(Arc::as_ptr) != sim::current_run_id() {
            self.fail_foreign_use(what);
        }
        self.0.is_some()
    }

    /// Whether the object is simulated and the calling thread is in its simulation.
    #[inline]
    pub(crate) fn is_here(&self) -> bool {
        self.0.is_some() && self.0.as_ref().map(Arc::as_ptr) == sim::current_run_id()
    }

    #[cold]
    #[track_caller]
    fn fail_foreign_use(&self, what: &str) -> ! {
        let at = std::panic::Location::caller();
        let (run, summary) = match (sim::current_run(), &self.0) {
            (Some(run), _) => (
                run,
                format!(
                    "The {what} used at {at} was made outside this run. Is it in a static? \
                     Each run needs its own."
                ),
            ),
            (None, Some(run)) => (
                run.clone(),
                format!(
                    "A labrt {what} was used at {at} by a thread that the simulator does not know. \
                     Start threads with labrt::thread::spawn, not std::thread::spawn."
                ),
            ),
            (None, None) => unreachable!("a real object on a real thread belongs there"),
        };
        run.status.note_foreign_use(&summary);
        run.end(Some(Fault::new(Cause::ForeignThread, run.elapsed(), summary)));
        panics::leave()
    }
}
