//! The node and the clock of the calling thread, in whichever mode it runs.

use std::time::Duration;

use crate::options::Mode;
use crate::raw::site::Site;
use crate::shared::node::Node;
use crate::shared::thread::Settings;
use crate::{real, sim};

pub(crate) fn node() -> Node {
    with_node(Node::clone)
}

/// Lends the calling thread's node to `look`, which must not call back into labrt.
pub(crate) fn with_node<T>(look: impl FnOnce(&Node) -> T) -> T {
    if sim::is_active() { sim::with_node(look) } else { real::with_node(look) }
}

/// The time since the run began, with no scheduling point.
#[inline]
pub(crate) fn elapsed() -> Duration {
    match sim::now() {
        Some(nanos) => Duration::from_nanos(nanos),
        None => real::with_node(|node| node.run().elapsed()),
    }
}

/// Starts a thread on `node`, with no scheduling point. Returns its handle if it is simulated.
pub(crate) fn start_thread(
    node: &Node,
    settings: Settings,
    at: Site,
    body: impl FnOnce() + Send + 'static,
) -> Option<sim::Handle> {
    match node.run().mode {
        Mode::Simulated => sim::spawn(node.clone(), settings, at, body),
        Mode::Real => {
            real::spawn(node.clone(), settings, at, Box::new(body));
            None
        }
    }
}
