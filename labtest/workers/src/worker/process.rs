//! A worker process, from outside.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, PipeReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use super::limits::{SILENCE, Usage};
use super::printer::{Echo, Stream};
use super::serve::{FLAG, Order};
use crate::supervision::{Ending, Listener, MARKER, Piece, Record};

/// After a read of output that is shorter than this, more is left to gather for [`GATHER`]. To be
/// woken for each line would cost several times as much as printing it.
const SHORT_READ: usize = 4096;
const GATHER: Duration = Duration::from_micros(200);

/// A stray thread can keep standard error locked, so the wait for its last bytes has an end.
const LONGEST_CATCH_UP: Duration = Duration::from_secs(5);

/// Dropping it ends the process.
pub(super) struct Worker {
    child: Child,
    /// What the process has written, and on which of its streams.
    written: Receiver<(Stream, Vec<u8>)>,
    /// Whether its standard error has a pipe of its own.
    has_errors_apart: bool,
    pub listener: Listener,
    /// Whether it has ever taken an order, and so is known to work.
    is_working: bool,
    /// Whether its last run has made it unfit for another.
    pub is_spent: bool,
}

impl Worker {
    /// Starts this program again. Unless its errors are wanted `apart`, they share a pipe with its
    /// output, which keeps the two in order.
    pub(super) fn start(apart: bool) -> io::Result<Worker> {
        let (sender, written) = mpsc::sync_channel(16);
        let (reader, output) = io::pipe()?;
        forward(reader, Stream::Output, sender.clone())?;
        let errors = if apart {
            let (reader, errors) = io::pipe()?;
            forward(reader, Stream::Errors, sender)?;
            errors
        } else {
            output.try_clone()?
        };
        let child = Command::new(this_program()?)
            .args(std::env::args_os().skip(1))
            .arg(FLAG)
            .stdin(Stdio::piped())
            .stdout(output)
            .stderr(errors)
            .spawn()?;
        let token = format!("{:016x}", RandomState::new().hash_one(child.id()));
        let listener = Listener::new(&token);
        let mut worker = Worker {
            child,
            written,
            has_errors_apart: apart,
            listener,
            is_working: false,
            is_spent: false,
        };
        worker.send(&token);
        Ok(worker)
    }

    fn send(&mut self, line: &str) {
        if let Some(input) = &mut self.child.stdin {
            // If the process has died, the wait for its answer finds that out.
            let _ = input.write_all(format!("{line}\n").as_bytes());
        }
    }

    /// Has the worker carry out `order`. Returns its answer, or how it ended without one.
    pub(super) fn ask(
        &mut self,
        order: &impl serde::Serialize,
        usage: &mut Usage<'_>,
        echo: &mut Echo<'_>,
    ) -> io::Result<Result<Record, Ending>> {
        self.send(&serde_json::to_string(order)?);
        // A run that waits between two orders is sampled meanwhile.
        let mut has_begun = false;
        let ending = loop {
            let pieces = match self.written.recv_timeout(SILENCE) {
                Ok((Stream::Output, bytes)) => self.listener.hear(&bytes),
                Ok((Stream::Errors, bytes)) => {
                    self.listener.note_output(&bytes);
                    usage.note_output(bytes.len());
                    echo.output(Stream::Errors, bytes);
                    Vec::new()
                }
                Err(RecvTimeoutError::Disconnected) => break self.child.wait()?.into(),
                Err(RecvTimeoutError::Timeout) => {
                    usage.note_silence();
                    // A process that the solution started can keep the pipe open.
                    if self.child.try_wait()?.is_some() && usage.has_been_silent() {
                        break self.child.wait()?.into();
                    }
                    Vec::new()
                }
            };
            for piece in pieces {
                match piece {
                    Piece::Output(bytes) if self.is_working => {
                        usage.note_output(bytes.len());
                        echo.output(Stream::Output, bytes);
                    }
                    Piece::Output(_) => {}
                    Piece::Record(record) => match *record {
                        Record::Began => {
                            self.is_working = true;
                            has_begun = true;
                        }
                        Record::Seen(sample) if has_begun => usage.note_sample(&sample),
                        Record::Seen(_) | Record::Failing(_) | Record::Chose(_) => {}
                        Record::Log(line) => {
                            usage.note_output(line.len());
                            echo.log(line);
                        }
                        answer => {
                            self.read_last_errors(echo)?;
                            return Ok(Ok(answer));
                        }
                    },
                }
            }
            if let Some(ending) = usage.overrun(&self.listener) {
                break ending;
            }
        };
        if !self.is_working {
            let output = self.listener.output();
            return Err(io::Error::other(format!("it ended at once ({ending:?})\n{output}")));
        }
        Ok(Err(ending))
    }

    /// An answer can overtake what was written just before it to the other pipe. This passes that on.
    fn read_last_errors(&mut self, echo: &mut Echo<'_>) -> io::Result<()> {
        if !self.has_errors_apart {
            return Ok(());
        }
        self.send(&serde_json::to_string(&Order::MarkErrors)?);
        let deadline = Instant::now() + LONGEST_CATCH_UP;
        let time_left = || deadline.checked_duration_since(Instant::now());
        while let Some(Ok((stream, mut bytes))) =
            time_left().map(|it| self.written.recv_timeout(it))
        {
            // What still comes on standard output is a stray thread's, and belongs to no run.
            if stream == Stream::Output {
                self.listener.hear(&bytes);
                continue;
            }
            let mark = bytes.iter().rposition(|&byte| byte == MARKER);
            if let Some(mark) = mark {
                bytes.remove(mark);
            }
            if !bytes.is_empty() {
                echo.output(Stream::Errors, bytes);
            }
            if mark.is_some() {
                break;
            }
        }
        Ok(())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if the process has gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Passes on what comes through `pipe`, until it closes or nobody listens.
fn forward(
    mut pipe: PipeReader,
    stream: Stream,
    sender: SyncSender<(Stream, Vec<u8>)>,
) -> io::Result<()> {
    let pump = move || {
        let mut buffer = vec![0; 1 << 16];
        loop {
            let bytes = match pipe.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Ok(0) | Err(_) => return,
                Ok(count) => &buffer[..count],
            };
            if sender.send((stream, bytes.to_vec())).is_err() {
                return;
            }
            if bytes.len() < SHORT_READ && !bytes.contains(&MARKER) {
                std::thread::sleep(GATHER);
            }
        }
    };
    std::thread::Builder::new().name("worker's pipe".into()).spawn(pump)?;
    Ok(())
}

fn this_program() -> io::Result<PathBuf> {
    let path = std::env::current_exe()?;
    // A build during a long run removes the file, but Linux can still start the old one.
    if cfg!(target_os = "linux") && !path.exists() {
        return Ok("/proc/self/exe".into());
    }
    Ok(path)
}
