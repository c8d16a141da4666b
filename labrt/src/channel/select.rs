//! What [`select!`](crate::select) expands to. Not for direct use.

use std::panic::Location;
use std::time::Duration;

use super::simulated::{self, Side, Turn};
use super::{Flavor, Receiver, RecvError, SendError, Sender};
use crate::context::Home;
use crate::sim::{self, Waiter};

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
    // Gives each arm's channel a name of its own, in the order of the arms.
    (@arms $done:tt $default:tt , $($rest:tt)*) => { $crate::select!(@arms $done $default $($rest)*) };
    (@arms $done:tt $default:tt $kind:ident $(($($args:tt)*))? $(-> $result:pat)? => $body:block $($rest:tt)*) => {
        $crate::select!(@arm $done $default $kind ($($($args)*)?) ($($result)?) $body $($rest)*)
    };
    (@arms $done:tt $default:tt $kind:ident $(($($args:tt)*))? $(-> $result:pat)? => $body:expr $(, $($rest:tt)*)?) => {
        $crate::select!(@arm $done $default $kind ($($($args)*)?) ($($result)?) { $body } $($($rest)*)?)
    };
    (@arm [$($done:tt)*] $default:tt recv ($channel:expr $(,)?) ($result:pat) $body:block $($rest:tt)*) => {
        match &$channel { channel => {
            let channel: &$crate::channel::Receiver<_> = channel;
            $crate::select!(@arms [$($done)* (channel recv () ($result) $body)] $default $($rest)*)
        }}
    };
    (@arm [$($done:tt)*] $default:tt send ($channel:expr, $message:expr $(,)?) ($result:pat) $body:block $($rest:tt)*) => {
        match &$channel { channel => {
            let channel: &$crate::channel::Sender<_> = channel;
            $crate::select!(@arms [$($done)* (channel send ($message) ($result) $body)] $default $($rest)*)
        }}
    };
    (@arm $done:tt () default () () $body:block $($rest:tt)*) => {
        $crate::select!(@arms $done (::std::time::Duration::ZERO, $body) $($rest)*)
    };
    (@arm $done:tt () default ($timeout:expr $(,)?) () $body:block $($rest:tt)*) => {
        $crate::select!(@arms $done ($timeout, $body) $($rest)*)
    };
    (@arms [$(($channel:ident $($arm:tt)*))*] ()) => {{
        let chosen = $crate::channel::select::choose(&[$($channel.arm()),*], None);
        let chosen = chosen.expect("a select without a timeout does not time out");
        $crate::select!(@run chosen (0) $(($channel $($arm)*))*)
    }};
    (@arms [$(($channel:ident $($arm:tt)*))*] ($timeout:expr, $default:block)) => {{
        let chosen = $crate::channel::select::choose(&[$($channel.arm()),*], Some($timeout));
        match chosen {
            None => $default,
            Some(chosen) => $crate::select!(@run chosen (0) $(($channel $($arm)*))*),
        }
    }};
    (@run $chosen:ident $position:tt) => { unreachable!("no arm {} in this select", $chosen.position()) };
    (@run $chosen:ident ($position:expr) ($channel:ident $kind:ident ($($message:expr)?) ($result:pat) $body:block) $($rest:tt)*) => {
        if $chosen.position() == $position {
            let $result = $chosen.$kind($channel $(, $message)?);
            $body
        } else {
            $crate::select!(@run $chosen ($position + 1) $($rest)*)
        }
    };
    (@$step:ident $($rest:tt)*) => {
        compile_error!("the arms of select! are `recv(rx) -> message => ..`, `send(tx, message) -> result => ..` and at most one `default => ..` or `default(timeout) => ..`")
    };
    ($($arms:tt)*) => { $crate::select!(@arms [] () $($arms)*) };
}

/// A channel's part in a select.
pub struct Arm<'a>(Flavor<&'a dyn RealSide, &'a dyn Side>);

