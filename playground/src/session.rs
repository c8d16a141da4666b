//! A session: all that fixes a run of the playground.

use std::fmt;
use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};
use contract::PeerId;
use serde::{Deserialize, Serialize};
use suites::labs::Lab;

/// A session ends here, in milliseconds on its own clock.
pub const MAX_TIME: u64 = 600_000;
pub const MAX_ACTIONS: usize = 2_000;
/// Clerks in Lab 3.
pub const CLIENTS: usize = 2;
const SERVERS: RangeInclusive<usize> = 1..=7;
const LATENCIES: RangeInclusive<u64> = 2..=100;
/// Bytes of a command, a key or a value.
const MAX_TEXT: usize = 32;
const MAX_MESSAGE_NAME: usize = 200;

/// The labs that a session can be set up for.
pub const LABS: [Lab; 7] = [
    Lab::Elections,
    Lab::Replication,
    Lab::Persistence,
    Lab::Snapshots,
    Lab::Membership,
    Lab::Store,
    Lab::StoreSnapshots,
];

#[derive(Clone, Debug)]
pub struct Session {
    pub seed: u64,
    pub setup: Setup,
    /// Each is later than the one before.
    pub actions: Vec<Timed>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Setup {
    /// The tag of the lab whose rules are checked.
    pub lab: String,
    pub servers: usize,
    /// How many of the servers are members at first.
    pub members: usize,
    /// A message takes this long, give or take a quarter.
    pub latency_ms: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Timed {
    pub at_ms: u64,
    #[serde(flatten)]
    pub action: Action,
}

/// What a user can do to a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    Crash {
        server: HostId,
    },
    Restart {
        server: HostId,
    },
    Cut {
        from: HostId,
        to: HostId,
        both_ways: bool,
    },
    Repair {
        from: HostId,
        to: HostId,
        both_ways: bool,
    },
    /// Cuts every link between `side` and the other hosts.
    Partition {
        side: Vec<HostId>,
    },
    /// Repairs every link of `host`.
    Reconnect {
        host: HostId,
    },
    Heal {},
    Hold {
        message: String,
    },
    Release {
        message: String,
    },
    Drop {
        message: String,
    },
    Command {
        server: HostId,
        text: String,
    },
    Snapshot {
        server: HostId,
    },
    Members {
        server: HostId,
        members: Vec<HostId>,
    },
    Get {
        client: HostId,
        key: String,
    },
    Put {
        client: HostId,
        key: String,
        value: String,
    },
    Append {
        client: HostId,
        key: String,
        value: String,
    },
}

/// A server or a clerk. It is written as reports name it: `S0`, `C1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum HostId {
    Server(usize),
    Client(usize),
}

impl HostId {
    pub fn parse(name: &str) -> Option<HostId> {
        let (letter, number) = name.split_at_checked(1)?;
        match letter {
            "S" => number.parse().ok().map(HostId::Server),
            "C" => number.parse().ok().map(HostId::Client),
            _ => None,
        }
    }

    /// Its number among the servers, or among the clerks.
    pub fn number(self) -> usize {
        let (HostId::Server(number) | HostId::Client(number)) = self;
        number
    }

    pub fn peer(self) -> PeerId {
        PeerId(self.number())
    }

    pub fn is_server(self) -> bool {
        matches!(self, HostId::Server(_))
    }
}

impl fmt::Display for HostId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_server() { 'S' } else { 'C' }, self.number())
    }
}

impl From<HostId> for String {
    fn from(host: HostId) -> String {
        host.to_string()
    }
}

impl TryFrom<String> for HostId {
    type Error = String;

    fn try_from(name: String) -> Result<HostId, String> {
        HostId::parse(&name).ok_or_else(|| format!("{name:?} is not a name such as S0 or C1"))
    }
}

impl Setup {
    pub fn new(lab: Lab) -> Setup {
        Setup { lab: lab.tag().into(), servers: 5, members: 5, latency_ms: 20 }
    }

    /// The lab of a set-up that has been [checked](Setup::check).
    pub fn lab(&self) -> Lab {
        Lab::find(&self.lab).expect("the set-up has been checked")
    }

    /// Whether the servers run the key/value service, and not Raft alone.
    pub fn has_store(&self) -> bool {
        self.lab().needs(Lab::Store)
    }

