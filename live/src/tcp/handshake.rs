//! How two peers make sure of each other before any call.
//!
//! Each sends a greeting of a fixed size, and checks the other's:
//!
//! ```text
//! "raftlab\n" | version (1) | hash of the cluster's name (32) | servers (1) | own id (1) | random (16)
//! ```
//!
//! Then the caller, and after it the listener, proves that it knows the secret, by an HMAC of its role
//! and both greetings. The secret itself is never sent. What follows is neither encrypted nor signed.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

use super::frame::read_array;
use crate::net::Deadline;
use crate::secret::{Secret, random};

/// The version of the greeting, of the frames and of labrpc's codec.
pub const VERSION: u8 = 1;
const MAGIC: [u8; 8] = *b"raftlab\n";
pub(super) const TIME_LIMIT: Duration = Duration::from_secs(2);

/// Who a server is.
#[derive(Clone)]
pub struct Identity {
    /// The cluster's name.
    pub cluster: String,
    /// How many servers the cluster has.
    pub servers: u8,
    /// This server's id.
    pub me: u8,
    /// The cluster's secret.
    pub secret: Secret,
}

/// Why a handshake failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The connection broke, or the other side was too slow.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The other side is some other program.
    #[error("it is not a Raftlab server's port for peers")]
    Stranger,
    /// The other side has another release of the kit.
    #[error("it speaks version {0} of the protocol, and this server version {VERSION}")]
    Version(u8),
    /// The other side has another cluster.toml.
    #[error("it belongs to another cluster; all servers need the same cluster.toml")]
    Cluster,
    /// Another server of the cluster answered.
    #[error("it is S{0}; all servers need the same cluster.toml")]
    Server(u8),
    /// The other side could not prove that it knows the secret, or would not take this side's proof.
    #[error("it has another secret; all servers need the same file `secret`")]
    Secret,
}

/// The side of the one who has connected to the server `to`.
pub fn call(stream: &Arc<TcpStream>, identity: &Identity, to: u8) -> Result<(), Error> {
    let mut reader = Deadline::new(stream.clone(), Some(Instant::now() + TIME_LIMIT));
    let (ours, theirs, id) = exchange_greetings(&mut reader, identity)?;
    if id != to {
        return Err(Error::Server(id));
    }
    reader.stream().write_all(&identity.secret.prove(&[b"caller", &ours, &theirs]))?;
    if !identity.secret.verify(&[b"listener", &ours, &theirs], &read_array(&mut reader)?) {
        return Err(Error::Secret);
    }
    Ok(())
}

/// The side of the one who has accepted the connection. Returns the caller's id.
pub fn answer(stream: &Arc<TcpStream>, identity: &Identity) -> Result<u8, Error> {
    let mut reader = Deadline::new(stream.clone(), Some(Instant::now() + TIME_LIMIT));
    let (ours, theirs, id) = exchange_greetings(&mut reader, identity)?;
    if !identity.secret.verify(&[b"caller", &theirs, &ours], &read_array(&mut reader)?) {
        // Zeros in place of a proof tell the caller why, and give it nothing to test guesses on.
        reader.stream().write_all(&[0; 32])?;
        return Err(Error::Secret);
    }
    reader.stream().write_all(&identity.secret.prove(&[b"listener", &theirs, &ours]))?;
    Ok(id)
}

/// Returns our greeting, theirs, and their id.
fn exchange_greetings(
    reader: &mut Deadline,
    identity: &Identity,
) -> Result<(Vec<u8>, Vec<u8>, u8), Error> {
    let mut cluster = Sha256::digest(&identity.cluster).to_vec();
    cluster.push(identity.servers);
    let greeting =
        |id: u8, random: [u8; 16]| [&MAGIC, &[VERSION][..], &cluster, &[id], &random].concat();
    let ours = greeting(identity.me, random());
    reader.stream().write_all(&ours)?;

    if read_array(reader)? != MAGIC {
        return Err(Error::Stranger);
    }
    let [version] = read_array(reader)?;
    if version != VERSION {
        return Err(Error::Version(version));
    }
    let mut their_cluster = vec![0; cluster.len()];
    reader.read_exact(&mut their_cluster)?;
    let [id] = read_array(reader)?;
    let theirs = greeting(id, read_array(reader)?);
    if their_cluster != cluster || id >= identity.servers {
        return Err(Error::Cluster);
    }
    Ok((ours, theirs, id))
}