impl Arm<'_> {
    fn side(&self) -> &dyn Side {
        match self.0 {
            Flavor::Simulated(side) => side,
            Flavor::Real(_) => unreachable!("{MIXED}"),
        }
    }
}

impl Side for Arm<'_> {
    fn home(&self) -> &Home {
        self.side().home()
    }

    fn begin(&self) -> Option<Turn> {
        self.side().begin()
    }

    fn enlist(&self, waiter: Waiter) {
        self.side().enlist(waiter);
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

impl<R: RealSide, S: Side> Flavor<R, S> {
    fn arm(&self) -> Arm<'_> {
        Arm(match self {
            Flavor::Real(real) => Flavor::Real(real),
            Flavor::Simulated(simulated) => Flavor::Simulated(simulated),
        })
    }
}

impl<T> Sender<T> {
    #[doc(hidden)]
    pub fn arm(&self) -> Arm<'_> {
        self.0.arm()
    }
}

impl<T> Receiver<T> {
    #[doc(hidden)]
    pub fn arm(&self) -> Arm<'_> {
        self.flavor.arm()
    }
}

/// The arm that may go ahead, and now has to.
pub struct Chosen<'a>(Flavor<crossbeam_channel::SelectedOperation<'a>, (usize, Turn)>);

const MIXED: &str = "a channel in this select was made outside the run";

/// Waits until one of `arms` can go ahead, for `timeout` at most.
#[track_caller]
pub fn choose<'a>(arms: &[Arm<'a>], timeout: Option<Duration>) -> Option<Chosen<'a>> {
    for arm in arms {
        if let Flavor::Simulated(side) = arm.0 {
            side.home().is_simulated("channel");
        }
    }
    if sim::is_active() {
        assert!(arms.iter().all(|arm| matches!(arm.0, Flavor::Simulated(_))), "{MIXED}");
        sim::step();
        let (deadline, at) = (sim::deadline(timeout), Location::caller());
        let chosen = simulated::choose(arms, "a channel in a select", deadline, at);
        return Some(Chosen(Flavor::Simulated(chosen?)));
    }
    let mut select = crossbeam_channel::Select::new();
    for arm in arms {
        if let Flavor::Real(real) = arm.0 {
            real.add_to(&mut select);
        }
    }
    Some(Chosen(Flavor::Real(match timeout {
        None => select.select(),
        Some(Duration::ZERO) => select.try_select().ok()?,
        Some(timeout) => select.select_timeout(timeout).ok()?,
    })))
}

impl Chosen<'_> {
    /// Which arm was chosen, counting from 0.
    pub fn position(&self) -> usize {
        match &self.0 {
            Flavor::Real(operation) => operation.index(),
            Flavor::Simulated((position, _)) => *position,
        }
    }

    /// Completes a `recv` arm.
    #[track_caller]
    pub fn recv<T>(self, receiver: &Receiver<T>) -> Result<T, RecvError> {
        match (self.0, &receiver.flavor) {
            (Flavor::Real(operation), Flavor::Real(rx)) => operation.recv(rx),
            (Flavor::Simulated((_, turn)), Flavor::Simulated(rx)) => {
                rx.finish(turn, Location::caller()).ok_or(RecvError)
            }
            _ => unreachable!("{MIXED}"),
        }
    }

    /// Completes a `send` arm.
    #[track_caller]
    pub fn send<T>(self, sender: &Sender<T>, message: T) -> Result<(), SendError<T>> {
        match (self.0, &sender.0) {
            (Flavor::Real(operation), Flavor::Real(tx)) => operation.send(tx, message),
            (Flavor::Simulated((_, turn)), Flavor::Simulated(tx)) => tx
                .finish(turn, message, None, Location::caller())
                .map_err(|error| SendError(error.into_inner())),
            _ => unreachable!("{MIXED}"),
        }
    }
}
