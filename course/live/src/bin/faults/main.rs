//! Kills, freezes and restarts real servers while clients work, and then checks what they saw.
//!
//! It runs `live-gallery` from its own folder, so `GALLERY` chooses the solution. The exit status is 1
//! if the history is wrong, and 2 if the run could not be finished.

mod workload;

use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Result, bail};
use clap::Parser;
use labrt::rand::Generator;
use linear::{Budget, Verdict};
use live_checks::{Cluster, wait_for};
use rustix::process::Signal;

use self::workload::Workload;

const CLIENTS: u64 = 6;
const ALL: [usize; 3] = [0, 1, 2];
/// A small threshold has every round take snapshots, and send them to restarted servers.
const SETTINGS: &str = "snapshot_threshold = 4000\ntimeout_ms = 1500";

#[derive(Parser)]
#[command(about = "Checks a cluster of real processes under SIGKILL, SIGSTOP and restarts")]
struct Options {
    /// How many faults to cause
    #[arg(long, default_value_t = 100)]
    rounds: usize,
    /// Seeds the victims and the operations, but not the timing
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(Clone, Copy)]
enum Fault {
    KillLeader,
    FreezeLeader,
    /// A follower misses some writes. All are killed, and the only other follower comes back last.
    KillAllInTurn,
    KillAllAtOnce,
    FreezeOneAndKillAnother,
}

const FAULTS: [Fault; 5] = [
    Fault::KillLeader,
    Fault::FreezeLeader,
    Fault::KillAllInTurn,
    Fault::KillAllAtOnce,
    Fault::FreezeOneAndKillAnother,
];

fn main() -> ExitCode {
    match check(&Options::parse()) {
        Ok(passed) => ExitCode::from(u8::from(!passed)),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn check(options: &Options) -> Result<bool> {
    let program = std::env::current_exe()?.with_file_name("live-gallery");
    let mut cluster = Cluster::new(&program, 3, SETTINGS)?;
    cluster.start_all()?;
    let ports = ALL.map(|id| cluster.port(id));
    let workload = &Workload::default();
    let mut random = Generator::new(options.seed);
    thread::scope(|scope| {
        for _ in 0..CLIENTS {
            let random = Generator::new(random.range(0..u64::MAX));
            scope.spawn(move || workload.run_client(&ports, random));
        }
        let result = (0..options.rounds).try_for_each(|round| {
            workload.begin_round(round);
            cause(FAULTS[round % FAULTS.len()], &mut cluster, workload, &mut random)
        });
        workload.stop();
        result
    })?;
    let lost = workload.read_everything(&ports)?;
    cluster.kill(&ALL)?;

    println!("{} rounds: {}; {lost} acknowledged appends lost", options.rounds, workload.summary());
    match workload.check(Budget::default()) {
        Verdict::Linearizable => println!("the history is linearizable"),
        Verdict::NotLinearizable(violation) => {
            println!("the history is not linearizable: {violation}");
            return Ok(false);
        }
        undecided => bail!("the checker gave up: {undecided:?}"),
    }
    Ok(lost == 0)
}

/// Causes one fault and mends it. Whenever a majority runs, clients must get answers.
fn cause(
    fault: Fault,
    cluster: &mut Cluster,
    workload: &Workload,
    random: &mut Generator,
) -> Result<()> {
    let progress = || {
        let goal = workload.answered() + 100;
        wait_for("clients to get answers", || (workload.answered() >= goal).then_some(()))
    };
    progress()?;
    let leader = cluster.leader()?;
    let follower = (leader + random.range(1..=2)) % 3;
    match fault {
        Fault::KillLeader => {
            cluster.kill(&[leader])?;
            progress()?;
        }
        Fault::FreezeLeader => {
            cluster.signal(leader, Signal::STOP)?;
            progress()?;
            cluster.signal(leader, Signal::CONT)?;
        }
        Fault::KillAllInTurn => {
            cluster.kill(&[follower])?;
            progress()?;
            cluster.kill(&ALL)?;
            cluster.start(follower)?;
            cluster.start(leader)?;
            progress()?;
        }
        Fault::KillAllAtOnce => cluster.kill(&ALL)?,
        Fault::FreezeOneAndKillAnother => {
            cluster.signal(follower, Signal::STOP)?;
            cluster.kill(&[leader])?;
            thread::sleep(Duration::from_millis(random.range(0..2500)));
            cluster.signal(follower, Signal::CONT)?;
            progress()?;
        }
    }
    cluster.start_all()
}
