//! The choices that a correct solution is free to make.

use std::ops::Range;
use std::time::Duration;

use labrt::rand::Generator;
use suites::labs::Lab;

use crate::shardkv::ShardDesign;

/// Who sends a leader's entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sending {
    /// A new thread for each RPC.
    ThreadPerRpc,
    /// A thread for each follower, for as long as the term lasts.
    Replicator,
}

/// How a leader finds where a follower's log parts from its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backup {
    /// By the follower's conflict hints.
    Hints,
    /// By doubling its step. Its followers give no hints.
    Doubling,
}

/// What ends the wait of a store's request whose entry is not applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// The handler sees that its server no longer leads the term.
    LostLeadership,
    /// The handler gives up after a while.
    HandlerTimeout,
    /// The clerk gives up after a while, and the handler is left waiting.
    ClerkTimeout,
}

/// One legal way to write the labs. The default is the commonest.
#[derive(Clone, Debug)]
pub struct Design {
    /// Who sends entries.
    pub sending: Sending,
    /// Whether a follower has one AppendEntries in flight at a time, or many.
    pub one_in_flight: bool,
    /// The most entries in one message.
    pub batch: usize,
    /// Whether a new leader appends a no-op.
    pub noop: bool,
    /// Whether followers are told of a commit at once, and not with the next heartbeat.
    pub prompt_commit: bool,
    /// The time between heartbeats.
    pub heartbeat: Duration,
    /// The range of election timeouts.
    pub election_timeout: Range<Duration>,
    /// Whether threads poll every 10 ms, instead of waiting on condition variables.
    pub polling: bool,
    /// How a leader backs up.
    pub backup: Backup,
    /// The most bytes of snapshot in one message.
    pub piece: usize,
    /// Whether new entries are appended to the saved state, instead of rewriting it.
    pub appends: bool,
    /// Whether every save encodes the whole log afresh, instead of copying what it encoded before.
    pub encodes_whole_log: bool,
    /// Whether the state is written after unlocking, under a lock of the disk's own.
    pub disk_lock: bool,
    /// Whether steps let go of the lock halfway, and then check again.
    pub rechecks: bool,
    /// Whether any thread that commits also applies, under a further lock, and the store keeps its
    /// waiting requests under a lock of their own.
    pub several_locks: bool,
    /// Whether a leader sends a new entry first, and saves it only before counting itself.
    pub sends_before_saving: bool,
    /// Whether an election begins with a pre-vote.
    pub pre_vote: bool,
    /// Whether a leader steps down when it hears no majority.
    pub check_quorum: bool,
    /// Whether a server ignores all candidates while it hears a leader.
    pub sticky: bool,
    /// Whether Raft uses message types of its own, which the tests cannot read.
    pub own_messages: bool,
    /// Whether the store answers a get after a round that confirms leadership, without the log.
    pub confirms_reads: bool,
    /// Whether such a get waits for the store to reach Raft's commit index, as in section 8.
    pub read_index: bool,
    /// Whether the store takes its snapshots on a thread of their own.
    pub background_snapshots: bool,
    /// What ends the wait of a request to the store.
    pub release: Release,
    /// The choices of Lab 1.
    pub kvsrv: crate::kvsrv::Design,
    /// The choices of Lab 4.
    pub shards: ShardDesign,
    /// The labs that are written.
    pub labs: Vec<Lab>,
}

fn millis(range: Range<u64>) -> Range<Duration> {
    Duration::from_millis(range.start)..Duration::from_millis(range.end)
}

impl Default for Design {
    fn default() -> Design {
        Design {
            sending: Sending::ThreadPerRpc,
            one_in_flight: false,
            batch: usize::MAX,
            noop: false,
            prompt_commit: false,
            heartbeat: Duration::from_millis(100),
            election_timeout: millis(300..600),
            polling: false,
            backup: Backup::Hints,
            piece: usize::MAX,
            appends: false,
            encodes_whole_log: false,
            disk_lock: false,
            rechecks: false,
            several_locks: false,
            sends_before_saving: false,
            pre_vote: false,
            check_quorum: false,
            sticky: false,
            own_messages: false,
            confirms_reads: false,
            read_index: false,
            background_snapshots: false,
            release: Release::LostLeadership,
            kvsrv: crate::kvsrv::Design::default(),
            shards: ShardDesign::default(),
            labs: Lab::all().collect(),
        }
    }
}

