//! Checks a key/value history in a file for linearizability.
//!
//! ```text
//! cargo run -q -p labtest --example check_history -- FILE [--steps N]
//! ```
//!
//! Each line is one event, in real-time order, as Jepsen writes them:
//!
//! ```text
//! {:process 0, :type :invoke, :f :get, :key "k", :value nil}
//! {:process 0, :type :ok, :f :get, :key "k", :value "v"}
//! ```
//!
//! The exit status is 0 for linearizable, 1 for not, and 2 for anything else.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use labtest::linear::{Budget, OpId, StoreHistory, Verdict};

mod events;

use events::{Event, Function, Malformed, Stage};

/// Checks a key/value history for linearizability.
#[derive(Parser)]
#[command(name = "check_history")]
struct Options {
    /// The history, one event a line
    file: PathBuf,
    /// Give up on a key after this many steps of search [default: 1000000]
    #[arg(long)]
    steps: Option<u64>,
}

fn main() -> ExitCode {
    let Options { file, steps } = Options::parse();
    let budget = steps.map(Budget::steps).unwrap_or_default();
    let (status, text) = match std::fs::read(&file) {
        Ok(bytes) => judge(&bytes, budget),
        Err(error) => (2, format!("cannot be read: {error}")),
    };
    if status == 2 {
        eprintln!("{}: {text}", file.display());
    } else {
        // The status is the verdict, also if a reader such as `head` has gone.
        _ = writeln!(std::io::stdout(), "{text}");
    }
    ExitCode::from(status)
}

/// The exit status for a file, and what to say.
fn judge(file: &[u8], budget: Budget) -> (u8, String) {
    let events = match events::read(file) {
        Ok(events) if events.is_empty() => return (2, "there are no events in it".to_owned()),
        Ok(events) => events,
        Err(malformed) => return (2, malformed.to_string()),
    };
    let (history, lines) = match record(&events) {
        Ok(recorded) => recorded,
        Err(malformed) => return (2, malformed.to_string()),
    };
    match history.check(budget) {
        Verdict::Linearizable => (0, format!("linearizable: {} operations", lines.len())),
        Verdict::NotLinearizable(violation) => {
            let mut text = format!("not linearizable: key {:?}\n\n{violation}\n", violation.key);
            for &id in &violation.operations {
                let place = match lines[id.index()] {
                    (call, Some(end)) => format!("lines {call} to {end}"),
                    (call, None) => format!("line {call}, never returns"),
                };
                text += &format!("\n  {place:<24}  {}", history.describe(id));
            }
            (1, text)
        }
        Verdict::Undecided { key } => {
            (2, format!("undecided: the search on key {key:?} ran out of steps; raise --steps"))
        }
    }
}

/// The line of each operation's call, and of its return if it has one.
type Lines = Vec<(usize, Option<usize>)>;

fn record(events: &[Event]) -> Result<(StoreHistory, Lines), Malformed> {
    let ends = pair(events)?;
    let mut history = StoreHistory::new();
    let mut lines = Lines::new();
    let mut open: BTreeMap<usize, OpId> = BTreeMap::new();
    for event in events {
        let Event { line, process, ref key, ref value, .. } = *event;
        match event.stage {
            Stage::Invoke if ends.get(&line) == Some(&Stage::Fail) => {}
            Stage::Invoke => {
                let id = match event.function {
                    Function::Get => history.call_get(process, key),
                    Function::Put => history.call_put(process, key, value),
                    Function::Append => history.call_append(process, key, value),
                };
                open.insert(process, id);
                lines.push((line, None));
            }
            Stage::Ok => {
                let id = open[&process];
                match event.function {
                    Function::Get => history.finish_get(id, value),
                    Function::Put | Function::Append => history.finish_write(id),
                }
                lines[id.index()].1 = Some(line);
            }
            Stage::Fail | Stage::Info => {}
        }
    }
    Ok((history, lines))
}

