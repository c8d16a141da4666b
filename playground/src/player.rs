//! Plays a session: forwards by orders to a worker, and back by a replay in a new one.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use labtest::{Failure, Run, viewer};
use labtest_cargo_test::settings::Settings;
use labtest_workers::suspects::Suspect;
use labtest_workers::worker::{Lost, Remote};
use serde::{Deserialize, Serialize};

use crate::Subject;
use crate::frame::{Frame, Message};
use crate::run::{self, Answer, Order, Scene, Stop};
use crate::session::{Action, MAX_ACTIONS, MAX_TIME, Session, Timed};

/// The servers start in the first millisecond, so there is nothing to see before this time.
pub const START: u64 = 1;
/// How long a step waits for something to happen, in ms.
const LONGEST_STEP: u64 = 1_000;
/// Milliseconds between the digests that are kept, to compare a replay with.
const CHECKPOINT_EVERY: u64 = 100;
/// Lines that are kept of what the solution prints.
const MAX_PRINTED: usize = 60;

/// A moment of a run, and how to tell that run from another.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    pub at_ms: u64,
    /// Absent if the solution brought its process down.
    pub digest: Option<String>,
}

/// What all sessions of one command share.
pub struct Environment {
    pub subject: Subject,
    pub settings: Settings,
    /// The lines of the solution that use what the simulator cannot mirror.
    pub suspects: Vec<Suspect>,
}

pub struct Player {
    pub environment: Arc<Environment>,
    pub session: Session,
    /// Absent if the solution has brought it down, and does so before the first frame.
    worker: Option<Remote>,
    pub frame: Frame,
    /// The latest moment that the session has reached, and the first rule broken by then.
    pub end: Checkpoint,
    pub rule: Option<String>,
    checkpoints: Vec<Checkpoint>,
    /// Whether some replay has differed from the run that it should repeat.
    pub does_not_repeat: bool,
    pub printed: VecDeque<String>,
}

impl Player {
    /// A player at the start of `session`.
    pub fn new(environment: &Arc<Environment>, session: Session) -> Result<Player> {
        session.check()?;
        let mut player = Player {
            environment: environment.clone(),
            session,
            worker: None,
            frame: Frame::default(),
            end: Checkpoint::default(),
            rule: None,
            checkpoints: Vec::new(),
            does_not_repeat: false,
            printed: VecDeque::new(),
        };
        player.go_back(START)?;
        Ok(player)
    }

    pub fn now(&self) -> u64 {
        self.frame.time
    }

    /// The first rule that has been broken by now.
    pub fn failure(&self) -> Option<Failure> {
        self.frame.failures.first().cloned().map(Failure::from)
    }

    /// Goes on to the time `to`, with the session's actions on the way.
    pub fn advance(&mut self, to: u64, stop: Stop) -> Result<()> {
        let to = to.min(MAX_TIME);
        if self.frame.is_over || to <= self.now() {
            return Ok(());
        }
        if let Err(lost) = self.ask_for_frame(&self.advance_order(to, stop), false)? {
            self.recover(lost, to)?;
        }
        if self.now() >= self.end.at_ms {
            self.end_here();
        }
        Ok(())
    }

    pub fn step(&mut self) -> Result<()> {
        self.advance(self.now() + LONGEST_STEP, Stop::AtEvent)
    }

    /// Goes to any time that the session has reached. Later actions stay, until a new one is done.
    pub fn seek(&mut self, to: u64) -> Result<()> {
        let to = to.min(self.end.at_ms).max(START);
        if to < self.now() { self.go_back(to) } else { self.advance(to, Stop::Never) }
    }

    /// Does `action` now, in place of all later ones. It takes a millisecond.
    pub fn act(&mut self, action: Action) -> Result<()> {
        self.session.setup.check_action(&action)?;
        let at_ms = self.now();
        ensure!(!self.frame.is_over, "this run has ended; go back to try something else");
        ensure!(at_ms < MAX_TIME, "a session lasts {} s at most", MAX_TIME / 1000);
        let earlier = self.session.actions.partition_point(|timed| timed.at_ms < at_ms);
        ensure!(earlier < MAX_ACTIONS, "a session has {MAX_ACTIONS} actions at most");
        if let Action::Hold { message } | Action::Release { message } | Action::Drop { message } =
            &action
        {
            let is_it = |it: &Message| it.name == *message && it.state.can_arrive();
            ensure!(self.frame.messages.iter().any(is_it), "that message is not on its way");
        }
        self.forget_later();
        self.session.actions.push(Timed { at_ms, action });
        self.advance(at_ms + 1, Stop::Never)
    }

    /// Goes back to just before the last action so far, and forgets it.
    pub fn undo(&mut self) -> Result<()> {
        let Some(last) = self.session.actions.iter().rfind(|timed| timed.at_ms < self.now()) else {
            bail!("there is no earlier action to undo");
        };
        self.go_back(last.at_ms)?;
        self.forget_later();
        Ok(())
    }

    /// Makes this moment the end of the session.
    pub fn forget_later(&mut self) {
        let now = self.now();
        self.session.actions.retain(|timed| timed.at_ms < now);
        self.checkpoints.retain(|checkpoint| checkpoint.at_ms <= now);
        self.end_here();
    }

