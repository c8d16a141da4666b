//! Compares the linearizability checker with trying every order.

use linear::{Budget, History, Model, StoreHistory, Verdict};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// An operation with its place in real time. One that never returns has no output.
#[derive(Clone, Debug)]
struct Timed<I, O> {
    key: &'static str,
    input: I,
    output: Option<O>,
    called: usize,
    returned: usize,
}

/// A service that runs operations one at a time on two keys.
trait Service: Clone + Default {
    type Input: Clone + std::fmt::Debug;
    type Output: Clone + std::fmt::Debug + PartialEq;
    fn run(&mut self, key: &str, input: &Self::Input) -> Self::Output;
}

type Operations<S> = Vec<Timed<<S as Service>::Input, <S as Service>::Output>>;

/// Tries every order of every subset that holds all the finished operations.
fn brute_force<S: Service>(service: &S, left: &Operations<S>) -> bool {
    left.iter().all(|op| op.output.is_none())
        || left.iter().enumerate().any(|(place, op)| {
            let (mut service, mut rest) = (service.clone(), left.clone());
            rest.remove(place);
            let output = service.run(op.key, &op.input);
            rest.iter().all(|other| other.output.is_none() || other.returned > op.called)
                && op.output.as_ref().is_none_or(|seen| *seen == output)
                && brute_force(&service, &rest)
        })
}

/// The dice for one operation.
#[derive(Clone, Debug)]
struct Draw {
    kind: u8,
    value: u8,
    other_key: bool,
    start: usize,
    length: usize,
    /// When the service runs it. Outside the operation's own span that is a fault.
    effect: usize,
    /// How often the service runs it. Anything but once is a fault, if it returns.
    runs: usize,
    returns: bool,
}

fn draws() -> impl Strategy<Value = Vec<Draw>> {
    let runs = prop_oneof![12 => Just(1), 1 => Just(0), 1 => Just(2)];
    let times = (0..16usize, 0..8usize, 0..24usize, prop::bool::weighted(0.7));
    let flags = (prop::bool::weighted(0.1), prop::bool::weighted(0.85));
    let draw = (0..10u8, any::<u8>(), times, runs, flags).prop_map(
        |(kind, value, (start, length, when, in_time), runs, (other_key, returns))| {
            let effect = if in_time { start + when % (length + 1) } else { when };
            Draw { kind, value, other_key, start, length, effect, runs, returns }
        },
    );
    prop::collection::vec(draw, 1..=8)
}

/// What the clients of a sometimes faulty service see.
fn observe<S: Service>(draws: &[Draw], input: impl Fn(usize, &Draw) -> S::Input) -> Operations<S> {
    let mut operations: Operations<S> = (draws.iter().enumerate())
        .map(|(number, draw)| Timed {
            key: if draw.other_key { "b" } else { "a" },
            input: input(number, draw),
            output: None,
            called: draw.start * 16 + number,
            returned: (draw.start + draw.length) * 16 + 8 + number,
        })
        .collect();
    let mut effects: Vec<_> = (draws.iter().enumerate())
        .flat_map(|(number, draw)| {
            (0..draw.runs.max(1)).map(move |run| (draw.effect + run * draw.length, number))
        })
        .collect();
    effects.sort_unstable();
    let mut service = S::default();
    for (_, number) in effects {
        let (op, mut next) = (&mut operations[number], service.clone());
        op.output = Some(next.run(op.key, &op.input)).filter(|_| draws[number].returns);
        if draws[number].runs > 0 {
            service = next;
        }
    }
    operations
}

/// The calls and returns in real-time order, as (operation, output if it is a return).
fn events<I, O>(operations: &[Timed<I, O>]) -> Vec<(usize, Option<&O>)> {
    let mut events = Vec::new();
    for (number, op) in operations.iter().enumerate() {
        events.push((op.called, number, None));
        events.extend(op.output.as_ref().map(|output| (op.returned, number, Some(output))));
    }
    events.sort_by_key(|event| event.0);
    events.into_iter().map(|(_, number, output)| (number, output)).collect()
}

