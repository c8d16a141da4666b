//! Turns a panic on any thread of a run into that run's fault, and unwinds threads on purpose.

use std::cell::Cell;
use std::panic::{self, PanicHookInfo};
use std::sync::Once;

use crate::fault::{Cause, Fault};
use crate::node::Node;
use crate::sim;

/// The payload with which labrt unwinds a thread that must not go on.
pub(crate) struct Stopped;

thread_local! {
    /// Whether labrt has begun to unwind this thread, if it is a real one.
    static IS_UNWOUND: Cell<bool> = const { Cell::new(false) };
}

/// Called when a real thread takes on a new job.
pub(crate) fn reset_thread() {
    IS_UNWOUND.set(false);
}

/// Unwinds the calling thread, with no message.
pub(crate) fn unwind() -> ! {
    IS_UNWOUND.set(true);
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

/// Whether the panic belongs to a run, and has been dealt with.
fn claim(info: &PanicHookInfo<'_>) -> bool {
    let of_real_thread = || Some((Node::of_real_thread()?, !IS_UNWOUND.get()));
    let Some((node, is_first)) = sim::note_panic().or_else(of_real_thread) else { return false };
    let run = node.run();
    if run.is_ambient() {
        return false;
    }
    if !is_first {
        // Rust is about to abort the process. Without an observer, let it say why.
        let Some(observer) = &run.observer else { return false };
        let summary = format!(
            "{}\nThat was in a destructor (`Drop`), while the thread was being unwound because its \
             server had crashed or the test was over. A second panic aborts the process, so a \
             destructor must not panic while `std::thread::panicking()` is true.",
            describe(info, &node)
        );
        observer.failed(&Fault::new(Cause::Panic, run.elapsed(), summary));
    } else if !node.is_crashed() {
        // A real thread outlives its node's crash, and may well trip over the fence.
        let fault = Fault::new(Cause::Panic, run.elapsed(), describe(info, &node));
        run.end(Some(fault.with(backtrace())));
    }
    true
}

fn describe(info: &PanicHookInfo<'_>, node: &Node) -> String {
    let payload = info.payload();
    let message = (payload.downcast_ref::<&str>().copied())
        .or(payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("(no message)");
    let place = info.location().map_or(String::new(), |at| format!(" at {at}"));
    format!("{} panicked{place}: {message}", node.name())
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
