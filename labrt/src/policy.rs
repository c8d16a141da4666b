//! What the scheduler asks of a policy, and the data in which it is answered.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::panic::Location;
use std::time::Duration;

use crate::chooser::Chooser;
use crate::script::Period;

/// Makes a simulation's choices. It is called inside the scheduler, so it must not use labrt.
pub trait Policy: Send {
    /// Whether to hold the thread that is about to take `step`.
    fn hold(&mut self, step: &Step<'_>) -> Option<Hold>;

    /// Which of the threads that can run goes next, by its position. `None` leaves that to the seed.
    fn next_thread(&mut self, _ready: &Ready<'_>) -> Option<usize> {
        None
    }
}

/// The threads that can run; there are at least two.
#[non_exhaustive]
pub struct Ready<'a> {
    /// How many there are.
    pub count: usize,
    /// Gives the name of the node of the thread at a position.
    pub node: &'a dyn Fn(usize) -> &'a str,
}

/// A thread is about to take a lock, or to do something that others can see.
#[non_exhaustive]
pub struct Step<'a> {
    /// The name of the thread's node.
    pub node: &'a str,
    /// Where in the program it is.
    pub place: Place,
    /// Whether it has any lock now.
    pub has_lock: bool,
    pub(crate) chooser: &'a Chooser,
    pub(crate) period: Period,
    pub(crate) now: Duration,
}

impl fmt::Debug for Step<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Step { node, place, has_lock, .. } = self;
        let mut fields = f.debug_struct("Step");
        fields.field("node", node).field("place", place).field("has_lock", has_lock);
        fields.finish_non_exhaustive()
    }
}

impl Step<'_> {
    /// The choice to hold this step for `length`. It is its node's `visit`-th at this place, from 0.
    pub fn hold(&self, visit: u32, length: Duration) -> Hold {
        Hold { node: self.node.to_owned(), place: self.place, visit, length }
    }
}

/// A place in a program at which a thread can be held.
///
/// A line alone would not do: a program may take its lock through one helper function everywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// What the thread is about to do, in words that follow "about to".
    pub action: &'static str,
    /// The line that does it.
    pub at: &'static Location<'static>,
    /// The line that started the thread.
    pub spawned_at: &'static Location<'static>,
    /// How many locks the thread has taken since it began or last waited, counted up to a limit.
    pub locks_taken: u8,
}

impl Place {
    /// The line of a story that tells of a hold here.
    pub(crate) fn story(self, node: &str, length: Duration) -> impl fmt::Display {
        struct Line<'a>(Place, &'a str, Duration);
        impl fmt::Display for Line<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let Line(Place { action, at, spawned_at, .. }, node, length) = self;
                let (millis, file, line) =
                    (length.as_millis(), spawned_at.file(), spawned_at.line());
                write!(f, "A thread of {node} stalls for {millis} ms at {at}, about to {action}")?;
                write!(f, " (it was spawned at {file}:{line})")
            }
        }
        Line(self, node, length)
    }
}

impl Hash for Place {
    /// Leaves the file names out, since they are slow to hash and nearly always the same.
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.at.line(), self.spawned_at.line(), self.locks_taken).hash(hasher);
    }
}

/// The choice to hold one thread once.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hold {
    /// The name of the thread's node.
    pub node: String,
    /// Where it is held.
    pub place: Place,
    /// Which of that node's visits to the place this is, from 0.
    pub visit: u32,
    /// For how long, unless the policy is removed first.
    pub length: Duration,
}

/// A hold that has been made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Held {
    /// The choice.
    pub hold: Hold,
    /// Where the thread had last taken a lock, if it has since it began or last waited.
    pub last_lock: Option<&'static Location<'static>>,
    /// When the hold began, on the run's clock.
    pub from: Duration,
    /// When the thread went on. `None` if it has not, or its node crashed first.
    pub until: Option<Duration>,
    /// The first few things that happened on its node meanwhile, with their times.
    pub meanwhile: Vec<(Duration, String)>,
}
