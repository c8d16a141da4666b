//! The rules that hold in every lab.

use labrpc::Misuse;
use labrt::run::{Cause, Fault};

use crate::{Class, Failure, Rule};

/// Declares a lab's rules as statics, and a list of them all for its docs.
///
/// ```
/// # use labtest_runner as labtest;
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
        look_at "does a function call itself without end, perhaps a Display, Debug or Default that uses itself? \
                 Does it retry by calling itself, where a loop would do? A large array belongs in a Vec.";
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
    MEMORY_LIMIT: Program "memory-limit" from "every lab"
        says "a run fits in memory, 2 GiB unless the course says otherwise"
        look_at "is there a loop that allocates and never ends, a queue, log or set of threads that only \
                 grows, or an allocation whose size is wrong?";
    OUTPUT_LIMIT: Program "output-limit" from "every lab"
        says "a run prints at most 64 MiB while its clock stands still"
        look_at "is there a println! in a loop that never ends?";
    EARLY_EXIT: Program "early-exit" from "every lab"
        says "a solution never ends the process, which it shares with the other servers and the test"
        look_at "a call of std::process::exit. To stop a server, let each of its threads return.";
    PROCESS_CRASH: Program "process-crash" from "every lab"
        says "a solution never brings the process down"
        look_at "a call of std::process::abort, or a panic inside a Drop.";
    DISK_LIMIT: Program "disk-limit" from "the grader"
        says "a graded test writes at most 32 MiB and 2,000 files"
        look_at "code that writes files. What must survive a crash belongs on the lab's simulated disk.";
    THREAD_LIMIT: Program "thread-limit" from "the grader"
        says "a graded test has at most 256 threads of the operating system"
        look_at "std::thread::spawn in place of labrt::thread::spawn.";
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
#[doc(hidden)]
pub fn failure(fault: &Fault) -> Failure {
    let mut summary = fault.summary.clone();
    let rule: &'static Rule = match &fault.cause {
        Cause::Panic => &NO_PANIC,
        Cause::Deadlock => &NO_DEADLOCK,
        Cause::BusyLoop => &NO_BUSY_LOOP,
        Cause::TooManyThreads => &BOUNDED_THREADS,
        Cause::OutOfMemory => &MEMORY_LIMIT,
        Cause::StackOverflow => &BOUNDED_STACK,
        Cause::TimeLimit => &TIME_LIMIT,
        Cause::ForeignThread | Cause::Blocked => &USE_LABRT,
        Cause::WallClock => &WALL_CLOCK,
        Cause::Requested(reason) => {
            if let Some(failure) = reason.downcast_ref::<Failure>() {
                return failure.clone().with_threads(&fault.threads);
            }
            match reason.downcast_ref::<Misuse>() {
                Some(misuse) => {
                    summary = misuse.to_string();
                    match misuse {
                        Misuse::NoHandler { .. } => &RPC_HAS_HANDLER,
                        _ => &RPC_DECODES,
                    }
                }
                None => &NO_PANIC,
            }
        }
        _ => &KIT_FAULT,
    };
    Failure::new(rule, fault.at, summary)
        .details(fault.details.clone())
        .with_holds(&fault.threads.holds)
}

impl Rule {
    /// Whether breaking this rule is the kit's fault, and not the solution's.
    pub fn blames_kit(&self) -> bool {
        self.class == Class::Kit
    }
}