    /// The viewer's page of the run so far.
    pub fn page(&mut self) -> Result<String> {
        let order = Order::Draw { failure: self.frame.failures.first().cloned() };
        if let Some(Answer::Page(page)) = self.ask_if_alive(&order)? {
            return Ok(page);
        }
        let test = run::as_test(&self.environment.subject, || ());
        Ok(viewer::draw(&test, self.run_setup(), self.failure().as_ref(), None))
    }

    /// Ends the run, and returns its figures and its first failure.
    pub fn finish(mut self) -> Result<Run> {
        let mut run = match self.ask_if_alive(&Order::Finish)? {
            Some(Answer::Ran(run)) => Run::from(run),
            _ => Run::elsewhere(self.run_setup(), self.failure(), Duration::ZERO),
        };
        run.failure = self.failure();
        Ok(run)
    }

    fn run_setup(&self) -> labtest::Setup {
        labtest::Setup::simulated(self.session.seed)
    }

    fn end_here(&mut self) {
        self.end = Checkpoint { at_ms: self.now(), digest: self.frame.digest.clone() };
        self.rule = self.failure().map(|failure| failure.rule.id.into());
        if self.checkpoints.last().is_none_or(|last| last.at_ms + CHECKPOINT_EVERY <= self.now()) {
            self.checkpoints.push(self.end.clone());
        }
    }

    fn go_back(&mut self, to: u64) -> Result<()> {
        self.begin(None)?;
        if let Some(known) = self.checkpoints.iter().rfind(|it| it.at_ms <= to).cloned() {
            self.advance(known.at_ms, Stop::Never)?;
            self.does_not_repeat |= known.digest != self.frame.digest;
        }
        self.advance(to, Stop::Never)
    }

    /// Starts the session's run afresh. Its own process makes sure that no static outlives a run.
    fn begin(&mut self, follow_from: Option<Duration>) -> Result<()> {
        let Session { seed, setup, .. } = self.session.clone();
        self.worker = None;
        self.frame = Scene::new(seed, &setup).frame();
        self.printed.clear();
        self.worker = Some(self.environment.settings.remote()?);
        if let Err(lost) = self.ask_for_frame(&Order::Begin { seed, setup, follow_from }, false)? {
            bail!("the worker process did not start: {}", lost.failure.what);
        }
        Ok(())
    }

    fn advance_order(&self, to: u64, stop: Stop) -> Order {
        let is_on_the_way = |timed: &&Timed| (self.now()..to).contains(&timed.at_ms);
        let actions = self.session.actions.iter().filter(is_on_the_way).cloned().collect();
        Order::Advance { to, actions, stop }
    }

    /// The solution has cost the worker its life, on the way to the time `to`. This finds out where,
    /// and shows the moment before with the report.
    fn recover(&mut self, Lost { mut failure, follow_from }: Lost, to: u64) -> Result<()> {
        let (last_frame, printed) = (self.frame.clone(), self.printed.clone());
        let known_good = Duration::from_millis(last_frame.time);
        if let Some(from) = follow_from {
            self.begin(Some(from.max(known_good)))?;
            if let Err(again) = self.ask_for_frame(&self.advance_order(to, Stop::Never), true)?
                && again.failure.rule == failure.rule
            {
                failure = again.failure;
            }
        }
        failure.at = failure.at.max(known_good);
        let failed_in = failure.at.as_millis() as u64;

        self.begin(None)?;
        let before = failed_in.saturating_sub(1).max(last_frame.time);
        if self.ask_for_frame(&self.advance_order(before, Stop::Never), false)?.is_err() {
            self.frame = last_frame;
        }
        self.printed = printed;
        self.frame.previous = self.frame.time;
        self.frame.time = failed_in + 1;
        self.frame.digest = None;
        self.frame.failures.push((&failure).into());
        self.frame.is_over = true;
        Ok(())
    }

    fn ask_for_frame(&mut self, order: &Order, follows: bool) -> Result<Result<(), Lost>> {
        match self.ask(order, follows)? {
            Ok(Answer::Frame(frame)) => self.frame = *frame,
            Ok(_) => bail!("the worker process answered with no frame"),
            Err(lost) => return Ok(Err(lost)),
        }
        Ok(Ok(()))
    }

    fn ask_if_alive(&mut self, order: &Order) -> Result<Option<Answer>> {
        if self.worker.is_none() {
            return Ok(None);
        }
        Ok(self.ask(order, false)?.ok())
    }

    fn ask(&mut self, order: &Order, follows: bool) -> Result<Result<Answer, Lost>> {
        let Some(worker) = &mut self.worker else {
            bail!("the worker process has gone; go back to start another");
        };
        let answer = worker.ask(order, follows)?;
        self.printed.extend(worker.output().lines().map(String::from));
        self.printed.drain(..self.printed.len().saturating_sub(MAX_PRINTED));
        match answer {
            Ok(answer) => Ok(Ok(serde_json::from_str(&answer)?)),
            Err(lost) => {
                self.worker = None;
                Ok(Err(lost))
            }
        }
    }
}
