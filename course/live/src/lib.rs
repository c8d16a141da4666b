//! What the checks of real processes share: a cluster to mistreat, and a client.

mod client;
mod cluster;

pub use client::Client;
pub use cluster::{Cluster, PATIENCE, free_ports, signal, wait_for};
