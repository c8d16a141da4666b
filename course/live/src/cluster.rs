//! Servers in a temporary folder, which can be started, killed and frozen one by one.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use live::config;
use live::redis::protocol::Reply;
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use crate::Client;

/// How long to wait for what must happen, on a machine that may be very busy.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Asks again and again until there is an answer.
pub fn wait_for<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> Result<T> {
    let began = Instant::now();
    while began.elapsed() < PATIENCE {
        if let Some(answer) = ask() {
            return Ok(answer);
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    bail!("waited {} s in vain for {what}", PATIENCE.as_secs())
}

/// The first of up to 10 free ports in a row. They are below those of outgoing connections.
pub fn free_ports(count: u16) -> u16 {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    loop {
        let block = (std::process::id() % 1000 * 37 + CALLS.fetch_add(1, Ordering::Relaxed)) % 1000;
        let first = 20_000 + 10 * block as u16;
        if (first..first + count).all(|port| TcpListener::bind(("127.0.0.1", port)).is_ok()) {
            return first;
        }
    }
}

/// Sends a signal to a process.
pub fn signal(pid: u32, signal: Signal) -> Result<()> {
    let Some(pid) = Pid::from_raw(pid as i32) else { bail!("{pid} is no process") };
    Ok(kill_process(pid, signal)?)
}

/// A cluster on loopback. Dropping it kills its servers.
pub struct Cluster {
    program: PathBuf,
    folder: TempDir,
    first_port: u16,
    servers: Vec<Option<Child>>,
}

impl Cluster {
    /// Writes the files of up to 5 servers that run `program`, with `settings` in cluster.toml.
    pub fn new(program: &Path, count: u16, settings: &str) -> Result<Cluster> {
        let (folder, first_port) = (tempfile::tempdir()?, free_ports(2 * count));
        let mut text = format!("name = 'test'\n{settings}\n");
        for id in 0..count {
            let clients = format!("127.0.0.1:{}", first_port + id);
            let peers = format!("127.0.0.1:{}", first_port + count + id);
            text += &format!("[[server]]\nclients = '{clients}'\npeers = '{peers}'\n");
        }
        fs::write(folder.path().join(config::FILE), text)?;
        let servers = (0..count).map(|_| None).collect();
        Ok(Cluster { program: program.to_owned(), folder, first_port, servers })
    }

    /// The data folder.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// A server's port for clients.
    pub fn port(&self, id: usize) -> u16 {
        self.first_port + id as u16
    }

    /// A server's port for peers.
    pub fn peer_port(&self, id: usize) -> u16 {
        self.port(self.servers.len() + id)
    }

    /// A patient client of a server.
    pub fn client(&self, id: usize) -> Result<Client> {
        Client::connect(self.port(id), PATIENCE)
    }

    /// What the servers have printed on stderr.
    pub fn log(&self) -> String {
        fs::read_to_string(self.folder().join("log")).unwrap_or_default()
    }

    /// Starts each server that is not running.
    pub fn start_all(&mut self) -> Result<()> {
        for id in 0..self.servers.len() {
            if self.servers[id].is_none() {
                self.start(id)?;
            }
        }
        Ok(())
    }

    /// Starts a server, and waits until it listens.
    pub fn start(&mut self, id: usize) -> Result<()> {
        self.start_with(Command::new(&self.program), id)
    }

    /// The same, through a command that ends in the program.
    pub fn start_with(&mut self, mut command: Command, id: usize) -> Result<()> {
        let log = File::options().create(true).append(true).open(self.folder().join("log"))?;
        // With --child it ends when this process does.
        command.args(["serve", "--child", "--id", &id.to_string(), "--data"]).arg(self.folder());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log).spawn()?;
        let stdout = child.stdout.take().expect("it is piped");
        self.servers[id] = Some(child);
        let listens = BufReader::new(stdout).lines().next().is_some();
        ensure!(listens, "S{id} did not start:\n{}", self.log());
        Ok(())
    }

    /// Sends a signal to a running server.
    pub fn signal(&self, id: usize, which: Signal) -> Result<()> {
        let Some(child) = &self.servers[id] else { bail!("S{id} is not running") };
        signal(child.id(), which)
    }

    /// Sends SIGKILL to some servers, all at once, and waits for their ends.
    pub fn kill(&mut self, ids: &[usize]) -> Result<()> {
        for &id in ids {
            if let Some(child) = &mut self.servers[id] {
                child.kill()?;
            }
        }
        for &id in ids {
            if let Some(mut child) = self.servers[id].take() {
                let status = child.wait()?;
                ensure!(status.code().is_none(), "S{id} had ended by itself:\n{}", self.log());
            }
        }
        Ok(())
    }

    /// Waits for a server to end by itself.
    pub fn wait_for_end(&mut self, id: usize) -> Result<ExitStatus> {
        let status = wait_for("a server to end", || self.servers[id].as_mut()?.try_wait().ok()?)?;
        self.servers[id] = None;
        Ok(status)
    }

    /// Waits until a server says that it leads.
    pub fn leader(&self) -> Result<usize> {
        let leads = |id: &usize| match self.client(*id).and_then(|mut client| client.ask(&["INFO"]))
        {
            Ok(Reply::Bulk(info)) => String::from_utf8_lossy(&info).contains("role:leader"),
            _ => false,
        };
        let running = || (0..self.servers.len()).filter(|&id| self.servers[id].is_some());
        wait_for("a leader", || running().find(leads))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for child in self.servers.iter_mut().flatten() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}
