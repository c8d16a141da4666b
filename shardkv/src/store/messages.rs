//! What clerks and groups say to each other, and what goes in a group's log.

use std::fmt;

use contract::shard::Config;
use kvraft::replica::Reply;
use kvraft::{Command, Store};
use labrpc::Request;
use serde::{Deserialize, Serialize};

/// A clerk's get, put or append.
#[derive(Debug, Serialize, Deserialize)]
pub struct Operation(pub Command);

/// A shard on its way to its new owner.
#[derive(Serialize, Deserialize)]
pub struct Transfer {
    /// The configuration in which it changes hands.
    pub number: u64,
    pub shard: usize,
    /// Its keys, and the record of the writes that have been executed on them.
    pub data: Store,
}

#[derive(Serialize, Deserialize)]
pub enum GroupCommand {
    Operate(Operation),
    /// Go on to the next configuration.
    Adopt(Config),
    Install(Transfer),
    /// The new owner has committed the shard that left in this configuration.
    Delete {
        number: u64,
        shard: usize,
    },
    /// Does nothing. Once it is applied, so is all that earlier leaders committed.
    Noop,
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    /// The value that a get has read.
    Value(String),
    /// The command has taken effect, now or earlier.
    Done,
    /// The group does not serve this shard, or is not ready to take it. Nothing has changed.
    WrongGroup,
}

impl Request for Operation {
    type Reply = Reply<Outcome>;
}

impl Request for Transfer {
    type Reply = Reply<Outcome>;
}

/// Leaves the data out, which would fill a picture or a log line.
impl fmt::Debug for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Transfer {{ number: {}, shard: {}, .. }}", self.number, self.shard)
    }
}
