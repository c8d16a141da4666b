//! `cargo lab serve`: one server.

use std::io::{self, ErrorKind, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use clap_builder::{Arg, ArgAction, ArgMatches, Command, value_parser};
use contract::kv::{KvServer, ServerSetup};
use contract::{ApplySender, PeerId, PeerSetup, Persister};
use labrpc::{End, Server, remote};
use labrt::run::{self, Options};
use parking_lot::Mutex;

use super::Failure;
use crate::config::{self, Config};
use crate::redis::{self, Clerks, Service};
use crate::secret::{self, Secret};
use crate::tcp::handshake::Identity;
use crate::{Solution, console, disk, tcp};

/// What a server of `cargo lab cluster` prints once it listens.
pub const READY: &str = "[raftlab: listening]";
const STATE_INTERVAL: Duration = Duration::from_millis(50);

pub fn command() -> Command {
    Command::new("serve").about("Start or restart one server of a cluster").args([
        super::data_option("The folder that holds cluster.toml"),
        Arg::new("id")
            .long("id")
            .value_name("I")
            .help("Which server of cluster.toml, counted from 0")
            .required(true)
            .value_parser(value_parser!(u8)),
        Arg::new("child").long("child").action(ArgAction::SetTrue).hide(true),
    ])
}

pub fn serve(solution: Solution, arguments: &ArgMatches) -> Result<(), Failure> {
    let folder: PathBuf = arguments.get_one("data").cloned().expect("clap demands it");
    let me: u8 = *arguments.get_one("id").expect("clap demands it");
    let is_child = arguments.get_flag("child");
    if is_child {
        std::thread::spawn(exit_with_parent);
    }
    // Otherwise a limit on the size of files would end the process without a message.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())
        .context("cannot handle signals")?;
    start_logger(me);

    // Clerks draw their ids from this seed, so no two processes may ever have the same.
    let mut options = Options::real(u64::from_le_bytes(secret::random()));
    options.time_limit = Duration::MAX;
    let outcome = run::run(options, move || {
        let node = labrt::node::Node::new(&format!("S{me}"));
        let main = node.spawn(move || Process::open(&folder, me, is_child)?.run(solution));
        // A panic has become the run's result already.
        main.join().unwrap_or(Ok(()))
    });
    match outcome.result {
        Ok(result) => result,
        Err(fault) => Err(Failure::Server(fault.to_string())),
    }
}

/// `cargo lab cluster` holds the other end of stdin, which closes however that process ends.
fn exit_with_parent() {
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    std::process::exit(0);
}

fn start_logger(me: u8) {
    env_logger::Builder::from_env(env_logger::Env::new().default_filter_or("off"))
        .format(move |out, record| writeln!(out, "S{me}: {}", record.args()))
        .init();
}

/// What a server needs of the operating system.
struct Process {
    config: Config,
    identity: Identity,
    persister: Persister,
    peer_port: TcpListener,
    client_port: TcpListener,
    is_child: bool,
}

impl Process {
    fn open(folder: &Path, me: u8, is_child: bool) -> Result<Process, Failure> {
        let config = Config::load(folder)?;
        let servers = config.servers.len() as u8;
        let Some(addresses) = config.servers.get(usize::from(me)) else {
            let (file, last) = (folder.join(config::FILE), servers - 1);
            return Err(anyhow!("--id is {me}, but {} has 0 to {last}", file.display()).into());
        };
        let secret = Secret::load_or_create(folder)?;

        let path = folder.join(format!("server-{me}"));
        let owner = format!("S{me} of {servers} in the cluster {}", config.name);
        let persister = disk::open(&path, &owner).map_err(|error| {
            let message = format!("S{me} cannot use {}: {error}", path.display());
            match error {
                disk::Error::Damaged { .. } | disk::Error::Missing(_) | disk::Error::Io(_) => {
                    Failure::Server(message)
                }
                _ => Failure::Usage(anyhow!(message)),
            }
        })?;
        let peer_port = listen(&addresses.peers).with_context(|| format!("S{me}, for peers"))?;
        let client_port =
            listen(&addresses.clients).with_context(|| format!("S{me}, for clients"))?;
        let identity = Identity { cluster: config.name.clone(), servers, me, secret };
        Ok(Process { config, identity, persister, peer_port, client_port, is_child })
    }

    /// Starts the solution and serves. It returns only if it cannot.
    fn run(self, solution: Solution) -> Result<(), Failure> {
        let Identity { me, servers, .. } = self.identity;
        let rpc = remote::server();
        let peers = self.ends(&rpc);
        // Clerks have connections of their own, so that heartbeats do not queue behind commands.
        let clerk_ends = self.ends(&rpc);

        let (sender, applies) = ApplySender::channel();
        let raft =
            PeerSetup::new(PeerId(me.into()), peers, rpc.clone(), self.persister.clone(), sender);
        let server =
            (solution.server)(ServerSetup::new(raft, applies, self.config.snapshot_threshold));

        let address = self.client_port.local_addr().context("cannot find the clients' port")?;
        let asks_for_secret = self.config.asks_for_secret(address);
        let (persister, max_stored) = (self.persister, self.config.max_stored);
        let is_full = || persister.state_size() + persister.snapshot_size() >= max_stored;
        let service = Arc::new(Service {
            id: me,
            servers,
            secret: asks_for_secret.then(|| self.identity.secret.clone()),
            timeout: self.config.timeout,
            clerks: Clerks::new(move || (solution.clerk)(clerk_ends.clone())),
            state: Mutex::new(server.state()),
            is_full: AtomicBool::new(is_full()),
        });
        tcp::serve(self.peer_port, self.identity, rpc);
        redis::serve(self.client_port, service.clone());

        if self.is_child {
            console::print(READY);
        } else {
            let pid = std::process::id();
            console::print(format_args!("S{me} (pid {pid}) takes clients on {address}."));
            if asks_for_secret {
                console::print("They must give the file `secret` with AUTH. Nothing is encrypted.");
            }
        }
        follow_state(&*server, &service, &is_full, !self.is_child)
    }

    fn ends(&self, own_server: &Server) -> Vec<End> {
        let mut ends = Vec::new();
        for (id, addresses) in (0..).zip(&self.config.servers) {
            if id == self.identity.me {
                ends.push(tcp::local_end(own_server));
            } else {
                ends.push(tcp::end(&self.identity, id, &addresses.peers));
            }
        }
        ends
    }
}

/// Listens on `address`. An error says what to do.
pub fn listen(address: &str) -> Result<TcpListener> {
    TcpListener::bind(address).map_err(|error| {
        let advice = match error.kind() {
            ErrorKind::AddrInUse => "; is this cluster, or a real Redis, running already?",
            ErrorKind::AddrNotAvailable => "; that is not an address of this machine",
            _ => "",
        };
        anyhow!("cannot listen on {address}: {error}{advice}")
    })
}

/// Keeps what `service` knows of its server up to date.
fn follow_state(
    server: &dyn KvServer,
    service: &Service,
    is_full: &dyn Fn() -> bool,
    prints_changes: bool,
) -> ! {
    let mut led = None;
    loop {
        let state = server.state();
        *service.state.lock() = state;
        service.is_full.store(is_full(), Ordering::Relaxed);
        let leads = state.is_leader.then_some(state.term.0);
        if prints_changes && leads != led {
            match leads {
                Some(term) => console::print(format_args!("S{} leads term {term}.", service.id)),
                None => console::print(format_args!("S{} no longer leads.", service.id)),
            }
        }
        led = leads;
        labrt::thread::sleep(STATE_INTERVAL);
    }
}
