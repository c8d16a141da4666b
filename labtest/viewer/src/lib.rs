//! Draws a run as one web page, which opens from disk and loads nothing.
//!
//! Any lab gets a timeline of its messages, links, steps and log lines. One that also records
//! [roles](labtest_runner::trace::Kind::Role) or [slots](labtest_runner::trace::Kind::Slots) gets a view of its
//! machines' state.
//!
//! ```
//! use labtest_runner::{Setup, Test, step};
//!
//! let test = Test::new("hello_1A", "It says hello.", || step!("hello"));
//! let page = labtest_viewer::page(&test, &test.run(Setup::simulated(1).recorded()));
//! assert!(page.starts_with("<!doctype html>"));
//! ```

mod columns;
mod pack;

use std::path::{Path, PathBuf};
use std::{env, fs};

use labrt::run::Mode;
use serde_json::{Value, json};

use labtest_runner::trace::{Trace, Window};
use labtest_runner::{Failure, Run, Setup, Test};

/// A page shows this many events at most: the last ones up to the failure, or to the end.
const MAX_EVENTS: usize = 750_000;

/// The style that another page needs for the [shared modules](script_with).
#[doc(hidden)]
pub const BASE_STYLE: &str = include_str!("base.css");

/// The modules that other pages draw with too.
const SHARED_MODULES: &[&str] = &[
    include_str!("script/util.js"),
    include_str!("script/slots.js"),
    include_str!("script/report.js"),
];

/// The script's other modules, each after those that it imports.
const MODULES: &[&str] = &[
    include_str!("script/columns.js"),
    include_str!("script/trace.js"),
    include_str!("script/groups.js"),
    include_str!("script/lanes.js"),
    include_str!("script/view.js"),
    include_str!("script/pen.js"),
    include_str!("script/labels.js"),
    include_str!("script/timeline.js"),
    include_str!("script/cluster.js"),
    include_str!("script/panels.js"),
    include_str!("script/controls.js"),
    include_str!("script/main.js"),
];

/// The page of a run of `test`. If the run was not [recorded](Setup::recorded), it holds only the
/// verdict.
pub fn page(test: &Test, run: &Run) -> String {
    draw(test, run.setup, run.failure.as_ref(), run.trace.as_ref())
}

/// The page of a run that is given in its parts.
#[doc(hidden)]
pub fn draw(test: &Test, setup: Setup, failure: Option<&Failure>, trace: Option<&Trace>) -> String {
    let empty = Trace::default();
    let window = Window::of(trace.unwrap_or(&empty), failure.map(|it| it.at), MAX_EVENTS);
    let heading = json!({
        "name": test.name,
        "about": test.about,
        // A script's numbers have only 53 bits.
        "seed": setup.seed.to_string(),
        "real": setup.mode == Mode::Real,
        "recorded": trace.is_some(),
        "leftOut": window.left_out,
        "limit": MAX_EVENTS,
        "failure": failure.map(verdict),
    });
    // With no `<` left, no text can end the element that holds it.
    let heading = heading.to_string().replace('<', "\\u003c");
    format!(
        include_str!("page.html"),
        style = [BASE_STYLE, include_str!("page.css")].concat(),
        heading = heading,
        events = pack::pack(window.events()),
        script = script_with(MODULES),
    )
}

/// A failure as `script/report.js` reads it.
#[doc(hidden)]
pub fn verdict(failure: &Failure) -> Value {
    let Failure { rule, at, what, evidence, details, .. } = failure;
    let evidence: Vec<Value> = evidence
        .iter()
        .map(|it| json!({ "at": pack::micros(it.at), "lane": it.lane, "what": it.what }))
        .collect();
    json!({
        "rule": rule.id,
        "statement": rule.statement,
        "source": rule.source,
        "lookAt": rule.look_at,
        "at": pack::micros(*at),
        "what": what,
        "evidence": evidence,
        "details": details,
    })
}

/// The shared modules and `modules` as one. Each import is a line of its own, and no two modules
/// declare one name.
#[doc(hidden)]
pub fn script_with(modules: &[&str]) -> String {
    let lines = SHARED_MODULES.iter().chain(modules).flat_map(|module| module.lines());
    lines.filter(|line| !line.starts_with("import ")).flat_map(|line| [line, "\n"]).collect()
}

/// `lab/TEST-SEED.html` in the build folder that this program runs from, or else in `target`.
#[doc(hidden)]
pub fn usual_path(test: &Test, setup: Setup) -> PathBuf {
    let program = env::current_exe().unwrap_or_default();
    let build = program.ancestors().find(|folder| folder.join("CACHEDIR.TAG").is_file());
    let name = test.name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
    let real = if setup.mode == Mode::Real { "-real" } else { "" };
    build.unwrap_or(Path::new("target")).join(format!("lab/{name}-{}{real}.html", setup.seed))
}

/// Writes `page`, and returns its path as the user would type it.
#[doc(hidden)]
pub fn write(path: &Path, page: &str) -> Result<PathBuf, String> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, page))
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    Ok(as_typed(path))
}

/// `path` as the user would type it.
#[doc(hidden)]
pub fn as_typed(path: &Path) -> PathBuf {
    // Cargo runs a test in its package's folder, but PWD is still the user's.
    let near = env::var_os("PWD").and_then(|folder| path.strip_prefix(folder).ok());
    near.unwrap_or(path).to_owned()
}
