//! Operations, and the model that judges them.

use std::hash::Hash;

/// How one key behaves when operations come one at a time.
///
/// ```
/// # mod labtest { pub use linear; }
/// use labtest::linear::{Budget, History, Model, Verdict};
///
/// /// Hands out 1, 2, 3 and so on.
/// struct Tickets;
///
/// impl Model for Tickets {
///     type Input = ();
///     type Output = u32;
///     type State = u32;
///
///     fn initial(&self) -> u32 {
///         0
///     }
///     fn step(&self, last: &u32, _: &(), ticket: Option<&u32>) -> Option<u32> {
///         ticket.is_none_or(|&ticket| ticket == last + 1).then_some(last + 1)
///     }
///     fn describe(&self, _key: &str, _: &(), ticket: Option<&u32>) -> String {
///         ticket.map_or("take()".to_owned(), |ticket| format!("take() = {ticket}"))
///     }
/// }
///
/// let mut history = History::new();
/// let slow = history.call(0, "queue", ());
/// let quick = history.call(1, "queue", ());
/// history.finish(quick, 1);
/// history.finish(slow, 2);
/// assert_eq!(history.check(&Tickets, Budget::default()), Verdict::Linearizable);
/// ```
pub trait Model {
    /// What a client asks.
    type Input;
    /// What it is answered.
    type Output;
    /// What a key holds between operations. The search copies it at each step.
    type State: Clone + Eq + Hash;

    /// The state of a key that nobody has touched.
    fn initial(&self) -> Self::State;

    /// The state after an operation, or `None` if it cannot have given `output`
    /// in `state`. An operation that never returned has no output.
    fn step(
        &self,
        state: &Self::State,
        input: &Self::Input,
        output: Option<&Self::Output>,
    ) -> Option<Self::State>;

    /// Whether this input leaves every state as it is. Saying so shortens the search.
    fn only_reads(&self, _input: &Self::Input) -> bool {
        false
    }

    /// An operation as a report shows it, such as `get("k") = "v"`.
    fn describe(&self, key: &str, input: &Self::Input, output: Option<&Self::Output>) -> String;
}

/// Names an operation of one history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OpId(pub(super) usize);

impl OpId {
    /// How many operations were called before this one.
    pub fn index(self) -> usize {
        self.0
    }
}

/// The place of a call or a return among all of them, counting from 1. No two
/// are equal, so unlike the readings of a clock they leave no doubt about order.
pub(super) type Moment = u64;

/// When an operation that is still open returns.
pub(super) const NEVER: Moment = Moment::MAX;

#[derive(Clone, Debug)]
pub(super) struct Operation<I, O> {
    pub id: OpId,
    pub client: usize,
    /// The number of its key; keys are numbered as they first appear.
    pub key: usize,
    pub input: I,
    pub output: Option<O>,
    pub called: Moment,
    pub returned: Moment,
}

impl<I, O> Operation<I, O> {
    pub fn describe(&self, key: &str, model: &impl Model<Input = I, Output = O>) -> String {
        format!("C{}'s {}", self.client, model.describe(key, &self.input, self.output.as_ref()))
    }
}

/// The operations on one key, in the order of their calls.
pub(super) struct Part<'a, I, O> {
    pub key: &'a str,
    pub operations: Vec<&'a Operation<I, O>>,
}
