//! Asks a server for its role again and again, as any client could. So `cargo lab cluster` also sees
//! the servers that `cargo lab serve` has restarted.

use std::io::{BufReader, Write};
use std::net::TcpStream;
use std::sync::mpsc::Sender;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use crate::config::Config;
use crate::net;
use crate::redis::protocol::Reply;
use crate::secret::Secret;

const INTERVAL: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_secs(2);

/// What a server says of itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Status {
    pub pid: u32,
    /// The term that it leads, if it does.
    pub leads: Option<u64>,
}

/// Starts a thread that sends the status of the server `id`, or `None` if that does not answer.
pub fn start(config: Config, secret: Secret, id: usize, reports: Sender<(usize, Option<Status>)>) {
    std::thread::spawn(move || {
        loop {
            if let Ok(mut connection) = connect(&config, &secret, id) {
                while let Ok(status) = ask_status(&mut connection) {
                    let _ = reports.send((id, Some(status)));
                    std::thread::sleep(INTERVAL);
                }
            }
            let _ = reports.send((id, None));
            std::thread::sleep(INTERVAL);
        }
    });
}

fn connect(config: &Config, secret: &Secret, id: usize) -> Result<BufReader<TcpStream>> {
    let stream = net::connect(&config.servers[id].clients, PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let mut connection = BufReader::new(stream);
    if needs_secret(config, id) {
        ask(&mut connection, &["AUTH", secret.reveal()])?;
    }
    Ok(connection)
}

/// Whether the server `id` asks its clients for the secret.
pub fn needs_secret(config: &Config, id: usize) -> bool {
    let addresses = std::net::ToSocketAddrs::to_socket_addrs(&config.servers[id].clients);
    addresses.into_iter().flatten().any(|address| config.asks_for_secret(address))
}

fn ask_status(connection: &mut BufReader<TcpStream>) -> Result<Status> {
    let Reply::Bulk(info) = ask(connection, &["INFO"])? else { bail!("INFO was refused") };
    let info = String::from_utf8(info)?;
    let field = |name| info.lines().find_map(|line| line.strip_prefix(name)).context(name);
    let term = field("term:")?.parse()?;
    let leads = if field("role:")? == "leader" { Some(term) } else { None };
    Ok(Status { pid: field("process_id:")?.parse()?, leads })
}

fn ask(connection: &mut BufReader<TcpStream>, words: &[&str]) -> Result<Reply> {
    let request = Reply::Array(words.iter().map(|&word| word.into()).collect());
    connection.get_mut().write_all(&request.encode())?;
    Ok(Reply::read(connection, 4096)?)
}
