//! The arguments that several commands of `cargo lab` take.

use std::path::PathBuf;

use clap_builder::{Arg, ArgAction, value_parser};

/// An option `--name` with no value.
pub(super) fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

/// An option `--name VALUE`.
pub(super) fn option(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help)
}

pub(super) fn filter() -> Arg {
    Arg::new("filter").value_name("FILTER").help("Only tests whose name holds this, such as 2A")
}

pub(super) fn test() -> Arg {
    let help = "A test's name, or a part of it that fits no other";
    Arg::new("test").value_name("TEST").required(true).help(help)
}

pub(super) fn real() -> Arg {
    switch("real", "Use real threads and real time")
}

pub(super) fn seed(help: &'static str) -> Arg {
    option("seed", "S", help).value_parser(value_parser!(u64))
}

pub(super) fn nocapture(help: &'static str) -> Arg {
    switch("nocapture", help).alias("no-capture")
}

pub(super) fn out(help: &'static str) -> Arg {
    option("out", "FILE", help).value_parser(value_parser!(PathBuf))
}
