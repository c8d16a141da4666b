//! `cluster.toml`: where the servers are.

use std::fs;
use std::net::{Ipv6Addr, SocketAddr};
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow, ensure};
use labtest_course::course::decode;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The file's name in the data folder.
pub const FILE: &str = "cluster.toml";
/// The most servers in a cluster.
pub const MAX_SERVERS: usize = 9;
const VERSION: u64 = 1;
const SNAPSHOT_THRESHOLD: u64 = 1 << 20;
const MAX_STORED: u64 = 64 << 20;
const TIMEOUT_MS: u64 = 5000;
const KEYS: [&str; 7] = [
    "version",
    "name",
    "snapshot_threshold",
    "max_stored",
    "timeout_ms",
    "require_secret",
    "server",
];

/// The settings that all servers of a cluster share.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    /// Tells this cluster from others.
    pub name: String,
    /// What the solution is given as its threshold for snapshots.
    pub snapshot_threshold: Option<usize>,
    /// The bytes of Raft state and snapshot at which a server refuses writes.
    pub max_stored: usize,
    /// How long a client's command may wait for its clerk.
    pub timeout: Duration,
    /// Whether clients must give the secret on loopback too.
    pub require_secret: bool,
    /// The servers, in the order of their ids.
    pub servers: Vec<Addresses>,
}

/// Where one server listens. Each is `HOST:PORT`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Addresses {
    /// For Redis's clients.
    pub clients: String,
    /// For the other servers.
    pub peers: String,
}

impl Addresses {
    /// The host and the port of `clients`.
    pub fn for_clients(&self) -> (&str, u16) {
        split_address(&self.clients).expect("it was checked when it was read")
    }
}

impl Config {
    /// Reads a file's bytes. An error names the line.
    pub fn parse(bytes: &[u8]) -> Result<Config> {
        let text = to_text(bytes)?;
        Source(&text).config()
    }

    /// Whether clients of a server that listens on `address` must give the secret.
    pub fn asks_for_secret(&self, address: SocketAddr) -> bool {
        self.require_secret || !address.ip().to_canonical().is_loopback()
    }

    pub(crate) fn load(folder: &Path) -> Result<Config> {
        let path = folder.join(FILE);
        ensure!(
            path.exists(),
            "there is no {}; `cargo lab cluster` writes one, or copy your cluster's there",
            path.display()
        );
        let bytes = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Config::parse(&bytes).with_context(|| path.display().to_string())
    }
}

/// The text of a new file.
pub fn text(name: &str, servers: &[Addresses]) -> String {
    let mut text = format!(
        "# All servers need the same copy of this file, and of the file `secret` beside it.\n\
         version = {VERSION}\n\
         name = \"{name}\"\n\n\
         # Bytes of Raft state at which a server should take a snapshot. 0 asks for none.\n\
         snapshot_threshold = {SNAPSHOT_THRESHOLD}\n\
         # Bytes of Raft state and snapshot at which a server refuses writes.\n\
         max_stored = {MAX_STORED}\n\
         # How long a client's command waits for a majority.\n\
         timeout_ms = {TIMEOUT_MS}\n\
         # Beyond loopback, clients must always give the secret. This demands it on loopback too.\n\
         require_secret = false\n\n\
         # The servers, from S0 on. For several machines, give each its own address.\n"
    );
    for Addresses { clients, peers } in servers {
        text += &format!("[[server]]\nclients = \"{clients}\"\npeers = \"{peers}\"\n\n");
    }
    text.pop();
    text
}

/// The text of a valid file, with the clients' ports counted from `first`. All else stays.
pub fn with_client_ports(bytes: &[u8], first: u16) -> Result<String> {
    let text = to_text(bytes)?;
    let source = Source(&text);
    let root = source.root()?;
    let mut changed = text.clone();
    // From the last to the first, so that the places of the others stay valid.
    for (id, (table, at)) in source.server_tables(&root)?.into_iter().enumerate().rev() {
        let (address, place) = source.address(table, "clients", at)?;
        let host = address.rsplit_once(':').unwrap_or_default().0;
        changed.replace_range(place, &format!("\"{host}:{}\"", usize::from(first) + id));
    }
    Ok(changed)
}

fn split_address(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    let port = port.parse().ok().filter(|&port| port != 0)?;
    if let Some(inner) = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        return inner.parse::<Ipv6Addr>().is_ok().then_some((inner, port));
    }
    let is_plain = host.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    (is_plain && !host.is_empty()).then_some((host, port))
}

/// A file that a group has passed round in a chat may have got no-break spaces on the way.
fn to_text(bytes: &[u8]) -> Result<String> {
    Ok(decode(bytes)?.replace('\u{a0}', " "))
}

type Place = Range<usize>;

/// A file's text. It is walked by hand, as serde's support in `toml` would have every student build
/// that crate twice.
struct Source<'a>(&'a str);

