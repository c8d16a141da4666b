//! Finds the places where a solution uses what the simulator cannot mirror, for its reports.
//!
//! std's clock, a thread-local or a static leaves no mark on a run but the harm that it does, so a
//! report could name only that harm. No verdict depends on what is found here: a suspect is
//! mentioned only in the report of a failure that it can cause.

mod source;

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use labtest_runner::{Class, Failure, rules};

/// Places that are kept for each habit.
const PLACES_KEPT: usize = 3;
/// A larger file is no handwritten source.
const LARGEST_FILE: u64 = 1 << 20;

/// Something of std's that does not work in a simulation as it does outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Habit {
    RealClock,
    RealThread,
    RealWait,
    ThreadLocal,
    ChangingStatic,
    HashOrder,
    EndsProcess,
}

/// One place with such a habit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Suspect {
    habit: Habit,
    /// File and line.
    place: String,
    /// What stands there, such as `std::time::Instant`.
    name: String,
}

/// The suspects in the Rust files below `folders`, which are given from `root`.
pub fn find(root: &Path, folders: &[&str]) -> Vec<Suspect> {
    let mut suspects = Vec::new();
    for folder in folders {
        search(root, folder, &mut suspects);
    }
    suspects
}

fn search(root: &Path, folder: &str, suspects: &mut Vec<Suspect>) {
    // What cannot be read costs only a hint.
    let mut entries: Vec<_> =
        fs::read_dir(root.join(folder)).into_iter().flatten().flatten().collect();
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let Ok(metadata) = entry.metadata() else { continue };
        let path = format!("{folder}/{}", entry.file_name().to_string_lossy());
        if metadata.is_dir() {
            search(root, &path, suspects);
        } else if path.ends_with(".rs")
            && !path.ends_with("/tests.rs")
            && metadata.len() <= LARGEST_FILE
            && let Ok(bytes) = fs::read(entry.path())
        {
            for (habit, line, name) in source::habits(&String::from_utf8_lossy(&bytes)) {
                let suspect = Suspect { habit, place: format!("{path}:{line}"), name };
                let kept = suspects.iter().filter(|other| other.habit == habit).count();
                if kept < PLACES_KEPT && !suspects.contains(&suspect) {
                    suspects.push(suspect);
                }
            }
        }
    }
}

/// Whether one of `suspects` starts a thread that the simulator does not know.
pub fn start_real_threads(suspects: &[Suspect]) -> bool {
    suspects.iter().any(|suspect| suspect.habit == Habit::RealThread)
}

/// A paragraph for each habit among `suspects` that can cause `failure`.
pub fn hints(suspects: &[Suspect], failure: &Failure, run_varies: bool) -> Vec<String> {
    let mut suspects: Vec<&Suspect> =
        suspects.iter().filter(|suspect| suspect.habit.can_cause(failure, run_varies)).collect();
    suspects.sort_by_key(|suspect| suspect.habit);
    let mut hints = Vec::new();
    for group in suspects.chunk_by(|a, b| a.habit == b.habit) {
        let mut hint = String::new();
        for Suspect { place, name, .. } in group {
            hint += &format!("A possible cause: {place} uses {name}.\n");
        }
        hints.push(hint + group[0].habit.advice());
    }
    hints
}

/// What a student is told of std's clock.
pub(crate) const REAL_CLOCK_ADVICE: &str = "\
    std's clock is the real one. It hardly moves during a simulated run, so a timeout that is\n\
    measured with it never fires. Use labrt::time::Instant, and labrt::rand for random numbers.";

/// What a student is told of statics.
pub(crate) const STATIC_ADVICE: &str = "\
    A static, a lazy one too, is shared by all servers, and keeps its value through a crash and\n\
    from one seed to the next. So a seed may fail only after others. Keep the state in your struct.";

impl Habit {
    fn can_cause(self, failure: &Failure, run_varies: bool) -> bool {
        let rule = failure.rule;
        let ends_process = [&rules::EARLY_EXIT, &rules::PROCESS_CRASH].contains(&rule);
        let is_unrelated =
            ends_process || rule == &rules::BOUNDED_STACK || rule.class == Class::Kit;
        match self {
            Habit::EndsProcess => ends_process,
            Habit::HashOrder => run_varies,
            Habit::RealWait => {
                run_varies || [&rules::USE_LABRT, &rules::WALL_CLOCK].contains(&rule)
            }
            Habit::RealClock => {
                run_varies
                    || !(is_unrelated || [&rules::NO_PANIC, &rules::NO_DEADLOCK].contains(&rule))
            }
            Habit::RealThread | Habit::ThreadLocal | Habit::ChangingStatic => !is_unrelated,
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Habit::RealClock => REAL_CLOCK_ADVICE,
            Habit::RealThread => {
                "The simulator does not know such a thread, and does not wait for it. Use labrt::thread."
            }
            Habit::RealWait => {
                "All simulated threads take turns on one real thread, so a wait of std's stops them all.\n\
                 Use labrt::thread::sleep, labrt::sync and labrt::channel."
            }
            Habit::ThreadLocal => {
                "All simulated threads of all servers run on one real thread, and so share its\n\
                 thread-locals. Keep the state in your struct, or in a local variable."
            }
            Habit::ChangingStatic => STATIC_ADVICE,
            Habit::HashOrder => "Its order differs from run to run. Use BTreeMap or BTreeSet.",
            Habit::EndsProcess => {
                "That ends every server and the test too. Return or panic instead."
            }
        }
    }
}