/// Matches each end with its call, and tells how each call's line ends.
fn pair(events: &[Event]) -> Result<BTreeMap<usize, Stage>, Malformed> {
    let mut open = BTreeMap::new();
    let mut ends = BTreeMap::new();
    for event in events {
        let process = event.process;
        let problem = match (event.stage, open.remove(&process)) {
            (Stage::Invoke, None) => {
                open.insert(process, event);
                continue;
            }
            (Stage::Invoke, Some(call)) => {
                format!("process {process} is still in its operation of line {}", call.line)
            }
            (_, None) => format!("process {process} ends an operation that it has not invoked"),
            (stage, Some(call)) => {
                let echoes_value = stage == Stage::Ok && call.function != Function::Get;
                if (call.function, &call.key) == (event.function, &event.key)
                    && (!echoes_value || call.value == event.value)
                {
                    ends.insert(call.line, stage);
                    continue;
                }
                format!(
                    "this is not the operation that process {process} began on line {}",
                    call.line
                )
            }
        };
        return Err(Malformed { line: event.line, problem });
    }
    Ok(ends)
}

#[cfg(test)]
mod tests {
    use super::*;

    const PUT: &str =
        "{:process 0, :type :invoke, :f :put, :key \"é\", :value \"a, \\\"b\\\"}\"}\n";
    const GET: &str = "{:process 1, :type :invoke, :f :get, :key \"é\", :value nil}\n";

    fn put_then_get(put_ends: &str, read: &str) -> String {
        let got = GET.replace("invoke", "ok").replace("nil", read);
        [PUT, &PUT.replace("invoke", put_ends), GET, &got].concat()
    }

    fn run(file: impl AsRef<[u8]>) -> (u8, String) {
        judge(file.as_ref(), Budget::default())
    }

    #[test]
    fn the_way_a_write_ends_decides_what_may_be_read() {
        let written = r#""a,\u0020\"b\"}""#;
        for (end, if_seen, if_unseen) in [("ok", 0, 1), ("fail", 1, 0), ("info", 0, 0)] {
            assert_eq!(run(put_then_get(end, written)).0, if_seen, "{end}");
            assert_eq!(run(put_then_get(end, "\"\"")).0, if_unseen, "{end}");
        }
    }

    #[test]
    fn a_violation_gives_its_lines() {
        let (_, text) = run(put_then_get("ok", "nil"));
        assert!(text.contains("lines 1 to 2") && text.contains("lines 3 to 4"), "{text}");
    }

    #[test]
    fn line_ends_marks_and_empty_lines_change_nothing() {
        let plain = put_then_get("ok", "\"\"");
        let marked = format!("\u{feff}{plain}");
        let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(run(plain.replace('\n', "\r\n")), run(&plain));
        assert_eq!(run(plain.replace('\n', "\r")), run(&plain));
        assert_eq!(run(marked), run(&plain));
        assert_eq!(run(utf16), run(&plain));
        assert_eq!(run(plain.replace('\n', "\n\n \t\n")).0, 1);
    }

    #[test]
    fn a_malformed_line_is_named() {
        for (line, cause) in [
            ("process 1 gets", "begin with {"),
            ("{:process 1, :type :invoke, :f :get, :key \"k", "closing quote"),
            ("{:process 1, :type :invoke, :f :get, :key \"k\"", "closing }"),
            ("{:process 1, :type :invoke, :f :cas, :key \"k\"}", ":f is :cas"),
            ("{:process 1, :type :invoke, :f :get}", ":key is missing"),
            ("{:process -1, :type :invoke, :f :get, :key \"k\"}", ":process is -1"),
            ("{:process 1, :type :invoke, :f :put, :key \"k\", :value nil}", "needs a string"),
            ("{:process 1, :process 2}", "twice"),
            ("{:process 1, :type :ok, :f :get, :key \"k\", :value \"\"}", "has not invoked"),
            ("{:process 0, :type :ok, :f :put, :key \"é\", :value \"c\"}", "began on line 1"),
            (PUT, "still in its operation of line 1"),
        ] {
            let (status, text) = run(format!("{PUT}\n{line}"));
            assert_eq!(status, 2);
            assert!(text.starts_with("line 3: ") && text.contains(cause), "{text}");
        }
        assert_eq!(run(b"\n\n\xe9\n"), (2, "line 3: this is not UTF-8 text".to_owned()));
        assert_eq!(run("\n").0, 2);
    }

    #[test]
    fn undecided_is_neither_answer() {
        let file = [PUT, &PUT.replace("invoke", "ok")].concat().repeat(2).replace("put", "append");
        let file = file + GET + &GET.replace("invoke", "ok").replace("nil", r#""a, \"b\"}""#);
        let (status, text) = judge(file.as_bytes(), Budget::steps(0));
        assert_eq!(status, 2);
        assert!(text.starts_with("undecided"), "{text}");
    }
}
