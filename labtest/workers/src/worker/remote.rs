//! A worker for a program that has orders of its own, such as "go on for 10 ms".

use std::time::Duration;

use labtest_runner::Failure;
use serde::Serialize;

use super::limits::{Limits, Usage};
use super::printer::{Capture, Echo, Printer};
use super::process::Worker;
use super::{Error, unexpected};
use crate::supervision::Record;

/// One worker, under the usual limits. It [takes orders](super::take_orders), and tells
/// [`Record::Began`] before it carries one out and [`Record::Answer`] after. Dropping it ends it.
pub struct Remote {
    worker: Worker,
    limits: Limits,
    capture: Capture,
    printer: Printer,
}

/// How a worker was lost.
pub struct Lost {
    /// What its run did to it.
    pub failure: Failure,
    /// If nobody saw in which thread: the time from which to follow a second run.
    pub follow_from: Option<Duration>,
}

impl Remote {
    /// Starts this program again.
    pub fn start(limits: Limits, capture: Capture) -> Result<Remote, Error> {
        let worker = Worker::start(capture.keeps_streams_apart())?;
        Ok(Remote { worker, limits, capture, printer: Printer::start()? })
    }

    /// Has `order` carried out. If it `follows` each switch of threads, a failure names its thread.
    pub fn ask(
        &mut self,
        order: &impl Serialize,
        follows: bool,
    ) -> Result<Result<String, Lost>, Error> {
        let mut echo = Echo::new(&self.printer, self.capture, "output".into());
        let ending = match self.worker.ask(order, &mut Usage::new(&self.limits), &mut echo)? {
            Ok(Record::Answer(answer)) => return Ok(Ok(answer)),
            Ok(other) => return Err(unexpected(&other)),
            Err(ending) => ending,
        };
        let listener = &self.worker.listener;
        let failure =
            if follows { listener.located_failure(&ending) } else { listener.failure(&ending) };
        Ok(Err(Lost { failure, follow_from: listener.time_to_follow_from(&ending) }))
    }

    /// The end of what it printed during the last order.
    pub fn output(&self) -> String {
        self.worker.listener.output()
    }
}
