//! Shows what workers print while they run, without ever making one wait for the reader.

use std::io::{self, Write};
use std::sync::mpsc::{self, Sender};

/// One of the two streams that a process prints to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stream {
    Output,
    Errors,
}

/// What becomes of a solution's output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Capture {
    /// Only the end of it is shown, and only if the run fails.
    On,
    /// It is shown as it comes.
    Off,
    /// The same, all on standard error, because standard output holds JSON.
    OffToErrors,
}

impl Capture {
    /// Whether a worker's two streams must be kept apart, at the price of their order.
    pub(super) fn keeps_streams_apart(self) -> bool {
        self == Capture::Off && !streams_lead_to_one_place()
    }
}

#[cfg(unix)]
fn streams_lead_to_one_place() -> bool {
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::fs::MetadataExt;
    let place = |stream: BorrowedFd<'_>| {
        let metadata = std::fs::File::from(stream.try_clone_to_owned().ok()?).metadata().ok()?;
        Some((metadata.dev(), metadata.ino()))
    };
    place(io::stdout().as_fd()) == place(io::stderr().as_fd())
}

#[cfg(not(unix))]
fn streams_lead_to_one_place() -> bool {
    use std::io::IsTerminal;
    io::stdout().is_terminal() && io::stderr().is_terminal()
}

enum Job {
    Print(Stream, Vec<u8>),
    /// Answered once all earlier jobs are done.
    Confirm(Sender<()>),
}

/// A queue of any length, and the thread that prints it.
pub(super) struct Printer(Sender<Job>);

impl Printer {
    pub(super) fn start() -> io::Result<Printer> {
        let (sender, jobs) = mpsc::channel();
        std::thread::Builder::new().name("printer".into()).spawn(move || {
            for job in jobs {
                // If the reader has gone, the command finds that out at its own next line.
                let _ = match job {
                    Job::Print(Stream::Output, bytes) => {
                        io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush())
                    }
                    Job::Print(Stream::Errors, bytes) => io::stderr().write_all(&bytes),
                    Job::Confirm(done) => done.send(()).map_err(io::Error::other),
                };
            }
        })?;
        Ok(Printer(sender))
    }

    fn add(&self, job: Job) {
        self.0.send(job).expect("the printer's thread lives as long as its queue");
    }
}

/// Passes on the output of one run. Dropping it waits until all has been printed.
pub(super) struct Echo<'a> {
    printer: &'a Printer,
    capture: Capture,
    /// Printed before the first output, if there is any.
    heading: Option<String>,
    has_printed: bool,
    /// The stream on which the last line has no end yet.
    unfinished: Option<Stream>,
}

impl<'a> Echo<'a> {
    pub(super) fn new(printer: &'a Printer, capture: Capture, heading: String) -> Echo<'a> {
        Echo { printer, capture, heading: Some(heading), has_printed: false, unfinished: None }
    }

    pub(super) fn output(&mut self, stream: Stream, bytes: Vec<u8>) {
        let stream = match self.capture {
            Capture::On => return,
            Capture::Off => stream,
            Capture::OffToErrors => Stream::Errors,
        };
        if let Some(heading) = self.heading.take() {
            self.print(stream, format!("---- {heading} ----\n").into());
        }
        self.unfinished = (!bytes.ends_with(b"\n")).then_some(stream);
        self.print(stream, bytes);
    }

    /// `RUST_LOG` has asked for this line, so it is never captured.
    pub(super) fn log(&mut self, line: String) {
        self.print(Stream::Errors, (line + "\n").into());
    }

    fn print(&mut self, stream: Stream, bytes: Vec<u8>) {
        self.has_printed = true;
        self.printer.add(Job::Print(stream, bytes));
    }
}

impl Drop for Echo<'_> {
    fn drop(&mut self) {
        if let Some(stream) = self.unfinished {
            self.print(stream, "\n".into());
        }
        if self.has_printed {
            let (done, confirmed) = mpsc::channel();
            self.printer.add(Job::Confirm(done));
            let _ = confirmed.recv();
        }
    }
}
