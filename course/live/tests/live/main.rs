//! Real processes, on loopback. What needs redis-cli, or takes long, is in `.ci/live`.

mod bad_input;
mod clients;
mod commands;
mod config;
mod disk;
mod disk_model;
mod tcp;

use std::path::Path;

use live::redis::protocol::Reply;
use live_checks::Cluster;

const PROGRAM: &str = env!("CARGO_BIN_EXE_live-gallery");
/// So that a busy machine times no command out.
const PATIENT: &str = "timeout_ms = 60000";

/// A cluster of the reference, with none of its servers started.
fn cluster(servers: u16, settings: &str) -> Cluster {
    Cluster::new(Path::new(PROGRAM), servers, settings).unwrap()
}

fn running_cluster(servers: u16, settings: &str) -> Cluster {
    let mut cluster = cluster(servers, settings);
    cluster.start_all().unwrap();
    cluster
}

fn bulk(text: &str) -> Reply {
    Reply::Bulk(text.into())
}

#[track_caller]
fn assert_error(reply: anyhow::Result<Reply>, part: &str) {
    assert!(matches!(&reply, Ok(Reply::Error(text)) if text.contains(part)), "{reply:?}");
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in: {text}");
}
