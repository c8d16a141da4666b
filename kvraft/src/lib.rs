//! The reference key/value service, built on Raft as in sections 7 and 8 of the paper.
//!
//! Each [`Server`] has a Raft peer and its own copy of the data, a [`Store`]. All stores execute the
//! same commands in the same order, so they stay equal. A client uses the service through a
//! [`Clerk`], and to the client it looks like one machine that never fails.
//!
//! # Example
//!
//! Three servers take a write, and still have it after their leader is lost.
//!
//! ```
//! use contract::kv::{KvClerk, KvServer, ServerSetup};
//! use contract::{ApplySender, PeerId, PeerSetup, Persister};
//! use kvraft::{Clerk, Server};
//! use labrpc::Network;
//! use labrt::node::Node;
//!
//! labrt::run::test(|| {
//!     let network = Network::new();
//!     let node = Node::current();
//!     let hosts = ["S0", "S1", "S2"].map(|name| network.add_host(name));
//!     let client = network.add_host("client");
//!     network.partition(&[&[hosts[0], hosts[1], hosts[2], client]]); // All in one group.
//!     let ends_from = |from| hosts.map(|to| network.end(&node, from, to)).to_vec();
//!
//!     let mut servers = Vec::new();
//!     for (number, &host) in hosts.iter().enumerate() {
//!         let rpc = network.new_server(host, &node);
//!         let (sender, applies) = ApplySender::channel();
//!         let raft = PeerSetup::new(PeerId(number), ends_from(host), rpc, Persister::new(), sender);
//!         servers.push(Server::new(ServerSetup::new(raft, applies, None)));
//!         network.serve(host);
//!     }
//!
//!     let mut clerk = Clerk::new(ends_from(client));
//!     clerk.put("greeting", "hello"); // Tries the servers in turn, until one has been elected.
//!
//!     let leader = servers.iter().position(|server| server.state().is_leader).unwrap();
//!     network.remove_server(hosts[leader]);
//!     servers[leader].kill();
//!
//!     clerk.append("greeting", ", world");
//!     assert_eq!(clerk.get("greeting"), "hello, world");
//! });
//! ```
//!
//! # How a command is executed
//!
//! 1. The clerk sends a [`Command`] to the server that answered last time. If that one refuses or
//!    does not answer, it tries the next ([`replica::Servers::call`]).
//! 2. The server gives the command to Raft, and keeps the request under the index and the term that
//!    Raft returns (`propose` in `replica/service.rs`). Commands that arrive together share an entry.
//! 3. Raft commits the entry, and every server executes it ([`Store::execute`] in `store.rs`).
//! 4. The server that kept the request replies to the clerk (`apply_entry` in `replica/service.rs`).
//!
//! A clerk cannot tell a lost request from a lost reply, so its retry can put a write in the log a
//! second time. Each write therefore has a [`WriteId`], and the store skips one that it has executed.
//!
//! When the log has grown long, the server gives Raft a copy of the store to keep in place of the
//! entries (`replica/snapshots.rs`).
//!
//! Only the store knows of keys and values. The rest is in [`replica`], which Lab 4 uses too.
//!
//! # Invariants
//!
//! | What always holds | Kept by |
//! |---|---|
//! | A store changes only by the next committed entry, or by a snapshot | [`Store::advance_to`], `on_apply` |
//! | A clerk begins a write only when its last one has been answered | [`replica::Servers::call`] |
//! | A write is executed at most once, however often it is in the log | `has_executed` |
//! | The record of executed writes survives new leaders, snapshots and restarts | [`Store`], of which it is a part |
//! | A request succeeds only when the entry with its own index and term is applied | `apply_entry` |
//! | A get goes through the log too, so a deposed leader cannot answer it with old data | `propose` |
//! | No request waits for ever at a server that has stepped down | `refuse_stale_requests` |
//!
//! # Left out
//!
//! The store never forgets a clerk, and there are no reads that bypass the log.

pub mod replica;

mod clerk;
mod messages;
mod server;
mod store;

pub use clerk::Clerk;
pub use messages::{ClerkId, Command, WriteId};
pub use replica::CorruptSnapshot;
pub use server::Server;
pub use store::Store;
