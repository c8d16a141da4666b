//! Lab 1: one server with versioned puts, and a lock that is built on them.
//!
//! A put names the version that it expects, and raises that version when it takes effect. So a
//! second copy of it is always refused, and the [`Server`] need remember nothing of its clients.
//! The price is that a [`Clerk`] whose resent put is refused cannot know who wrote: its own first
//! copy, or a rival. A [`Lock`] finds that out by writing a value that nobody else would write.
//!
//! Left out: crashes of the server, deletion, and freeing the lock of a holder that has died.
//!
//! ```
//! use contract::kvsrv::{PutError, SharedClerk, StoreClerk, StoreLock, StoreServer, Version};
//! use labrt::node::Node;
//!
//! labrt::run::test(|| {
//!     let network = labrpc::Network::new();
//!     let (here, there) = (network.add_host("C0"), network.add_host("S0"));
//!     let _server = kvsrv::Server::new(network.new_server(there, &Node::new("S0")));
//!     network.serve(there);
//!     network.connect(here, there);
//!
//!     let mut clerk = kvsrv::Clerk::new(network.end(&Node::current(), here, there));
//!     assert_eq!(clerk.put("fruit", "fig", Version(0)), Ok(()));
//!     assert_eq!(clerk.put("fruit", "plum", Version(0)), Err(PutError::WrongVersion));
//!     assert_eq!(clerk.get("fruit"), Some(("fig".to_owned(), Version(1))));
//!
//!     let mut lock = kvsrv::Lock::new(SharedClerk::new(clerk), "pantry");
//!     lock.acquire();
//!     lock.release();
//! });
//! ```

mod clerk;
mod lock;
mod messages;
mod server;

pub use clerk::Clerk;
pub use lock::Lock;
pub use server::Server;
