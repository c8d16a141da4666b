//! What clerks and servers say to each other.

use serde::{Deserialize, Serialize};

use crate::replica::Reply;

/// Tells one clerk from another. It is drawn at random.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ClerkId(pub u64);

/// Tells a retry of a write from a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WriteId {
    /// Who writes.
    pub clerk: ClerkId,
    /// Counts this clerk's writes, from 1. A retry keeps its number.
    pub serial: u64,
}

impl WriteId {
    /// Goes on to the clerk's next write, and returns its id.
    pub fn advance(&mut self) -> WriteId {
        self.serial += 1;
        *self
    }
}

/// A clerk's request, which goes into the log as it is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Command {
    /// Reads a value. Doing that twice does no harm, so it needs no id.
    Get {
        /// The key to read.
        key: String,
    },
    /// Replaces a value.
    Put {
        /// The same in every retry.
        id: WriteId,
        /// The key to write.
        key: String,
        /// Its new value.
        value: String,
    },
    /// Adds to the end of a value.
    Append {
        /// The same in every retry.
        id: WriteId,
        /// The key to write.
        key: String,
        /// What to add.
        value: String,
    },
}

impl Command {
    /// The key that it reads or writes.
    pub fn key(&self) -> &str {
        match self {
            Command::Get { key } | Command::Put { key, .. } | Command::Append { key, .. } => key,
        }
    }

    /// The bytes of its key and its value.
    pub fn size(&self) -> usize {
        match self {
            Command::Get { key } => key.len(),
            Command::Put { key, value, .. } | Command::Append { key, value, .. } => {
                key.len() + value.len()
            }
        }
    }
}

impl labrpc::Request for Command {
    /// The value of a get, and the empty string for a write.
    type Reply = Reply<String>;
}
