//! Redis Sentinel's election as a small, complete lab, built on labrt, labrpc and labtest alone.
//!
//! Sentinels watch a master. When enough of them consider it down, they elect one of their number, as
//! Raft's peers do, and that one promotes a replica.
//!
//! | Module | Would be |
//! |---|---|
//! | [`contract`] | Handed out: the messages, and what a sentinel is given |
//! | [`solution`] | The student's work |
//! | [`suite`], [`rules`] | The graded tests, and the rules that they name |
//!
//! Left out of Redis's protocol: data and its replication, discovery, several masters, replica
//! priorities and TILT mode. Redis's servers know no epochs; ours keep the newest configuration,
//! which stands in for the hello channel that they relay.

pub mod contract;
pub mod rules;
pub mod solution;
pub mod suite;

mod deployment;
mod monitor;
mod redis;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/write-your-own-lab.md")]
struct WriteYourOwnLab;
