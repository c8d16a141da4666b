//! The link from a supervised process to the one that supervises it.

use std::sync::{Arc, OnceLock};

use labrt::run::Observer;

/// Observes every run of this process, and takes its log lines.
pub trait Supervisor: Observer {
    /// Passes on a line that `RUST_LOG` asks for.
    fn log(&self, line: &str);
}

static SUPERVISOR: OnceLock<Arc<dyn Supervisor>> = OnceLock::new();

/// Has all later runs report to `supervisor`. A process has one at most, so the first stays.
pub fn install(supervisor: Arc<dyn Supervisor>) {
    SUPERVISOR.get_or_init(|| supervisor);
}

pub(crate) fn get() -> Option<&'static Arc<dyn Supervisor>> {
    SUPERVISOR.get()
}
