//! What clerks and groups say to each other, and what goes in a group's log.

use std::collections::BTreeMap;

use contract::shard::Config;
use labrpc::Request;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Op {
    pub client: u64,
    pub seq: u64,
    /// The number of the clerk's configuration.
    pub config: u64,
    pub key: String,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Action {
    Get,
    Put(String),
    Append(String),
}

/// Each clerk's last executed request, and its answer.
pub type Table = BTreeMap<u64, (u64, Answer)>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shard {
    pub values: BTreeMap<String, String>,
    pub table: Table,
}

/// Shards that change hands in the configuration `number`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Push {
    pub number: u64,
    pub shards: BTreeMap<usize, Shard>,
}

/// Asks for such shards.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pull {
    pub number: u64,
    pub shards: Vec<usize>,
}

/// Says that their new owner has them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delete {
    pub number: u64,
    pub shards: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    Done,
    Value(String),
    Shards(Push),
    WrongLeader,
    WrongGroup,
    /// This group has yet to get to the request's configuration.
    NotReady,
}

#[derive(Serialize, Deserialize)]
pub enum Command {
    Op(Op),
    Adopt(Config),
    Install(Push),
    Delete(Delete),
    /// The old owner has deleted these shards.
    Deleted(Delete),
    Noop,
}

impl Request for Op {
    type Reply = Answer;
}

impl Request for Push {
    type Reply = Answer;
}

impl Request for Pull {
    type Reply = Answer;
}

impl Request for Delete {
    type Reply = Answer;
}
