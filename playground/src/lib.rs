//! The playground: one page on which a solution runs live, under the monitor.
//!
//! A *session* is a seed, a set-up and a list of timed actions. It fixes a simulated run, so going
//! back is a replay, and saving is writing the list down.
//!
//! | Module | Job |
//! |---|---|
//! | `session`, `file` | A session as data, and on disk |
//! | `run` | In a worker process: runs a session a millisecond at a time, and sums each moment up as a `frame` |
//! | `player` | Keeps the session, gives the worker its orders, and replaces it to go back or when it is lost |
//! | `server` | HTTP on loopback, for the one page in `page` |
//! | `replay` | Runs a saved session with no page |

mod command;
mod file;
mod frame;
mod player;
mod replay;
mod run;
mod server;
mod session;

use suites::labs::Lab;

pub use self::command::{Options, command, main, play};
pub use self::session::LABS;

/// The code that a playground runs.
#[derive(Clone)]
pub struct Subject {
    /// The page's heading.
    pub title: String,
    /// A sentence to go with it, or nothing.
    pub about: String,
    /// What runs on the servers in Lab 2.
    pub raft: suites::raft::Solution,
    /// What runs on them in Lab 3. It is not started before a user chooses that lab.
    pub store: suites::kv::Solution,
    /// The lab whose rules are checked at first.
    pub lab: Lab,
    /// The folders of the workspace that hold the code, if reports are to point into them.
    pub folders: Vec<String>,
}
