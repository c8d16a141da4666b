//! As much of a Redis server as a sentinel can see.

use std::sync::Arc;

use labrpc::Server;
use parking_lot::Mutex;

use crate::contract::{Addr, Config, Hello, Info, Ping, Promote};

/// What a server keeps across a crash.
#[derive(Clone)]
pub struct Redis {
    pub addr: Addr,
    pub offset: u64,
    /// The newest configuration that it has seen. It is a master if this names it.
    pub config: Arc<Mutex<Config>>,
}

impl Redis {
    pub fn serve(&self, server: &Server) {
        server.handle(|Ping| ());
        let offset = self.offset;
        server.handle(move |Info| offset);
        let me = self.clone();
        server.handle(move |Hello(config)| me.adopt_if_newer(config));
        let me = self.clone();
        server
            .handle(move |Promote { epoch }| me.adopt_if_newer(Config { epoch, master: me.addr }));
    }

    fn adopt_if_newer(&self, offered: Config) -> Config {
        let mut config = self.config.lock();
        if offered.epoch > config.epoch {
            *config = offered;
        }
        *config
    }
}
