//! The `log` backend: lines carry the run's clock and the node's name, and go into the trace.

use std::io::Write;
use std::sync::OnceLock;

use labrt::node::Node;
use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::context::Context;
use crate::recording::event::{Kind, clipped};
use crate::supervisor;

struct Logger(env_logger::Logger);

static LOGGER: OnceLock<Logger> = OnceLock::new();

/// Installs the logger, once, and says whether `RUST_LOG` asks for anything.
pub fn install() -> bool {
    let mut fresh = false;
    let logger = LOGGER.get_or_init(|| {
        fresh = true;
        let mut builder =
            env_logger::Builder::from_env(env_logger::Env::new().default_filter_or("off"));
        builder.format(|out, record| writeln!(out, "{}", record.args()));
        Logger(builder.build())
    });
    if fresh && log::set_logger(logger).is_ok() {
        // The arguments of a log line may lock or read the clock. They are evaluated whatever
        // RUST_LOG says, so that turning logs on never changes the run that a seed gives.
        log::set_max_level(LevelFilter::Trace);
    }
    logger.0.filter() > LevelFilter::Off
}

/// Prints a line about `lane`, if `RUST_LOG` lets it through.
pub(crate) fn print(level: Level, target: &str, lane: &str, text: &dyn std::fmt::Display) {
    let Some(Logger(inner)) = LOGGER.get() else { return };
    if !inner.enabled(&Metadata::builder().level(level).target(target).build()) {
        return;
    }
    let clock = labrt::run::elapsed().as_secs_f64();
    let line = format!("{clock:10.6} s  {lane:<4} {text}");
    let emit = |record: &Record<'_>| match supervisor::get() {
        None => inner.log(record),
        Some(supervisor) if inner.matches(record) => supervisor.log(&line),
        Some(_) => {}
    };
    emit(&Record::builder().level(level).target(target).args(format_args!("{line}")).build());
}

impl Log for Logger {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let context = Context::current();
        if context.as_ref().is_some_and(|context| !context.is_watched()) {
            return;
        }
        labrt::run::unobserved(|| {
            let node = Node::current();
            if context.as_ref().is_none_or(|context| context.echo) {
                print(record.level(), record.target(), node.name(), record.args());
            }
            if let Some(context) = context.filter(|context| context.trace.is_some()) {
                let text = clipped(record.args());
                context.keep(node.name(), Kind::Log { level: record.level(), text });
            }
        });
    }

    fn flush(&self) {}
}
