//! Lines for the person who started the process. A closed terminal or pipe does not stop a server.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};

use parking_lot::Mutex;

/// Strangers can cause warnings, so there is an end to them.
const MAX_WARNINGS: usize = 100;

/// Prints a line on stdout.
pub fn print(line: impl Display) {
    let _ = io::stdout().write_all(format!("{line}\n").as_bytes());
}

/// Prints a line on stderr, in one write, since several processes share it.
pub fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Prints a warning, unless it has been printed before.
pub fn warn_once(warning: String) {
    static PRINTED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut printed = PRINTED.lock();
    if printed.len() < MAX_WARNINGS && printed.insert(warning.clone()) {
        drop(printed);
        note(format_args!("warning: {warning}"));
    }
}
