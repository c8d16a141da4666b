//! The code that is run.

use contract::kv::{KvClerk, KvServer, ServerSetup};
use labrpc::End;

/// Makes the servers and the clerks of one solution of Lab 3.
pub struct Solution {
    pub(crate) server: Box<dyn Fn(ServerSetup) -> Box<dyn KvServer> + Send>,
    pub(crate) clerk: Box<dyn Fn(Vec<End>) -> Box<dyn KvClerk> + Send + Sync>,
}

impl Solution {
    /// The solution with the server `S` and the clerk `C`.
    pub fn of<S: KvServer, C: KvClerk>() -> Solution {
        Solution::from_fns(S::new, C::new)
    }

    /// A solution with constructors of its own.
    pub fn from_fns<S: KvServer, C: KvClerk>(
        server: impl Fn(ServerSetup) -> S + Send + 'static,
        clerk: impl Fn(Vec<End>) -> C + Send + Sync + 'static,
    ) -> Solution {
        Solution {
            server: Box::new(move |setup| Box::new(server(setup))),
            clerk: Box::new(move |servers| Box::new(clerk(servers))),
        }
    }
}