    /// The servers, and then the clerks.
    pub fn hosts(&self) -> Vec<HostId> {
        let clients = if self.has_store() { CLIENTS } else { 0 };
        (0..self.servers).map(HostId::Server).chain((0..clients).map(HostId::Client)).collect()
    }

    pub fn check(&self) -> Result<()> {
        let Setup { lab, servers, members, latency_ms } = self;
        let tags = LABS.map(Lab::tag);
        ensure!(
            tags.contains(&lab.as_str()),
            "the lab is {lab:?}, but must be one of {}",
            tags.join(", ")
        );
        check_range("the number of servers", *servers, SERVERS)?;
        check_range("the number of first members", *members, 1..=*servers)?;
        check_range("the latency in ms", *latency_ms, LATENCIES)?;
        ensure!(
            members == servers || self.lab() == Lab::Membership,
            "only in Lab 2E can some of the servers be no members"
        );
        Ok(())
    }

    /// Checks that `action` can be done in a run of this set-up.
    pub fn check_action(&self, action: &Action) -> Result<()> {
        let hosts = self.hosts();
        let check_host = |host: &HostId| {
            ensure!(hosts.contains(host), "there is no {host} in this set-up");
            Ok(())
        };
        let check_server = |host: &HostId| {
            ensure!(host.is_server(), "{host} is not a server");
            check_host(host)
        };
        let check_peer = |host: &HostId| {
            ensure!(!self.has_store(), "in Lab 3 only the service calls Raft; use put and get");
            check_server(host)
        };
        let check_client = |host: &HostId| {
            ensure!(self.has_store(), "put and get need Lab 3A or 3B in the set-up");
            ensure!(!host.is_server(), "{host} is not a clerk");
            check_host(host)
        };
        match action {
            Action::Crash { server } | Action::Restart { server } => check_server(server),
            Action::Cut { from, to, .. } | Action::Repair { from, to, .. } => {
                ensure!(from != to, "a link joins two hosts, not {from} and itself");
                [from, to].into_iter().try_for_each(check_host)
            }
            Action::Partition { side } => {
                ensure!(
                    !side.is_empty() && side.len() < hosts.len(),
                    "a partition needs somebody on each side"
                );
                side.iter().try_for_each(check_host)
            }
            Action::Reconnect { host } => check_host(host),
            Action::Heal {} => Ok(()),
            Action::Hold { message } | Action::Release { message } | Action::Drop { message } => {
                check_length("a message's name", message, MAX_MESSAGE_NAME)
            }
            Action::Command { server, text } => {
                check_peer(server)?;
                check_length("a command", text, MAX_TEXT)
            }
            Action::Snapshot { server } => check_peer(server),
            Action::Members { server, members } => {
                ensure!(members.len() <= self.servers, "there are more members than servers");
                members.iter().chain([server]).try_for_each(check_peer)
            }
            Action::Get { client, key } => {
                check_client(client)?;
                check_length("a key", key, MAX_TEXT)
            }
            Action::Put { client, key, value } | Action::Append { client, key, value } => {
                check_client(client)?;
                check_length("a key", key, MAX_TEXT)?;
                check_length("a value", value, MAX_TEXT)
            }
        }
    }
}

impl Session {
    pub fn check(&self) -> Result<()> {
        self.setup.check()?;
        check_range("the number of actions", self.actions.len(), 0..=MAX_ACTIONS)?;
        // The servers start in the first millisecond.
        let mut earliest = 1;
        for (number, Timed { at_ms, action }) in (1..).zip(&self.actions) {
            check_range("its time in ms", *at_ms, earliest..=MAX_TIME - 1)
                .and_then(|()| self.setup.check_action(action))
                .with_context(|| format!("action {number}"))?;
            earliest = at_ms + 1;
        }
        Ok(())
    }
}

pub fn check_range<T>(what: &str, value: T, range: RangeInclusive<T>) -> Result<()>
where
    T: PartialOrd + fmt::Display,
{
    if !range.contains(&value) {
        bail!("{what} is {value}, but must be from {} to {}", range.start(), range.end());
    }
    Ok(())
}

fn check_length(what: &str, text: &str, max: usize) -> Result<()> {
    ensure!(text.len() <= max, "{what} may have {max} bytes, and this has {}", text.len());
    Ok(())
}
