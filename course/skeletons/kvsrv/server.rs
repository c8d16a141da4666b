//! The server's side of the store.

use contract::kvsrv::StoreServer;

/// The one server. It maps each key to a value and a version, and never crashes.
pub struct Server {
    // Lab 1A: your fields, if you need any. The handlers can own the table, behind an `Arc` and a
    // `labrt::sync::Mutex`.
}

impl StoreServer for Server {
    /// Lab 1A: calls `rpc.handle` once for each type of request that your clerk sends, and returns.
    /// Each request is then handled on a thread of its own.
    fn new(rpc: labrpc::Server) -> Server {
        todo!("Lab 1A: write `Server::new`, to register handlers on {rpc:?}")
    }
}
