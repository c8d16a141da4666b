//! What [`select!`](crate::select) expands to. Not for direct use.

use std::panic::Location;
use std::time::Duration;

use crossbeam_channel::{RecvError, SendError};

use super::choose::{self, AsSide, Side, Turn};
use super::receiver::{Receiver, Source};
use super::sender::{Flavor, Sender};
use crate::sim;
use crate::time::Instant;

/// Waits until one of several channel operations can happen, and does that one.
///
/// The arms are those of `crossbeam_channel::select!`. If several are ready, one is picked at
/// random. A `default` arm runs if none is ready, or with a timeout if none becomes ready in time.
///
/// ```
/// use labrt::time::Duration;
/// use labrt::{channel, select};
///
/// let (numbers_tx, numbers) = channel::unbounded();
/// let (words_tx, _words) = channel::bounded(0);
/// numbers_tx.send(7).unwrap();
/// select! {
///     recv(numbers) -> number => assert_eq!(number, Ok(7)),
///     send(words_tx, "hello") -> _ => panic!("nobody receives"),
///     default(Duration::from_secs(1)) => panic!("a number is waiting"),
/// }
/// ```
#[macro_export]
macro_rules! select {
    ($($arms:tt)*) => { $crate::select_arms!(@parse [false] () $($arms)*) };
}

/// Like [`select!`], but of several arms that are ready, the first is taken.
#[macro_export]
macro_rules! select_biased {
    ($($arms:tt)*) => { $crate::select_arms!(@parse [true] () $($arms)*) };
}

/// The work of both macros. The square brackets hold whether it is biased and the arms so far, and
/// the parentheses after them the default arm.
#[doc(hidden)]
#[macro_export]
macro_rules! select_arms {
    // Splits off the next arm. Its body is a block, an expression, or a block with no comma after it.
    (@parse $done:tt $default:tt , $($rest:tt)*) => {
        $crate::select_arms!(@parse $done $default $($rest)*)
    };
    (@parse $done:tt $default:tt $kind:ident $(($($args:tt)*))? $(-> $result:pat)? => $body:block $(, $($rest:tt)*)?) => {
        $crate::select_arms!(@arm $done $default $kind ($($($args)*)?) ($($result)?) $body $($($rest)*)?)
    };
    (@parse $done:tt $default:tt $kind:ident $(($($args:tt)*))? $(-> $result:pat)? => $body:expr $(, $($rest:tt)*)?) => {
        $crate::select_arms!(@arm $done $default $kind ($($($args)*)?) ($($result)?) { $body } $($($rest)*)?)
    };
    (@parse $done:tt $default:tt $kind:ident $(($($args:tt)*))? $(-> $result:pat)? => $body:block $($rest:tt)*) => {
        $crate::select_arms!(@arm $done $default $kind ($($($args)*)?) ($($result)?) $body $($rest)*)
    };

    // Gives the arm's channel a name of its own. It is a clone, so that whatever the original is a
    // part of can be borrowed again by a message, the timeout and the arms.
    (@arm [$($done:tt)*] $default:tt recv ($channel:expr $(,)?) ($result:pat) $body:block $($rest:tt)*) => {
        match &$channel { original => {
            let channel = $crate::channel::Receiver::clone(original);
            $crate::select_arms!(@parse [$($done)* (channel recv () ($result) $body)] $default $($rest)*)
        }}
    };
    (@arm [$($done:tt)*] $default:tt send ($channel:expr, $message:expr $(,)?) ($result:pat) $body:block $($rest:tt)*) => {
        match &$channel { original => {
            let channel = $crate::channel::Sender::clone(original);
            $crate::select_arms!(@parse [$($done)* (channel send ($message) ($result) $body)] $default $($rest)*)
        }}
    };
    (@arm $done:tt () default () () $body:block $($rest:tt)*) => {
        $crate::select_arms!(@parse $done (::std::time::Duration::ZERO, $body) $($rest)*)
    };
    (@arm $done:tt () default ($timeout:expr $(,)?) () $body:block $($rest:tt)*) => {
        $crate::select_arms!(@parse $done ($timeout, $body) $($rest)*)
    };

    // No arm is left: waits.
    (@parse [$biased:literal] ()) => { compile_error!("a select! needs at least one arm") };
    (@parse [$biased:literal $(($channel:ident $($arm:tt)*))*] ($($timeout:expr, $default:block)?)) => {{
        let timeout = ::std::option::Option::None$(.or(::std::option::Option::Some($timeout)))?;
        let chosen = $crate::channel::select::choose(&[$($channel.arm()),*], $biased, timeout);
        $crate::select_arms!(@run chosen [$($channel)*] ($($default)?) (0) $(($channel $($arm)*))*)
    }};

    // Completes the chosen arm. The clones go first, or the body could not disconnect a channel.
    (@run $chosen:ident [$($all:ident)*] $default:tt ($position:expr) ($channel:ident $kind:ident ($($message:expr)?) ($result:pat) $body:block) $($rest:tt)*) => {
        if $chosen.is($position) {
            let result = $chosen.$kind(&$channel $(, $message)?);
            $(::std::mem::drop($all);)*
            let $result = result;
            $body
        } else {
            $crate::select_arms!(@run $chosen [$($all)*] $default ($position + 1) $($rest)*)
        }
    };
    (@run $chosen:ident [$($all:ident)*] ($default:block) $position:tt) => {{
        ::std::mem::drop($chosen);
        $(::std::mem::drop($all);)*
        $default
    }};
    (@run $chosen:ident $all:tt () $position:tt) => {
        unreachable!("a select without a timeout does not time out")
    };

    ($($wrong:tt)*) => {
        compile_error!("the arms of select! are `recv(rx) -> message => ..`, `send(tx, message) -> result => ..` and at most one `default => ..` or `default(timeout) => ..`")
    };
}

