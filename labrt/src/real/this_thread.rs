//! The node of a real thread.

use std::cell::RefCell;

use crate::shared::node::Node;
use crate::shared::run::RunState;

thread_local! {
    static NODE: RefCell<Option<Node>> = const { RefCell::new(None) };
}

/// Lends the calling thread's node to `look`. A thread outside any run gets a node of its own.
pub(crate) fn with_node<T>(look: impl FnOnce(&Node) -> T) -> T {
    NODE.with_borrow_mut(|node| {
        look(node.get_or_insert_with(|| Node::in_run(RunState::ambient().clone(), "main")))
    })
}

/// The calling thread's node, if it has one. This never panics, so the panic hook can call it.
pub(crate) fn try_node() -> Option<Node> {
    NODE.try_with(|node| node.try_borrow().ok()?.clone()).ok()?
}

/// Makes the calling thread one of `node`'s, or of none.
pub(super) fn set_node(node: Option<Node>) {
    NODE.set(node);
}
