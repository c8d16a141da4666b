//! The supervisor's end of the stream.

use std::time::Duration;

use labrt::choice::Choice;

use super::ending::located;
use super::frames::{Decoder, Piece};
use super::tail::Tail;
use super::{Ending, FailureData, Overrun, Record, Sample};
use labtest_runner::Failure;

/// Follows the stream of one process, and remembers what would explain its sudden end.
pub struct Listener {
    decoder: Decoder,
    run: RunSoFar,
}

/// What is known of the run that began last.
#[derive(Default)]
struct RunSoFar {
    output: Tail,
    sample: Sample,
    failure: Option<FailureData>,
    printed_at_a_standstill: u64,
    choices: Vec<Choice>,
}

impl Listener {
    /// A listener for records that are marked with `token`.
    pub fn new(token: &str) -> Listener {
        Listener { decoder: Decoder::new(token), run: RunSoFar::default() }
    }

    /// Takes in the next bytes of the stream, and returns what they complete.
    pub fn hear(&mut self, bytes: &[u8]) -> Vec<Piece> {
        let pieces = self.decoder.feed(bytes);
        for piece in &pieces {
            match piece {
                Piece::Output(bytes) => self.note_output(bytes),
                Piece::Record(record) => self.note_record(record),
            }
        }
        pieces
    }

    /// Takes in bytes that the process printed on a stream without records.
    pub fn note_output(&mut self, bytes: &[u8]) {
        self.run.output.push(bytes);
        self.run.printed_at_a_standstill += bytes.len() as u64;
    }

    fn note_record(&mut self, record: &Record) {
        match record {
            Record::Began => self.run = RunSoFar::default(),
            Record::Seen(sample) => {
                if sample.clock != self.run.sample.clock {
                    self.run.printed_at_a_standstill = 0;
                }
                self.run.sample = sample.clone();
            }
            Record::Failing(failure) if self.run.failure.is_none() => {
                self.run.failure = Some(failure.clone());
            }
            Record::Log(line) => self.run.printed_at_a_standstill += line.len() as u64,
            Record::Chose(choices) => self.run.choices.extend(choices.iter().map(Choice::from)),
            _ => {}
        }
    }

    /// The end of what the run has printed.
    pub fn output(&self) -> String {
        self.run.output.text()
    }

    /// The bytes that the run has printed since its clock was last seen to move.
    pub fn printed_at_a_standstill(&self) -> u64 {
        self.run.printed_at_a_standstill
    }

    /// The choices that the run has told of.
    pub fn take_choices(&mut self) -> Vec<Choice> {
        std::mem::take(&mut self.run.choices)
    }

    /// What the run was last seen doing.
    pub fn sample(&self) -> &Sample {
        &self.run.sample
    }

    /// The run's failure, given that its process came to `ending` before the verdict.
    pub fn failure(&self, ending: &Ending) -> Failure {
        match &self.run.failure {
            Some(first) if !matches!(ending, Ending::Stopped(Overrun::Disk, _)) => {
                first.clone().into()
            }
            _ => ending.failure(&self.run.sample, &self.run.output.kept()),
        }
    }

    /// A process can die between two samples, and then nobody knows in which thread. If so, this
    /// is the time from which to follow a second run of the seed, thread by thread.
    pub fn time_to_follow_from(&self, ending: &Ending) -> Option<Duration> {
        let died = !matches!(ending, Ending::Stopped(..));
        (died && self.run.failure.is_none()).then_some(self.run.sample.clock)
    }

    /// Like [`failure`](Listener::failure), for such a second run.
    pub fn located_failure(&self, ending: &Ending) -> Failure {
        let failure = self.failure(ending);
        match self.time_to_follow_from(ending) {
            Some(_) => located(failure, &self.run.sample),
            None => failure,
        }
    }
}
