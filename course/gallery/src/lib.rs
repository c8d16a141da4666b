//! The gallery: a second Raft and key/value store, written as most students write them, with one
//! lock and a thread for each RPC.
//!
//! Its [`Switches`] choose a legal [`Design`] and at most one [`Mistake`]. The graded tests run on
//! it unchanged, and never learn which switches are on. So it shows both that they catch what is
//! wrong and that they accept what is right.

pub mod demo;
pub mod kv;
pub mod kvsrv;
pub mod raft;
pub mod shardkv;

mod design;
mod mistake;
mod survey;
#[cfg(doctest)]
mod texts;

pub use design::{Backup, Design, Release, Sending};
use labtest::Test;
pub use mistake::Mistake;
pub use suites::labs::Lab;
pub use survey::Catch;

/// What the gallery's code does.
#[derive(Clone, Debug, Default)]
pub struct Switches {
    /// The legal choices.
    pub design: Design,
    /// The one thing that it gets wrong.
    pub mistake: Option<Mistake>,
}

impl Switches {
    /// A correct solution of this design.
    pub fn correct(design: Design) -> Switches {
        Switches { design, mistake: None }
    }

    /// A solution with `mistake`, of a design in which people make it.
    pub fn with(mistake: Mistake) -> Switches {
        Switches { design: mistake.design(), mistake: Some(mistake) }
    }

    /// Whether `mistake` is the one that is planted.
    pub fn has(&self, mistake: Mistake) -> bool {
        self.mistake == Some(mistake)
    }

    /// The gallery's Raft with these switches, for the suites of Lab 2.
    pub fn raft(&self) -> suites::raft::Solution {
        let switches = self.clone();
        suites::raft::Solution::from_fn(move |setup| raft::Raft::with(switches.clone(), setup))
    }

    /// The gallery's store with these switches, for the suites of Lab 3.
    pub fn store(&self) -> suites::kv::Solution {
        let (for_servers, for_clerks) = (self.clone(), self.clone());
        suites::kv::Solution::from_fns(
            move |setup| kv::Server::with(for_servers.clone(), setup),
            move |servers| kv::Clerk::with(&for_clerks, servers),
        )
    }

    /// Every graded test, on the gallery with these switches, but for the challenges that its
    /// design leaves out.
    pub fn tests(&self) -> Vec<Test> {
        let mut tests = Vec::new();
        tests.extend(suites_kvsrv::tests(&self.versioned_store()));
        tests.extend(suites::raft::tests(&self.raft()));
        tests.extend(suites::kv::tests(&self.store()));
        tests.extend(suites_shardkv::tests(&self.sharded_store()));
        tests.retain(|test| self.design.shards.attempts(&test.name));
        tests
    }
}
