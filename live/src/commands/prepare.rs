//! Gets the data folder of `cargo lab cluster` ready.

use std::fs;
use std::net::TcpListener;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::serve::listen;
use crate::config::{self, Addresses, Config};
use crate::disk::{self, Folder};
use crate::secret::random_hex;

const SERVERS: usize = 3;
const PORT: u16 = 6379;
/// From here on, Linux lends ports to outgoing connections, which could take a stopped server's.
const FIRST_EPHEMERAL_PORT: u16 = 32768;

/// Reads the folder's cluster.toml, writes one, or changes its clients' ports. If an address is in
/// use, nothing is written.
pub fn prepare(folder: &Path, servers: Option<usize>, port: Option<u16>) -> Result<Config> {
    let path = folder.join(config::FILE);
    let mut new_text = None;
    if path.exists() {
        let old = Config::load(folder)?;
        let count = old.servers.len();
        ensure!(
            servers.is_none_or(|servers| servers == count),
            "the cluster in {} has {count} servers; leave --servers out, or name a new folder",
            folder.display()
        );
        if let Some(first) = port {
            let ports = old.servers.iter().map(|server| server.for_clients().1);
            if !ports.eq(client_ports(first, count)?) {
                new_text = Some(config::with_client_ports(&fs::read(&path)?, first)?);
            }
        }
    } else {
        new_text = Some(new_file(port.unwrap_or(PORT), servers.unwrap_or(SERVERS))?);
    }

    let config = match &new_text {
        Some(text) => Config::parse(text.as_bytes()).context("that --port does not fit")?,
        None => Config::load(folder)?,
    };
    for (id, server) in config.servers.iter().enumerate() {
        listen(&server.clients).with_context(|| format!("S{id} needs another --port"))?;
        listen(&server.peers).with_context(|| format!("S{id}'s `peers` in {}", path.display()))?;
    }
    if let Some(text) = new_text {
        disk::create_folder(folder)
            .and_then(|()| disk::replace(&mut Folder::new(folder), config::FILE, text.as_bytes()))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(config)
}

fn client_ports(first: u16, count: usize) -> Result<impl Iterator<Item = u16>> {
    let last = first.checked_add(count as u16 - 1);
    let last =
        last.with_context(|| format!("--port {first} leaves no room for {count} servers"))?;
    Ok(first..=last)
}

/// Peers get the first free ports from 10,000 above the clients', as in a cluster of Redis.
fn new_file(first: u16, count: usize) -> Result<String> {
    let clients: Vec<u16> = client_ports(first, count)?.collect();
    let lowest = if first < 20_000 { first + 10_000 } else { 10_000 + first % 10_000 };
    let mut free = (lowest..FIRST_EPHEMERAL_PORT)
        .filter(|port| !clients.contains(port) && TcpListener::bind(("127.0.0.1", *port)).is_ok());
    let mut servers = Vec::new();
    for port in &clients {
        let peers = free.next().context("there is no free port for peers")?;
        servers.push(Addresses {
            clients: format!("127.0.0.1:{port}"),
            peers: format!("127.0.0.1:{peers}"),
        });
    }
    Ok(config::text(&format!("cluster-{}", random_hex::<4>()), &servers))
}