fn compare<S: Service>(
    input: impl Fn(usize, &Draw) -> S::Input,
    check: impl Fn(&Operations<S>) -> Verdict,
) {
    const CASES: u32 = 20_000;
    let config = Config { cases: CASES, failure_persistence: None, ..Config::default() };
    let rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let violations = std::cell::Cell::new(0);
    let outcome = TestRunner::new_with_rng(config, rng).run(&draws(), |draws| {
        let operations = observe::<S>(&draws, &input);
        match (brute_force(&S::default(), &operations), check(&operations)) {
            (true, Verdict::Linearizable) => {}
            (false, Verdict::NotLinearizable(violation)) => {
                prop_assert!((1..=8).contains(&violation.operations.len()));
                violations.set(violations.get() + 1);
            }
            (truth, verdict) => prop_assert!(false, "{truth}, but {verdict:?}: {operations:#?}"),
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    let share = violations.get() * 100 / CASES;
    assert!((10..90).contains(&share), "both verdicts should be common, but {share}% are bad");
}

#[derive(Clone, Debug)]
enum StoreOp {
    Get,
    Put(String),
    Append(String),
}

#[derive(Clone, Default)]
struct Store([String; 2]);

impl Service for Store {
    type Input = StoreOp;
    type Output = String;

    fn run(&mut self, key: &str, input: &StoreOp) -> String {
        let value = &mut self.0[usize::from(key == "b")];
        match input {
            StoreOp::Get => return value.clone(),
            StoreOp::Put(new) => value.clone_from(new),
            StoreOp::Append(more) => value.push_str(more),
        }
        String::new()
    }
}

fn store_op(draw: &Draw, value: String) -> StoreOp {
    match draw.kind {
        0..4 => StoreOp::Get,
        4..6 => StoreOp::Put(value),
        _ => StoreOp::Append(value),
    }
}

fn check_store(operations: &Operations<Store>, budget: Budget) -> Verdict {
    let mut history = StoreHistory::new();
    let mut ids = vec![None; operations.len()];
    for (number, output) in events(operations) {
        let Timed { key, input, .. } = &operations[number];
        match (ids[number].zip(output), input) {
            (None, StoreOp::Get) => ids[number] = Some(history.call_get(number, key)),
            (None, StoreOp::Put(value)) => ids[number] = Some(history.call_put(number, key, value)),
            (None, StoreOp::Append(v)) => ids[number] = Some(history.call_append(number, key, v)),
            (Some((id, value)), StoreOp::Get) => history.finish_get(id, value),
            (Some((id, _)), _) => history.finish_write(id),
        }
    }
    history.check(budget)
}

#[test]
fn a_store_with_unique_values_is_decided_with_no_search() {
    compare::<Store>(
        |number, draw| store_op(draw, format!("x {number} y")),
        |operations| check_store(operations, Budget::steps(0)),
    );
}

#[test]
fn a_store_with_repeated_empty_and_overlapping_values() {
    const VALUES: [&str; 8] = ["", "a", "b", "ab", "ba", "aa", "é", "è"];
    compare::<Store>(
        |_, draw| store_op(draw, VALUES[usize::from(draw.value) % VALUES.len()].to_owned()),
        |operations| check_store(operations, Budget::default()),
    );
}

#[derive(Clone, Copy, Debug)]
enum RegisterOp {
    Read,
    Write(u8),
    /// Answers 1 if it found the first value and stored the second.
    CompareAndSet(u8, u8),
}

#[derive(Clone, Default)]
struct Registers([u8; 2]);

impl Service for Registers {
    type Input = RegisterOp;
    type Output = u8;

    fn run(&mut self, key: &str, input: &RegisterOp) -> u8 {
        let value = &mut self.0[usize::from(key == "b")];
        let output;
        (*value, output) = match *input {
            RegisterOp::Read => (*value, *value),
            RegisterOp::Write(new) => (new, 0),
            RegisterOp::CompareAndSet(old, new) if old == *value => (new, 1),
            RegisterOp::CompareAndSet(..) => (*value, 0),
        };
        output
    }
}

struct Register;

impl Model for Register {
    type Input = RegisterOp;
    type Output = u8;
    type State = u8;

    fn initial(&self) -> u8 {
        0
    }

    fn step(&self, state: &u8, input: &RegisterOp, output: Option<&u8>) -> Option<u8> {
        let mut registers = Registers([*state, 0]);
        let due = registers.run("a", input);
        output.is_none_or(|&output| output == due).then_some(registers.0[0])
    }

    fn only_reads(&self, input: &RegisterOp) -> bool {
        matches!(input, RegisterOp::Read)
    }

    fn describe(&self, key: &str, input: &RegisterOp, output: Option<&u8>) -> String {
        format!("{input:?} on {key} = {output:?}")
    }
}

#[test]
fn a_register_with_compare_and_set() {
    let input = |_, draw: &Draw| match draw.kind {
        0..3 => RegisterOp::Read,
        3..6 => RegisterOp::Write(draw.value % 3),
        _ => RegisterOp::CompareAndSet(draw.value % 3, draw.value / 3 % 3),
    };
    compare::<Registers>(input, |operations| {
        let mut history = History::new();
        let mut ids = vec![None; operations.len()];
        for (number, output) in events(operations) {
            let Timed { key, input, .. } = operations[number];
            match ids[number].zip(output) {
                None => ids[number] = Some(history.call(number, key, input)),
                Some((id, &output)) => history.finish(id, output),
            }
        }
        history.check(&Register, Budget::default())
    });
}