impl Design {
    /// Whether the solution includes `lab`.
    pub fn includes(&self, lab: Lab) -> bool {
        self.labs.contains(&lab)
    }

    /// The default design, with `lab` and the labs that it needs, and no others.
    pub fn up_to(lab: Lab) -> Design {
        Design { labs: Lab::all().filter(|&other| lab.needs(other)).collect(), ..Design::default() }
    }

    /// A few designs with names, which between them make every choice both ways.
    pub fn named() -> Vec<(&'static str, Design)> {
        let plain = Design::default;
        let hasty = Design {
            sending: Sending::Replicator,
            noop: true,
            prompt_commit: true,
            appends: true,
            sends_before_saving: true,
            piece: 1000,
            check_quorum: true,
            confirms_reads: true,
            release: Release::ClerkTimeout,
            shards: ShardDesign::hasty(),
            ..plain().timed(0)
        };
        let leisurely = Design {
            sending: Sending::Replicator,
            one_in_flight: true,
            batch: 8,
            polling: true,
            backup: Backup::Doubling,
            confirms_reads: true,
            release: Release::HandlerTimeout,
            shards: ShardDesign::leisurely(),
            ..plain().timed(2)
        };
        let careful = Design {
            one_in_flight: true,
            noop: true,
            appends: true,
            pre_vote: true,
            check_quorum: true,
            sticky: true,
            shards: ShardDesign::careful(),
            ..plain()
        };
        let usual = Design { encodes_whole_log: true, ..plain() };
        let fine_grained = Design {
            disk_lock: true,
            rechecks: true,
            several_locks: true,
            noop: true,
            read_index: true,
            background_snapshots: true,
            shards: ShardDesign::fine_grained(),
            ..plain()
        };
        let mut named = vec![
            ("plain", plain()),
            ("usual", usual),
            ("hasty", hasty),
            ("leisurely", leisurely),
            ("careful", careful),
            ("fine-grained", fine_grained),
        ];
        for (name, design) in &mut named {
            design.kvsrv = crate::kvsrv::Design::named(name);
        }
        named
    }

    /// A mix of all the choices, which follows from `seed`.
    pub fn mixed(seed: u64) -> Design {
        let mut generator = Generator::new(seed);
        let pace = generator.range(0..3);
        let mut coin = || generator.chance(0.5);
        Design {
            sending: if coin() { Sending::ThreadPerRpc } else { Sending::Replicator },
            one_in_flight: coin(),
            batch: if coin() { 8 } else { usize::MAX },
            noop: coin(),
            prompt_commit: coin(),
            polling: coin(),
            backup: if coin() { Backup::Hints } else { Backup::Doubling },
            piece: if coin() { 1000 } else { usize::MAX },
            appends: coin(),
            sends_before_saving: coin(),
            pre_vote: coin(),
            check_quorum: coin(),
            sticky: coin(),
            confirms_reads: coin(),
            release: [Release::LostLeadership, Release::HandlerTimeout, Release::ClerkTimeout]
                [generator.range(0..3)],
            disk_lock: generator.chance(0.5),
            rechecks: generator.chance(0.5),
            several_locks: generator.chance(0.5),
            read_index: generator.chance(0.5),
            background_snapshots: generator.chance(0.5),
            kvsrv: crate::kvsrv::Design::mixed(seed),
            shards: ShardDesign::mixed(seed),
            ..Design::default().timed(pace)
        }
    }

    /// This design at the quickest (0), the usual (1) or the slowest (2) pace that the labs allow.
    fn timed(self, pace: usize) -> Design {
        let (heartbeat, timeouts) =
            [(50, 150..300), (100, 300..600), (150, 500..1000)][pace].clone();
        Design {
            heartbeat: Duration::from_millis(heartbeat),
            election_timeout: millis(timeouts),
            ..self
        }
    }
}
