//! The inside of the worker process, in which the solution runs.
//!
//! A worker serves one run. It waits for each order in the middle of the simulation, whose clock
//! stands still meanwhile.

mod director;
mod logs;
mod messages;
mod scene;
mod services;

use std::io::{self, Write};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use labtest::trace::{self, Kind, Trace};
use labtest::{Failure, Test, viewer};
use labtest_workers::supervision::{FailureData, Record, Reporter, RunData};
use labtest_workers::worker;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use self::director::Director;
pub use self::scene::Scene;
use crate::Subject;
use crate::frame::Frame;
use crate::session::{MAX_TIME, Setup, Timed};

/// What reports and saved files call a session, in place of a test's name.
pub const NAME: &str = "playground";
/// The memory for a run's events. Beyond it the oldest are forgotten.
const MAX_TRACE_BYTES: usize = 32 << 20;

#[derive(Serialize, Deserialize)]
pub enum Order {
    /// The first order, and only that. Answered by the frame at time 0, before any server starts.
    Begin { seed: u64, setup: Setup, follow_from: Option<Duration> },
    /// Goes on to the time `to`, and does `actions` on the way. Answered by a frame.
    Advance { to: u64, actions: Vec<Timed>, stop: Stop },
    /// Answered by the viewer's page of the run so far.
    Draw { failure: Option<FailureData> },
    /// Ends the run. Answered by its figures.
    Finish,
}

/// What else stops an advance. The end of the run always does.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Stop {
    Never,
    AtBrokenRule,
    /// That, or anything that the page shows.
    AtEvent,
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    Frame(Box<Frame>),
    Page(String),
    Ran(RunData),
}

/// The worker's end of the pipes.
struct Supervisor {
    reporter: Arc<Reporter>,
    orders: Mutex<mpsc::Receiver<String>>,
}

impl Supervisor {
    fn next_order(&self) -> Order {
        // The process ends when its input does.
        let line = self.orders.lock().recv().expect("orders keep coming");
        self.reporter.tell(&Record::Began);
        serde_json::from_str(&line).expect("the supervisor is this same program")
    }

    fn answer(&self, answer: &Answer) {
        // std holds back a line that has no end yet. If the pipe is closed, `tell` finds that out.
        let _ = io::stdout().flush();
        let answer = serde_json::to_string(answer).expect("an answer is plain data");
        self.reporter.tell(&Record::Answer(answer));
    }
}

/// A session as a test, for its reports and its page.
pub fn as_test(subject: &Subject, body: impl Fn() + Send + Sync + 'static) -> Test {
    let about = format!("{}, in the playground. {}", subject.title, subject.about);
    Test::new(NAME, about.trim_end(), body).time_limit(Duration::from_millis(2 * MAX_TIME))
}

/// Carries out orders until the supervisor has gone.
pub fn serve(subject: &Subject) -> io::Result<()> {
    let (reporter, orders) = worker::take_orders()?;
    let supervisor = Supervisor { reporter, orders: Mutex::new(orders) };
    let Order::Begin { seed, setup, follow_from } = supervisor.next_order() else {
        return Err(io::Error::other("a worker's first order must begin a run"));
    };
    supervisor.reporter.set_follow_from(follow_from);
    let scene = Arc::new(Mutex::new(Scene::new(seed, &setup)));
    let worker = Arc::new(Worker { subject: subject.clone(), seed, setup, supervisor, scene });
    let inside = worker.clone();
    let mut run = as_test(subject, move || inside.simulate()).run(worker.run_setup());

    let mut scene = worker.scene.lock();
    let trace = run.trace.take().expect("the run was recorded");
    let mut order = Order::Finish;
    if let Some(failure) = &run.failure {
        scene.end(&trace, failure);
        worker.supervisor.answer(&Answer::Frame(scene.frame().into()));
        order = worker.supervisor.next_order();
    }
    loop {
        worker.supervisor.answer(&match order {
            Order::Draw { failure } => worker.draw(trace.clone(), failure),
            Order::Finish => Answer::Ran(RunData::from(&run)),
            Order::Begin { .. } | Order::Advance { .. } => Answer::Frame(scene.frame().into()),
        });
        order = worker.supervisor.next_order();
    }
}

struct Worker {
    subject: Subject,
    seed: u64,
    setup: Setup,
    supervisor: Supervisor,
    /// Simulated threads share it, so nobody may hold it across a labrt operation.
    scene: Arc<Mutex<Scene>>,
}

impl Worker {
    fn run_setup(&self) -> labtest::Setup {
        labtest::Setup::simulated(self.seed).recorded()
    }

    /// The body of the run. Where it stops for an order has no effect on what happens in it.
    fn simulate(&self) {
        trace::inspect(|trace| trace.limit_memory(MAX_TRACE_BYTES));
        let mut director = None;
        let mut now = 0;
        while let Some((to, actions, stop)) = labrt::run::unobserved(|| self.pause()) {
            let mut actions = actions.into_iter().peekable();
            while now < to {
                let director = director.get_or_insert_with(|| {
                    Director::start(&self.subject, &self.setup, self.scene.clone())
                });
                let action = actions.next_if(|timed| timed.at_ms == now);
                now += 1;
                let news = director.go_on_until(now, action.map(|timed| timed.action));
                if (news.broke_rule && stop != Stop::Never) || (news.any && stop == Stop::AtEvent) {
                    break;
                }
            }
        }
    }

    /// Shows how things stand, and waits to be told how far to go on. `None` ends the run.
    fn pause(&self) -> Option<(u64, Vec<Timed>, Stop)> {
        let mut answer = Answer::Frame(self.scene.lock().frame().into());
        loop {
            self.supervisor.answer(&answer);
            match self.supervisor.next_order() {
                Order::Advance { to, actions, stop } => return Some((to, actions, stop)),
                Order::Draw { failure } => {
                    let trace = trace::inspect(|trace| trace.clone()).unwrap_or_default();
                    answer = self.draw(trace, failure);
                }
                Order::Begin { .. } | Order::Finish => return None,
            }
        }
    }

    fn draw(&self, mut trace: Trace, failure: Option<FailureData>) -> Answer {
        // Every message passes through the director's hands, which does not make it late.
        trace.events.retain(|event| !matches!(event.kind, Kind::Delayed(_)));
        let (test, failure) = (as_test(&self.subject, || ()), failure.map(Failure::from));
        Answer::Page(viewer::draw(&test, self.run_setup(), failure.as_ref(), Some(&trace)))
    }
}
