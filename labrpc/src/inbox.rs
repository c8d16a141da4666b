//! Delivery to a channel.

use labrt::channel::{Sender, TrySendError};
use labrt::node::Node;
use labrt::task;

/// Puts `message` in an inbox of `node`'s without ever blocking the network.
pub(crate) fn post<T: Send + 'static>(node: &Node, inbox: &Sender<T>, message: T) {
    if let Err(TrySendError::Full(message)) = task::atomically(|| inbox.try_send(message)) {
        let inbox = inbox.clone();
        // If the inbox closes first, the message is not wanted.
        task::spawn(node, move || _ = inbox.send(message));
    }
}
