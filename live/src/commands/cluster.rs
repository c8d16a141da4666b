//! `cargo lab cluster`: a process for each server, and a running account of them.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use anyhow::Context;
use clap_builder::{Arg, ArgAction, ArgMatches, Command, value_parser};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::children::ServerProcess;
use super::watch::{self, Status};
use super::{Failure, prepare};
use crate::config::{Config, MAX_SERVERS};
use crate::console;
use crate::secret::{self, Secret};

const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub fn command() -> Command {
    Command::new("cluster").about("Run your key/value service as real processes").args([
        super::data_option("The folder for the servers' files. An old one is carried on with"),
        Arg::new("servers")
            .long("servers")
            .value_name("N")
            .help("How many servers a new cluster has [default: 3]")
            .value_parser(value_parser!(u8).range(1..=MAX_SERVERS as i64)),
        Arg::new("port")
            .long("port")
            .value_name("P")
            .help("Server i takes clients on port P + i [default: as before, or 6379]")
            .value_parser(value_parser!(u16).range(1..)),
        Arg::new("json")
            .long("json")
            .action(ArgAction::SetTrue)
            .help("Print each server's id, pid and port as JSON, and all else on stderr"),
    ])
}

pub fn cluster(arguments: &ArgMatches) -> Result<(), Failure> {
    let folder: &PathBuf = arguments.get_one("data").expect("clap demands it");
    let count = arguments.get_one::<u8>("servers").map(|&count| count.into());
    let config = prepare::prepare(folder, count, arguments.get_one("port").copied())?;
    let secret = Secret::load_or_create(folder)?;

    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, interrupted.clone()).context("cannot handle Ctrl-C")?;
    }
    let mut cluster = Cluster {
        folder: shell_word(folder),
        servers: Vec::new(),
        config,
        interrupted,
        json: arguments.get_flag("json"),
        began: Instant::now(),
    };
    cluster.start_servers(folder)?;
    if !cluster.is_interrupted() {
        cluster.print_instructions();
        cluster.watch(&secret)?;
    }
    cluster.stop_servers();
    Ok(())
}

struct Cluster {
    /// The data folder, as one types it.
    folder: String,
    config: Config,
    servers: Vec<Server>,
    interrupted: Arc<AtomicBool>,
    json: bool,
    began: Instant,
}

struct Server {
    /// The process that was started here, until it ends.
    process: Option<ServerProcess>,
    /// That process's id.
    first_pid: u32,
    /// `None` while the server does not answer.
    status: Option<Status>,
}

impl Cluster {
    fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// Returns when each server listens or has failed. One that fails leaves the others running.
    fn start_servers(&mut self, folder: &Path) -> Result<(), Failure> {
        let mut processes = Vec::new();
        for id in 0..self.config.servers.len() {
            processes.push(ServerProcess::start(folder, id)?);
        }
        for (id, mut process) in processes.into_iter().enumerate() {
            while !process.listens() && process.ending().is_none() && !self.is_interrupted() {
                std::thread::sleep(POLL_INTERVAL);
            }
            let (pid, (_, port)) = (process.pid(), self.config.servers[id].for_clients());
            let mut status = None;
            if process.listens() {
                status = Some(Status { pid, leads: None });
                if self.json {
                    console::print(format_args!(r#"{{"id":{id},"pid":{pid},"port":{port}}}"#));
                }
                self.say(format_args!("S{id} (pid {pid}) takes clients on port {port}."));
            }
            self.servers.push(Server { process: Some(process), first_pid: pid, status });
        }
        Ok(())
    }

    fn print_instructions(&self) {
        let mut running = self.servers.iter().enumerate();
        let Some((id, Status { pid, .. })) = running.find_map(|(id, s)| Some((id, s.status?)))
        else {
            return;
        };
        let (folder, (host, port)) = (&self.folder, self.config.servers[id].for_clients());
        let mut cli = format!("redis-cli -p {port}");
        if host != "127.0.0.1" {
            cli += &format!(" -h {host}");
        }
        if watch::needs_secret(&self.config, id) {
            cli = format!("REDISCLI_AUTH=\"$(cat {folder}/{})\" {cli}", secret::FILE);
        }
        let kill = if cfg!(windows) { "taskkill /F /PID" } else { "kill -9" };
        self.say(format_args!(
            "\nIn another terminal:\n  \
             {cli} set greeting hello\n  \
             {cli} get greeting\n\
             To kill S{id}, and to start it again:\n  \
             {kill} {pid}\n  \
             cargo lab serve --data {folder} --id {id}\n\
             Ctrl-C here stops the servers above. Their data stays.\n"
        ));
    }

    /// Tells of every change, until Ctrl-C or until no server is left.
    fn watch(&mut self, secret: &Secret) -> Result<(), Failure> {
        let (sender, reports) = mpsc::channel();
        for id in 0..self.servers.len() {
            watch::start(self.config.clone(), secret.clone(), id, sender.clone());
        }
        while !self.is_interrupted() {
            let report = reports.recv_timeout(POLL_INTERVAL);
            self.report_endings();
            if let Ok((id, status)) = report {
                self.report_status(id, status);
            }
            if self.servers.iter().all(|server| server.process.is_none() && server.status.is_none())
            {
                return Err(Failure::Server(format!(
                    "no server is running. `cargo lab cluster --data {}` starts them all again.",
                    self.folder
                )));
            }
        }
        Ok(())
    }

    fn report_endings(&mut self) {
        for id in 0..self.servers.len() {
            let server = &mut self.servers[id];
            if let Some(ending) = server.process.as_mut().and_then(ServerProcess::ending) {
                server.process = None;
                server.status = None;
                let restart = format!("cargo lab serve --data {} --id {id}", self.folder);
                self.tell(format_args!("S{id} has ended ({ending}). To restart it: {restart}"));
            }
        }
    }

    fn report_status(&mut self, id: usize, new: Option<Status>) {
        let server = &mut self.servers[id];
        // An answer can arrive after the news that its process has ended.
        if server.process.is_none() && new.is_some_and(|new| new.pid == server.first_pid) {
            return;
        }
        let old = std::mem::replace(&mut server.status, new);
        let Some(Status { pid, leads }) = new else {
            if old.is_some() {
                self.tell(format_args!("S{id} does not answer."));
            }
            return;
        };
        if old.is_none_or(|old| old.pid != pid) {
            self.tell(format_args!("S{id} (pid {pid}) is back."));
        }
        if leads != old.and_then(|old| old.leads) {
            match leads {
                Some(term) => self.tell(format_args!("S{id} (pid {pid}) leads term {term}.")),
                None => self.tell(format_args!("S{id} no longer leads.")),
            }
        }
    }

    fn stop_servers(&mut self) {
        for (id, server) in std::mem::take(&mut self.servers).into_iter().enumerate() {
            if let (None, Some(Status { pid, .. })) = (server.process, server.status) {
                self.say(format_args!("S{id} (pid {pid}) was started elsewhere; stop it there."));
            }
        }
        self.say(format_args!("Stopped. The data is in {}.", self.folder));
    }

    /// Prints an event, with its time.
    fn tell(&self, event: impl Display) {
        self.say(format_args!("{:7.1} s  {event}", self.began.elapsed().as_secs_f64()));
    }

    fn say(&self, line: impl Display) {
        if self.json { console::note(line) } else { console::print(line) }
    }
}

/// A path, in quotes if a shell would need them.
fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) {
        return text.into_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
