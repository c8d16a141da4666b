//! Turns a panic on any thread of a run into that run's fault, and unwinds threads on purpose.

use std::panic::{self, PanicHookInfo};
use std::sync::Once;

use crate::fault::{Cause, Fault};
use crate::node::Node;
use crate::sim;

/// The payload with which labrt unwinds a thread that must not go on.
pub(crate) struct Stopped;

/// Unwinds the calling thread, with no message.
pub(crate) fn unwind() -> ! {
    panic::resume_unwind(Box::new(Stopped))
}

/// Takes the calling thread out of a run that is over, also from inside a destructor.
pub(crate) fn leave() -> ! {
    if sim::is_active() {
        sim::leave();
    }
    // A second panic would abort the process.
    while std::thread::panicking() {
        std::thread::park();
    }
    unwind()
}

/// Installs the hook, once. Panics outside a run go to the hook that was there before.
pub(crate) fn install_hook() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !claim(info) {
                previous(info);
            }
        }));
    });
}

fn claim(info: &PanicHookInfo<'_>) -> bool {
    // A panic inside another one aborts the process, so let it be printed.
    let Some((node, first)) = sim::note_panic().or_else(|| Some((Node::of_real_thread()?, true)))
    else {
        return false;
    };
    let run = node.run();
    if run.is_ambient() || !first {
        return false;
    }
    // A real thread outlives its node's crash, and may well trip over the fence.
    if !node.is_crashed() {
        let payload = info.payload();
        let message = (payload.downcast_ref::<&str>().copied())
            .or(payload.downcast_ref::<String>().map(String::as_str))
            .unwrap_or("(no message)");
        let place = info.location().map_or(String::new(), |at| format!(" at {at}"));
        let summary = format!("{} panicked{place}: {message}", node.name());
        run.end(Some(Fault::new(Cause::Panic, run.elapsed(), summary).with(backtrace())));
    }
    true
}

/// The stack of the calling thread, if `RUST_BACKTRACE` asks for it.
fn backtrace() -> Vec<String> {
    let trace = std::backtrace::Backtrace::capture();
    match trace.status() {
        std::backtrace::BacktraceStatus::Captured => {
            trace.to_string().lines().map(String::from).collect()
        }
        _ => Vec::new(),
    }
}
