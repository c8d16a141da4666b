//! Turns a panic on any thread of a run into that run's fault.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::panic::{self, PanicHookInfo};
use std::sync::Once;

use crate::fault::{Cause, Fault};
use crate::shared::node::Node;
use crate::{real, sim, unwind};

/// Takes the calling thread out of a run that is over, also from inside a destructor.
pub(crate) fn leave() -> ! {
    if sim::is_active() {
        sim::leave();
    }
    // A second panic would abort the process.
    while std::thread::panicking() {
        std::thread::park();
    }
    unwind::unwind()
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
    let of_real_thread = || Some((real::try_node()?, !unwind::has_begun()));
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
    let trace = Backtrace::capture();
    if trace.status() != BacktraceStatus::Captured {
        return Vec::new();
    }
    let text = trace.to_string();
    if std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value == "full") {
        return text.lines().map(String::from).collect();
    }
    program_frames(&text)
}

/// The lines of a backtrace without the frames of std and labrt, which are most of it.
fn program_frames(text: &str) -> Vec<String> {
    const LEFT_OUT: [&str; 6] = ["std::", "core::", "alloc::", "labrt::", "corosensei::", "__rust"];
    let mut kept = Vec::new();
    let mut lines = text.lines().peekable();
    while let Some(function) = lines.next() {
        let place = lines.next_if(|line| line.trim_start().starts_with("at "));
        let name = function.split_once(": ").map_or(function, |(_, name)| name);
        let name = name.trim_start_matches('<');
        if name.starts_with("labrt::sim::driver") || name.starts_with("labrt::real") {
            break;
        }
        let is_in_std = place.is_some_and(|place| place.contains("/rustc/"));
        if !is_in_std && !LEFT_OUT.iter().any(|prefix| name.starts_with(prefix)) {
            kept.push(function.to_owned());
            kept.extend(place.map(String::from));
        }
    }
    kept
}
