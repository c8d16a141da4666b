//! What a sentinel and the tests agree on.

use std::fmt;
use std::sync::Arc;

use labrpc::{End, Request, Server};
use labrt::node::Node;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

/// Starts a sentinel's threads and handlers, and returns.
pub type Solution = fn(Setup);

/// All that a sentinel is given.
#[non_exhaustive]
pub struct Setup {
    /// Its name in elections.
    pub run_id: String,
    /// How many sentinels, itself included, must consider the master down before an election.
    pub quorum: usize,
    /// An end for each of the other sentinels.
    pub others: Vec<End>,
    /// An end for the master and for each replica. The position is the server's [`Addr`].
    pub instances: Vec<End>,
    /// Where it registers its handlers, for [`IsMasterDownByAddr`], [`Hello`] and [`GetMasterAddr`].
    pub server: Server,
    /// Where it saves what must survive a crash.
    pub file: ConfigFile,
}

/// The address of a Redis server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Addr(pub usize);

impl fmt::Display for Addr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "R{}", self.0)
    }
}

/// Who the master is. Of two configurations, the one with the higher epoch wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Config {
    /// The epoch whose leader promoted the master; 0 for the first master.
    pub epoch: u64,
    /// The master.
    pub master: Addr,
}

/// What a sentinel must not forget.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    /// The highest epoch that it has seen.
    pub current_epoch: u64,
    /// Whom it last voted for.
    pub leader_runid: Option<String>,
    /// The epoch of that vote.
    pub leader_epoch: u64,
    /// The newest configuration that it has seen.
    pub config: Config,
}

/// A sentinel's `sentinel.conf`. The default is a new, empty file.
#[derive(Clone, Debug, Default)]
pub struct ConfigFile(Arc<Mutex<Saved>>);

impl ConfigFile {
    /// What was last saved.
    pub fn load(&self) -> Saved {
        self.0.lock().clone()
    }

    /// Replaces the file's content, all at once.
    pub fn save(&self, saved: &Saved) {
        let mut content = self.0.lock();
        // In real mode a thread may run on after its node has crashed, and must then save nothing.
        if !Node::current().is_crashed() {
            *content = saved.clone();
        }
    }
}

/// In place of a run id: the request asks for an opinion, and for no vote.
pub const OPINION_ONLY: &str = "*";

/// `SENTINEL is-master-down-by-addr`, from one sentinel to another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct IsMasterDownByAddr {
    /// The master in question.
    pub addr: Addr,
    /// The asker's current epoch.
    pub epoch: u64,
    /// The run id that wants the vote, or [`OPINION_ONLY`].
    pub run_id: String,
}

/// The reply to [`IsMasterDownByAddr`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Opinion {
    /// Whether that master has stopped answering this sentinel. Redis calls that subjectively down.
    pub down: bool,
    /// Whom it last voted for, if a vote was asked for.
    pub leader_runid: Option<String>,
    /// The epoch of that vote.
    pub leader_epoch: u64,
}

impl Request for IsMasterDownByAddr {
    type Reply = Opinion;
}

/// Tells a sentinel or a Redis server of a configuration. The reply is the newest that it knows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hello(pub Config);

impl Request for Hello {
    type Reply = Config;

    fn is_routine(&self) -> bool {
        true
    }
}

/// `SENTINEL get-master-addr-by-name`, from a client to a sentinel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GetMasterAddr;

impl Request for GetMasterAddr {
    type Reply = Config;

    fn is_routine(&self) -> bool {
        true
    }
}

/// `PING`, to a Redis server.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ping;

impl Request for Ping {
    type Reply = ();

    fn is_routine(&self) -> bool {
        true
    }
}

/// `INFO`, to a Redis server. The reply is its replication offset: the higher, the more up to date.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Info;

impl Request for Info {
    type Reply = u64;
}

/// `REPLICAOF NO ONE`, from a leader to the replica that it has chosen. The reply is as for [`Hello`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Promote {
    /// The epoch that the sender leads.
    pub epoch: u64,
}

impl Request for Promote {
    type Reply = Config;
}
