//! Watches a job from outside, and stops it when it overruns its budget.

use std::io::{ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, kill_process_group};

use super::usage::{self, Usage};
use super::{Ending, Job, Line, MAX_THREADS, Overrun};

/// How often a job is measured.
const TICK: Duration = Duration::from_millis(10);
/// A longer gap between two looks means that the grader itself was held up.
const LONGEST_GAP: Duration = Duration::from_millis(100);
/// However starved of processor time, a job ends after this many times its budget.
const PATIENCE: u32 = 50;

/// Kills the job's processes however the watch ends.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        if matches!(self.0.try_wait(), Ok(None)) {
            let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
            let _ = self.0.kill();
            let _ = self.0.wait();
        }
    }
}

pub fn run(
    mut command: Command,
    job: &Job<'_>,
    on_line: &mut dyn FnMut(&[u8]) -> Line,
) -> Result<Ending> {
    // A socket, because a process can open the reading end of its own pipe through /proc.
    let (mut output, theirs) = UnixStream::pair()?;
    output.set_read_timeout(Some(TICK))?;
    let (their_input, mut input) = std::io::pipe()?;
    input.write_all(job.input)?;
    drop(input);
    command.stdout(OwnedFd::from(theirs.try_clone()?)).stderr(OwnedFd::from(theirs));
    let child = command.stdin(their_input).process_group(0).spawn();
    let mut child = Running(child.context("cannot start a confined process")?);
    drop(command);

    let mut meter = Meter::new(child.0.id());
    let (mut line, mut printed) = (Vec::new(), 0);
    let mut buffer = vec![0; 1 << 16];
    let status = loop {
        match output.read(&mut buffer) {
            Ok(0) => match child.0.try_wait()? {
                Some(status) => break status,
                None => std::thread::sleep(TICK / 10),
            },
            Ok(count) => {
                for piece in buffer[..count].split_inclusive(|&byte| byte == b'\n') {
                    line.extend_from_slice(piece);
                    let Some(whole) = line.strip_suffix(b"\n") else { continue };
                    match on_line(whole) {
                        Line::Output => printed += line.len() as u64,
                        Line::Headway => printed = 0,
                        Line::Progress => {
                            printed = 0;
                            meter.restart();
                        }
                    }
                    line.clear();
                }
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(error) => return Err(error).context("cannot read a confined process's output"),
        }
        let flooded = printed.max(line.len() as u64) > job.budget.output;
        if let Some(overrun) =
            flooded.then_some(Overrun::Output).or_else(|| meter.overrun(job, &output))
        {
            return Ok(Ending::Stopped(overrun));
        }
    };
    if !line.is_empty() {
        on_line(&line);
    }
    // The folder is measured once more, so that the verdict does not depend on when the looks fell.
    if status.signal() == Some(libc::SIGXFSZ) || usage::is_overfull(job.folder, job.budget.disk) {
        return Ok(Ending::Stopped(Overrun::Disk));
    }
    Ok(status
        .code()
        .map_or_else(|| Ending::Signalled(status.signal().unwrap_or(0)), Ending::Exited))
}

/// Keeps a job's clock, which stands still while the job waits for a processor.
struct Meter {
    process: u32,
    restarted: Instant,
    last_look: Instant,
    processor_time: Duration,
    charged: Duration,
    /// Sleep, less what computing has made up for since.
    asleep: Duration,
}

impl Meter {
    fn new(process: u32) -> Self {
        let (now, zero) = (Instant::now(), Duration::ZERO);
        Meter {
            process,
            restarted: now,
            last_look: now,
            processor_time: zero,
            charged: zero,
            asleep: zero,
        }
    }

    fn restart(&mut self) {
        self.restarted = Instant::now();
        (self.charged, self.asleep) = (Duration::ZERO, Duration::ZERO);
    }

    fn overrun(&mut self, job: &Job<'_>, output: &UnixStream) -> Option<Overrun> {
        let gap = self.last_look.elapsed();
        if gap < TICK {
            return None;
        }
        self.last_look = Instant::now();
        let gap = gap.min(LONGEST_GAP);
        // Where nothing can be measured, all time counts as computing.
        let unknown = || Usage {
            processor_time: self.processor_time + gap,
            is_working: true,
            ..Usage::default()
        };
        let usage = usage::of_process(self.process).unwrap_or_else(unknown);
        let computed = usage.processor_time.saturating_sub(self.processor_time);
        // A job whose output has not been read yet may be waiting for the grader.
        let is_unread = rustix::io::ioctl_fionread(output).is_ok_and(|bytes| bytes > 0);
        let slept = if usage.is_working || is_unread { Duration::ZERO } else { gap };
        self.processor_time += computed;
        self.charged += computed + slept;
        self.asleep = (self.asleep + slept).saturating_sub(2 * computed);

        let budget = job.budget;
        let disk_left = budget.disk.checked_sub(usage::deleted_bytes(self.process));
        if usage.peak_memory > budget.memory {
            Some(Overrun::Memory)
        } else if usage.threads > MAX_THREADS {
            Some(Overrun::Threads)
        } else if disk_left.is_none_or(|bytes| usage::is_overfull(job.folder, bytes)) {
            Some(Overrun::Disk)
        } else if self.asleep > budget.sleep {
            Some(Overrun::Sleep)
        } else if self.charged > budget.time || self.restarted.elapsed() > budget.time * PATIENCE {
            Some(Overrun::Time)
        } else {
            None
        }
    }
}