/// A channel's part in a select.
pub struct Arm<'a>(Flavor<&'a dyn RealSide, &'a dyn Side>);

impl AsSide for Arm<'_> {
    fn side(&self) -> &dyn Side {
        match self.0 {
            Flavor::Simulated(side) => side,
            Flavor::Real(_) => unreachable!("{MIXED}"),
        }
    }
}

pub(super) trait RealSide {
    fn add_to<'a>(&'a self, select: &mut crossbeam_channel::Select<'a>);
}

impl<T> RealSide for crossbeam_channel::Sender<T> {
    fn add_to<'a>(&'a self, select: &mut crossbeam_channel::Select<'a>) {
        select.send(self);
    }
}

impl<T> RealSide for crossbeam_channel::Receiver<T> {
    fn add_to<'a>(&'a self, select: &mut crossbeam_channel::Select<'a>) {
        select.recv(self);
    }
}

impl<T> Sender<T> {
    #[doc(hidden)]
    pub fn arm(&self) -> Arm<'_> {
        Arm(match &self.0 {
            Flavor::Real(tx) => Flavor::Real(tx),
            Flavor::Simulated(tx) => Flavor::Simulated(tx),
        })
    }
}

impl<T> Receiver<T> {
    #[doc(hidden)]
    pub fn arm(&self) -> Arm<'_> {
        Arm(match &self.0 {
            Source::Real(rx) => Flavor::Real(rx),
            Source::RealTimer(rx, _) => Flavor::Real(rx),
            Source::Simulated(rx) => Flavor::Simulated(rx),
            Source::SimulatedTimer(timer, _) => Flavor::Simulated(&**timer),
        })
    }
}

/// The arm that may go ahead, and now has to; none, if the time ran out.
pub struct Chosen<'a>(Option<Flavor<crossbeam_channel::SelectedOperation<'a>, (usize, Turn)>>);

const MIXED: &str = "a channel in this select was made outside the run";

/// Waits until one of `arms` can go ahead, for `timeout` at most.
#[track_caller]
pub fn choose<'a>(arms: &[Arm<'a>], is_biased: bool, timeout: Option<Duration>) -> Chosen<'a> {
    for arm in arms {
        if let Flavor::Simulated(side) = arm.0 {
            side.owner().is_simulated("channel");
        }
    }
    if sim::is_active() {
        assert!(arms.iter().all(|arm| matches!(arm.0, Flavor::Simulated(_))), "{MIXED}");
        sim::step();
        let (deadline, at) = (sim::deadline(timeout), Location::caller());
        let chosen = choose::choose(arms, is_biased, "a channel in a select", deadline, at);
        return Chosen(chosen.map(Flavor::Simulated));
    }
    let mut select = match is_biased {
        true => crossbeam_channel::Select::new_biased(),
        false => crossbeam_channel::Select::new(),
    };
    for arm in arms {
        if let Flavor::Real(real) = arm.0 {
            real.add_to(&mut select);
        }
    }
    let operation = match timeout {
        None => Some(select.select()),
        Some(Duration::ZERO) => select.try_select().ok(),
        Some(timeout) => select.select_timeout(timeout).ok(),
    };
    Chosen(operation.map(Flavor::Real))
}

impl Chosen<'_> {
    /// Whether it is the arm at `position`, counting from 0.
    pub fn is(&self, position: usize) -> bool {
        match &self.0 {
            Some(Flavor::Real(operation)) => operation.index() == position,
            Some(Flavor::Simulated((chosen, _))) => *chosen == position,
            None => false,
        }
    }

    /// Completes a `recv` arm.
    #[track_caller]
    pub fn recv<T>(self, receiver: &Receiver<T>) -> Result<T, RecvError> {
        match (self.0, &receiver.0) {
            (Some(Flavor::Real(operation)), Source::Real(rx)) => operation.recv(rx),
            (Some(Flavor::Real(operation)), Source::RealTimer(rx, message)) => {
                operation.recv(rx).map(Instant::from_std).map(message)
            }
            (Some(Flavor::Simulated((_, turn))), Source::Simulated(rx)) => {
                rx.finish(turn, Location::caller()).ok_or(RecvError)
            }
            (Some(Flavor::Simulated(_)), Source::SimulatedTimer(timer, message)) => {
                Ok(message(timer.take(sim::now().unwrap_or_default())))
            }
            _ => unreachable!("{MIXED}"),
        }
    }

    /// Completes a `send` arm.
    #[track_caller]
    pub fn send<T>(self, sender: &Sender<T>, message: T) -> Result<(), SendError<T>> {
        match (self.0, &sender.0) {
            (Some(Flavor::Real(operation)), Flavor::Real(tx)) => operation.send(tx, message),
            (Some(Flavor::Simulated((_, turn))), Flavor::Simulated(tx)) => tx
                .finish(turn, message, None, Location::caller())
                .map_err(|error| SendError(error.into_inner())),
            _ => unreachable!("{MIXED}"),
        }
    }
}
