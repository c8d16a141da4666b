//! The rules that hold in every lab.

use labrpc::Misuse;
use labrt::run::{Cause, Fault};

use crate::{Class, Failure, Rule};

/// Declares a lab's rules as statics, and a list of them all for its docs.
///
/// ```
/// labtest::rules! {
///     /// The rules of this lab.
///     ALL;
///     ONE_LEADER: Safety "one-leader" from "section 2"
///         says "at most one server leads"
///         look_at "is a vote counted twice?";
/// }
/// assert_eq!(ALL[0].id, ONE_LEADER.id);
/// ```
#[macro_export]
macro_rules! rules {
    ($(#[$doc:meta])* $all:ident; $(
        $name:ident: $class:ident $id:literal from $source:literal says $statement:literal look_at $look_at:literal;
    )*) => {
        $(
            #[doc = concat!("`", $id, "`: ", $statement, ".")]
            pub static $name: $crate::Rule = $crate::Rule {
                id: $id,
                class: $crate::Class::$class,
                statement: $statement,
                source: $source,
                look_at: $look_at,
            };
        )*
        $(#[$doc])*
        pub static $all: &[&$crate::Rule] = &[$(&$name),*];
    };
}

rules! {
    /// Every rule of this module.
    ALL;
    NO_PANIC: Program "no-panic" from "every lab"
        says "no thread panics"
        look_at "the line named above. RUST_BACKTRACE=1 shows how the thread got there.";
    NO_DEADLOCK: Program "no-deadlock" from "every lab"
        says "threads never wait for each other in a circle, or for what nobody can do"
        look_at "is a guard still alive at a call that locks again? Are two locks always taken in one order?";
    NO_BUSY_LOOP: Efficiency "no-busy-loop" from "every lab"
        says "a thread with nothing to do sleeps or waits"
        look_at "does every path round the loop reach a sleep, a channel or a condition variable?";
    BOUNDED_THREADS: Efficiency "bounded-threads" from "every lab"
        says "at most 8,000 threads are alive at once"
        look_at "does a loop spawn without waiting, or do spawned threads never end?";
    BOUNDED_STACK: Program "bounded-stack" from "every lab"
        says "a thread fits in its stack"
        look_at "does a function retry by calling itself, where a loop would do?";
    TIME_LIMIT: Liveness "time-limit" from "every lab"
        says "a test ends within its time limit, 120 s unless it says otherwise"
        look_at "what are the threads above waiting for?";
    USE_LABRT: Program "use-labrt" from "every lab"
        says "threads, locks, channels and time come from labrt, so that the simulator knows of them"
        look_at "std::thread::sleep or spawn, std::sync::Mutex, Condvar or mpsc, parking_lot, crossbeam, or \
                 reading input. `cargo clippy` names the replacements.";
    WALL_CLOCK: Program "wall-clock" from "every lab"
        says "a simulated run makes headway in real time"
        look_at "is there a loop with no labrt call in it, one that spins on an atomic or on std::time::Instant, \
                 or a blocking std call? On a very slow machine, raise LAB_WATCHDOG.";
    RPC_HAS_HANDLER: Program "rpc-has-handler" from "every lab"
        says "a server has a handler for each type of request that it is sent"
        look_at "does the constructor call `server.handle` or `server.forward` for this type?";
    RPC_DECODES: Program "rpc-decodes" from "every lab"
        says "a message decodes to what was encoded"
        look_at "bincode cannot read serde's `untagged`, `flatten` or `skip_serializing_if`.";
    KIT_FAULT: Kit "kit-fault" from "the kit"
        says "the tests themselves do nothing wrong"
        look_at "nothing in your code. Tell your instructor the test and the seed.";
}

/// The failure that a stopped run stands for.
pub(crate) fn failure(fault: Fault) -> Failure {
    let Fault { cause, mut summary, details, at, blocked, holds, .. } = fault;
    let rule: &'static Rule = match cause {
        Cause::Panic => &NO_PANIC,
        Cause::Deadlock => &NO_DEADLOCK,
        Cause::BusyLoop => &NO_BUSY_LOOP,
        Cause::TooManyThreads => &BOUNDED_THREADS,
        Cause::StackOverflow => &BOUNDED_STACK,
        Cause::TimeLimit => &TIME_LIMIT,
        Cause::ForeignThread | Cause::Blocked => &USE_LABRT,
        Cause::WallClock => &WALL_CLOCK,
        Cause::Requested(reason) => {
            match reason.downcast::<Failure>().map_err(|other| other.downcast::<Misuse>()) {
                Ok(failure) => return failure.with_blocked(blocked).with_holds(&holds),
                Err(Ok(misuse)) => {
                    summary = misuse.to_string();
                    if matches!(*misuse, Misuse::NoHandler { .. }) {
                        &RPC_HAS_HANDLER
                    } else {
                        &RPC_DECODES
                    }
                }
                Err(Err(_)) => &NO_PANIC,
            }
        }
        _ => &KIT_FAULT,
    };
    Failure::new(rule, at, summary).details(details).with_holds(&holds)
}

impl Rule {
    /// Whether breaking this rule is the kit's fault, and not the solution's.
    pub fn blames_kit(&self) -> bool {
        self.class == Class::Kit
    }
}
