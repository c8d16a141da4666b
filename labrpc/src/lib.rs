//! An in-process network for remote procedure calls, which can cut hosts off and lose, delay,
//! reorder and duplicate messages.
//!
//! A [`Request`] type names its reply type. An [`End`] sends requests from one host to another,
//! and a [`Server`] answers them. Both travel as bytes, so the two sides share no memory.
//!
//! A call gives either the reply or [`NoReply`], which has no cause. A failed call may have been
//! executed all the same. Calls may overtake each other, and one may take seconds to fail. There
//! is no timeout: on a working link, a call waits for as long as its handler takes.
//!
//! ```
//! use labrpc::{Network, Request};
//! use labrt::node::Node;
//! use serde::{Deserialize, Serialize};
//!
//! #[derive(Debug, Serialize, Deserialize)]
//! struct Double(u32);
//!
//! impl Request for Double {
//!     type Reply = u32;
//! }
//!
//! let network = Network::new();
//! let (client, doubler) = (network.add_host("client"), network.add_host("doubler"));
//! let server = network.new_server(doubler, &Node::new("doubler"));
//! server.handle(|Double(number)| 2 * number);
//! network.serve(doubler);
//!
//! let end = network.end(&Node::current(), client, doubler);
//! assert!(end.call(&Double(1)).is_err());
//! network.connect(client, doubler);
//! assert_eq!(end.call(&Double(21)), Ok(42));
//! ```

pub mod codec;
#[doc(hidden)]
pub mod remote;
pub mod tap;

// Each group uses only those below it.

// What a test and a caller hold.
mod end;
mod held;
mod network;

// The way of a message through one process.
mod delivery;
mod fate;
mod state;

// What a server holds.
mod answer;
mod inbox;
mod server;

// Plain data.
mod buffer;
mod bytes;
mod call;
mod faults;
mod host;
mod message;
mod request;

pub use bytes::Bytes;
pub use end::{End, NoReply};
pub use faults::Faults;
pub use host::Host;
pub use network::{Meter, Network};
pub use request::{Body, Misuse, Request};
pub use server::{Responder, Server};
pub use state::Totals;
