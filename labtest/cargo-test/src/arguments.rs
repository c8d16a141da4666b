//! The arguments of Rust's own test harness, as far as they mean anything here.

use lexopt::prelude::*;

use crate::outcome::Error;

pub(crate) const HELP: &str = "\
Runs the graded tests. LAB_SEED, LAB_SEEDS, LAB_MODE, LAB_WATCHDOG, LAB_MEMORY, LAB_IN_PROCESS and
RUST_LOG say how.

Usage: cargo test -- [OPTIONS] [FILTERS]...

Arguments:
  [FILTERS]...  Only tests whose name holds one of these, such as 2A

Options:
      --exact             Filters must match the whole name
      --skip <FILTER>     Leave out tests whose name holds this
      --list              List the tests and run none
      --test-threads <N>  How many tests at once
  -q, --quiet             Print no line for a test that passes
      --nocapture         Show all that the solution prints, as it comes
      --show-output       Show the end of what a passing test printed, too
  -h, --help              Print help";

/// Each field stands for the option in [`HELP`].
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Arguments {
    pub filters: Vec<String>,
    pub exact: bool,
    pub skip: Vec<String>,
    pub list: bool,
    pub test_threads: Option<u16>,
    pub quiet: bool,
    /// No graded test is ignored, so this selects none.
    pub ignored: bool,
    pub nocapture: bool,
    pub show_output: bool,
    pub help: bool,
}

impl Arguments {
    pub(crate) fn parse(mut parser: lexopt::Parser) -> Result<Arguments, Error> {
        let mut arguments = Arguments::default();
        match arguments.read(&mut parser) {
            Ok(()) => Ok(arguments),
            Err(error) => Err(Error::Usage(format!("{error}\n\n{HELP}"))),
        }
    }

    fn read(&mut self, parser: &mut lexopt::Parser) -> Result<(), lexopt::Error> {
        while let Some(argument) = parser.next()? {
            match argument {
                Value(filter) => self.filters.push(filter.string()?),
                Long("exact") => self.exact = true,
                Long("skip") => self.skip.push(parser.value()?.string()?),
                Long("list") => self.list = true,
                Long("test-threads") => {
                    self.test_threads = Some(parser.value()?.parse_with(threads)?)
                }
                Long("quiet") | Short('q') => self.quiet = true,
                Long("ignored") => self.ignored = true,
                Long("nocapture" | "no-capture") => self.nocapture = true,
                Long("show-output") => self.show_output = true,
                Long("help") | Short('h') => self.help = true,
                // Editors and other runners pass these. Output is never coloured.
                Long("include-ignored") => {}
                Long("format" | "color") => drop(parser.value()?),
                _ => return Err(argument.unexpected()),
            }
        }
        Ok(())
    }
}

fn threads(text: &str) -> Result<u16, &'static str> {
    match text.parse() {
        Ok(count @ 1..=1024) => Ok(count),
        _ => Err("--test-threads takes a number from 1 to 1024"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Arguments, String> {
        Arguments::parse(lexopt::Parser::from_args(line.split(' '))).map_err(|it| it.to_string())
    }

    #[test]
    fn what_cargo_and_editors_pass_is_understood() {
        let line = "2A --exact --color never --format=terse -q --skip=a --skip b --nocapture \
                    --no-capture --include-ignored --test-threads 3 2B";
        let expected = Arguments {
            filters: vec!["2A".into(), "2B".into()],
            exact: true,
            skip: vec!["a".into(), "b".into()],
            test_threads: Some(3),
            quiet: true,
            nocapture: true,
            ..Arguments::default()
        };
        assert_eq!(parse(line), Ok(expected));
    }

    #[test]
    fn a_wrong_option_is_named() {
        for (line, name) in
            [("--seed 3", "--seed"), ("--skip", "--skip"), ("--test-threads=0", "--test-threads")]
        {
            let error = parse(line).unwrap_err();
            assert!(error.lines().next().unwrap().contains(name), "{error}");
        }
    }
}