impl<'a> Source<'a> {
    fn config(&self) -> Result<Config> {
        let root = self.root()?;
        let version = self.number(&root, "version", 1..=u32::MAX.into())?.unwrap_or(VERSION);
        ensure!(
            version == VERSION,
            "it has version {version}, and this kit reads version {VERSION}; update the kit"
        );
        self.check_keys(&root, &KEYS)?;
        let threshold = self.number(&root, "snapshot_threshold", 0..=1 << 27)?;
        let threshold = threshold.unwrap_or(SNAPSHOT_THRESHOLD) as usize;
        // The codec, and so a snapshot, ends at 256 MiB.
        let max_stored = self.number(&root, "max_stored", 1..=200 << 20)?.unwrap_or(MAX_STORED);
        let timeout = self.number(&root, "timeout_ms", 100..=600_000)?.unwrap_or(TIMEOUT_MS);
        let require_secret = match root.get("require_secret") {
            Some(value) => value.get_ref().as_bool().ok_or_else(|| {
                self.mistake(value.span(), "`require_secret` must be true or false, with no quotes")
            })?,
            None => false,
        };
        Ok(Config {
            name: self.name(&root)?,
            snapshot_threshold: if threshold > 0 { Some(threshold) } else { None },
            max_stored: max_stored as usize,
            timeout: Duration::from_millis(timeout),
            require_secret,
            servers: self.servers(&root)?,
        })
    }

    fn root(&self) -> Result<DeTable<'a>> {
        let root = DeTable::parse(self.0).map(Spanned::into_inner);
        root.map_err(|error| self.mistake(error.span().unwrap_or_default(), error.message()))
    }

    fn name(&self, root: &DeTable) -> Result<String> {
        let value = root.get("name").context("it lacks a line such as name = \"our-cluster\"")?;
        match value.get_ref().as_str().map(str::trim) {
            Some(name) if !name.is_empty() && !name.contains(char::is_control) => Ok(name.into()),
            _ => Err(self.mistake(value.span(), "`name` must be one line of text, in quotes")),
        }
    }

    fn servers(&self, root: &DeTable) -> Result<Vec<Addresses>> {
        let mut servers = Vec::new();
        let mut taken = Vec::new();
        for (table, at) in self.server_tables(root)? {
            self.check_keys(table, &["clients", "peers"])?;
            let mut read = |key| {
                let (address, place) = self.address(table, key, at.clone())?;
                if taken.contains(&address) {
                    return Err(self.mistake(place, &format!("{address} is given twice")));
                }
                taken.push(address.clone());
                Ok(address)
            };
            servers.push(Addresses { clients: read("clients")?, peers: read("peers")? });
        }
        ensure!(
            (1..=MAX_SERVERS).contains(&servers.len()),
            "it has {} [[server]] tables, and needs 1 to {MAX_SERVERS}",
            servers.len()
        );
        Ok(servers)
    }

    fn server_tables<'t>(&self, root: &'t DeTable) -> Result<Vec<(&'t DeTable<'t>, Place)>> {
        let Some(list) = root.get("server") else { return Ok(Vec::new()) };
        let wrong = || self.mistake(list.span(), "each server must begin with a line [[server]]");
        let mut tables = Vec::new();
        for item in list.get_ref().as_array().ok_or_else(wrong)? {
            let DeValue::Table(table) = item.get_ref() else { return Err(wrong()) };
            tables.push((table, item.span()));
        }
        Ok(tables)
    }

    fn address(&self, server: &DeTable, key: &str, server_at: Place) -> Result<(String, Place)> {
        let Some(value) = server.get(key) else {
            return Err(self.mistake(server_at, &format!("this server lacks `{key}`")));
        };
        match value.get_ref().as_str().map(str::trim) {
            Some(address) if split_address(address).is_some() => {
                Ok((address.to_ascii_lowercase(), value.span()))
            }
            _ => Err(self.mistake(
                value.span(),
                &format!("`{key}` must be a host and a port, such as \"127.0.0.1:6379\""),
            )),
        }
    }

    fn number(
        &self,
        table: &DeTable,
        key: &str,
        range: RangeInclusive<u64>,
    ) -> Result<Option<u64>> {
        let Some(value) = table.get(key) else { return Ok(None) };
        let integer = value.get_ref().as_integer();
        match integer.and_then(|number| u64::from_str_radix(number.as_str(), number.radix()).ok()) {
            Some(number) if range.contains(&number) => Ok(Some(number)),
            _ => {
                let (min, max) = range.into_inner();
                let wanted = format!("a whole number from {min} to {max}, with no quotes");
                Err(self.mistake(value.span(), &format!("`{key}` must be {wanted}")))
            }
        }
    }

    fn check_keys(&self, table: &DeTable, known: &[&str]) -> Result<()> {
        for key in table.keys() {
            let name: &str = key.get_ref();
            if !known.contains(&name) {
                let message = if KEYS.contains(&name) {
                    format!("`{name}` belongs above the first [[server]]")
                } else {
                    format!("there is no setting {name:?} here, only {}", known.join(", "))
                };
                return Err(self.mistake(key.span(), &message));
            }
        }
        Ok(())
    }

    fn mistake(&self, place: Place, message: &str) -> Error {
        let line = 1 + self.0.bytes().take(place.start).filter(|&byte| byte == b'\n').count();
        anyhow!("line {line}: {message}")
    }
}
