//! Lecture demos: scripted scenarios on the gallery's Raft, with a caption for each step.
//!
//! A script may show a caption only together with a check, against the peers' true state and the
//! wire, that what it says has happened. If a mistake makes a check fail, the demo ends there and
//! says so.

mod captions;
mod elections;
mod figures;
mod logs;
mod membership;
mod run;
mod shards;
mod snapshot;
mod wire;

use labtest::trace::{Event, Kind};
use labtest::{Run, Setup, Test, viewer};

use self::run::{DemoRun, Layout};
use crate::Mistake::{self, *};

/// A scenario for a lecture.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Demo {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it shows, in a sentence.
    pub about: &'static str,
    /// The mistakes that it shows best. It runs on any other too.
    pub mistakes: &'static [Mistake],
    play: fn(Option<Mistake>),
}

/// What came of running a demo.
#[non_exhaustive]
pub struct Showing {
    /// The recorded run. Its failure is the first rule that was broken.
    pub run: Run,
    test: Test,
}

impl Demo {
    /// Every demo, in the order of a course.
    pub const ALL: &[Demo] = &[
        Demo {
            name: "election",
            about: "A leader is elected, crashes, and is replaced.",
            mistakes: &[FixedElectionTimeout],
            play: |mistake| {
                DemoRun::new(Layout::of(5).with_timers(), mistake).run_script(elections::election)
            },
        },
        Demo {
            name: "split-vote",
            about: "Two candidates tie, and random timeouts break the tie.",
            mistakes: &[ElectionQuorumOffByOne, FixedElectionTimeout],
            play: |mistake| {
                DemoRun::new(Layout::of(4).with_timers(), mistake).run_script(elections::split_vote)
            },
        },
        Demo {
            name: "replication",
            about: "A command is copied, committed and applied, as long as a majority is up.",
            mistakes: &[AckBeforePersist],
            play: |mistake| DemoRun::new(Layout::of(3), mistake).run_script(logs::replication),
        },
        Demo {
            name: "partition",
            about: "Two leaders at once, of which only one can commit.",
            mistakes: &[StaleLeaderAccepted, HigherTermReplyIgnored],
            play: |mistake| DemoRun::new(Layout::of(5), mistake).run_script(logs::partition),
        },
        Demo {
            name: "figure-7",
            about: "How the logs of the paper's Figure 7 come about, and how a leader mends them.",
            mistakes: &[HeartbeatSkipsLogCheck],
            play: |mistake| DemoRun::new(Layout::of(7), mistake).run_script(figures::figure_7),
        },
        Demo {
            name: "figure-8",
            about: "Why an entry of an earlier term is not committed by counting its copies.",
            mistakes: &[CommitOldTermByCount, VoteWithoutLogCheck],
            play: |mistake| DemoRun::new(Layout::of(5), mistake).run_script(figures::figure_8),
        },
        Demo {
            name: "fast-backup",
            about: "A leader finds where a follower's log parts from its own, a term at a time.",
            mistakes: &[BacktrackOneEntry, PrevIndexPastEnd],
            play: |mistake| DemoRun::new(Layout::of(5), mistake).run_script(logs::fast_backup),
        },
        Demo {
            name: "snapshot",
            about: "Logs are trimmed, and a follower that is far behind gets a snapshot.",
            mistakes: &[InstalledSnapshotNotPersisted],
            play: |mistake| {
                DemoRun::new(Layout::of(3).with_snapshots(), mistake).run_script(snapshot::snapshot)
            },
        },
        Demo {
            name: "membership",
            about: "Two of three servers are replaced, by way of a joint configuration.",
            mistakes: &[JointQuorumOmitsNewMembers, ConfigSkipsJointPhase],
            play: |mistake| {
                DemoRun::new(Layout::of(5).with_members(3), mistake)
                    .run_script(membership::membership)
            },
        },
        Demo {
            name: "shard-move",
            about: "A shard moves from one group to another, while a client writes to it.",
            mistakes: &[ShardSentBeforeFreeze],
            play: shards::shard_move,
        },
    ];

    /// The demo with this name.
    pub fn find(name: &str) -> Option<Demo> {
        Demo::ALL.iter().copied().find(|demo| demo.name == name)
    }

    /// Runs the scenario. Without a `mistake`, a caption that is not true fails the run.
    pub fn run(self, mistake: Option<Mistake>, seed: u64) -> Showing {
        let body = move || (self.play)(mistake);
        let mut test = Test::new(self.name, self.about, body);
        let run = test.run(Setup::simulated(seed).recorded());
        // Only now, as a test's name goes into its seed.
        if let Some(mistake) = mistake {
            test.name = format!("{} with {}", self.name, mistake.id());
            test.about = format!("The mistake: {}", mistake.what());
        }
        Showing { run, test }
    }
}

impl Showing {
    /// The captions, in order.
    pub fn captions(&self) -> Vec<&str> {
        fn caption(event: &Event) -> Option<&str> {
            if let Kind::Caption(text) = &event.kind { Some(text) } else { None }
        }
        self.run.trace.iter().flat_map(|trace| &trace.events).filter_map(caption).collect()
    }

    /// The run as a web page.
    pub fn page(&self) -> String {
        viewer::page(&self.test, &self.run)
    }
}
