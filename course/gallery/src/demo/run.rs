//! A running demo: its cluster, and the steps that a script can take.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use contract::{AppendEntries, Bytes, PeerId, PeerSetup};
use labrpc::tap::Action;
use labrt::sync::Mutex;
use labrt::thread;
use labrt::time::{Duration, Instant};
use labtest::step;
use labtest::trace::{self, Kind};
use suites::raft::{Solution, Steered};

pub use super::captions::ScriptResult;
use super::captions::{self, FalseCaption};
use super::wire::Wire;
use crate::raft::{PeerControl, PeerView, Raft};
use crate::{Design, Mistake, Switches};

pub const S0: PeerId = PeerId(0);
pub const S1: PeerId = PeerId(1);
pub const S2: PeerId = PeerId(2);
pub const S3: PeerId = PeerId(3);
pub const S4: PeerId = PeerId(4);
pub const S5: PeerId = PeerId(5);
pub const S6: PeerId = PeerId(6);

/// A request and its reply take less than this, in ms.
pub const ROUND_TRIP: u64 = 7;
/// How long a script waits for anything: two of the longest election timeouts.
const WAIT_LIMIT: Duration = Duration::from_millis(1200);
/// How often a waiting script checks. It is short enough to see each message's effect by itself.
const POLL_INTERVAL: Duration = Duration::from_micros(250);
/// An election timeout that outlasts any demo.
const NEVER: Duration = Duration::from_secs(3600);

/// The servers that a script needs.
#[derive(Clone, Copy)]
pub struct Layout {
    size: usize,
    members: usize,
    /// Whether election timers run out by themselves, and not only when the script says so.
    timers: bool,
    snapshots: bool,
}

impl Layout {
    pub const fn of(size: usize) -> Layout {
        Layout { size, members: size, timers: false, snapshots: false }
    }

    pub const fn with_timers(self) -> Layout {
        Layout { timers: true, ..self }
    }

    pub const fn with_snapshots(self) -> Layout {
        Layout { snapshots: true, ..self }
    }

    pub const fn with_members(self, members: usize) -> Layout {
        Layout { members, ..self }
    }
}

pub struct DemoRun {
    pub cluster: Steered,
    pub wire: Arc<Wire>,
    /// One for each server that is up.
    controls: Arc<Mutex<BTreeMap<PeerId, PeerControl>>>,
    size: usize,
    has_mistake: bool,
    commands: Cell<u64>,
}

impl DemoRun {
    /// A cluster whose servers are all up.
    pub fn new(layout: Layout, mistake: Option<Mistake>) -> DemoRun {
        let mut design = Design { heartbeat: Duration::from_millis(50), ..Design::default() };
        if !layout.timers {
            design.election_timeout = NEVER..2 * NEVER;
        }
        let controls = Arc::new(Mutex::new(BTreeMap::new()));
        let (switches, shared) = (Switches { design, mistake }, controls.clone());
        let solution = Solution::from_fn(move |setup: PeerSetup| {
            let id = setup.me;
            let raft = Raft::with(switches.clone(), setup);
            shared.lock().insert(id, raft.control());
            raft
        });
        let cluster = Steered::new(&solution, layout.size, layout.members);
        let cluster = if layout.snapshots { cluster.with_snapshots() } else { cluster };
        let wire = Arc::new(Wire::default());
        cluster.network().tap(wire.clone());
        for number in 0..layout.size {
            cluster.boot(PeerId(number));
        }
        let has_mistake = mistake.is_some();
        DemoRun { cluster, wire, controls, size: layout.size, has_mistake, commands: Cell::new(0) }
    }

    /// Runs `script`, and fails the run if a rule was broken on the way.
    pub fn run_script(self, script: fn(&DemoRun) -> ScriptResult) {
        captions::conclude(script(&self), self.has_mistake);
        if let Some(failure) = self.cluster.finish() {
            failure.fail();
        }
    }

    /// Shows `text`, provided that it `is_true`.
    pub fn caption(&self, is_true: bool, text: impl Into<String>) -> ScriptResult {
        captions::show(is_true, text)?;
        self.wire.clear();
        Ok(())
    }

    /// Shows `text` once it `is_true`, and the messages under way have arrived.
    pub fn caption_when(
        &self,
        is_true: impl Fn() -> bool,
        text: impl Into<String>,
    ) -> ScriptResult {
        self.wait(&is_true);
        self.pause(ROUND_TRIP);
        self.caption(is_true(), text)
    }

    /// Whether a mistake is switched on and its symptom `is_true`. A script then shows a caption about
    /// the symptom. With no mistake the script goes on, and its usual caption fails.
    pub fn mistake_shows(&self, is_true: bool) -> bool {
        self.has_mistake && is_true
    }

    /// Checks a step that has no caption of its own.
    pub fn expect(&self, is_true: bool, text: &str) -> ScriptResult {
        if is_true { Ok(()) } else { Err(FalseCaption(text.into())) }
    }

    /// Waits until something `is_true`, or for `WAIT_LIMIT`. Returns whether it is true.
    pub fn wait(&self, is_true: impl Fn() -> bool) -> bool {
        let deadline = Instant::now() + WAIT_LIMIT;
        while !is_true() && Instant::now() < deadline {
            thread::sleep(POLL_INTERVAL);
        }
        is_true()
    }

    pub fn pause(&self, millis: u64) {
        thread::sleep(Duration::from_millis(millis));
    }

    fn control(&self, id: PeerId) -> PeerControl {
        self.controls.lock().get(&id).expect("a script uses only servers that are up").clone()
    }

    pub fn view(&self, id: PeerId) -> PeerView {
        self.control(id).view()
    }

    /// The servers that are up, and of which something `is_true`.
    pub fn servers_where(&self, is_true: impl Fn(PeerId, PeerView) -> bool) -> Vec<PeerId> {
        let up: Vec<PeerId> = self.controls.lock().keys().copied().collect();
        up.into_iter().filter(|&id| is_true(id, self.view(id))).collect()
    }

    /// Whether something `is_true` of every server that is up.
    pub fn all(&self, is_true: impl Fn(PeerView) -> bool) -> bool {
        self.servers_where(|_, server| !is_true(server)).is_empty()
    }

    /// Whether the entries of each of `ids` have these terms.
    pub fn have_log(&self, ids: &[PeerId], terms: &[u64]) -> bool {
        ids.iter().all(|&id| self.view(id).log == terms)
    }

    /// Whether `id` leads `term`.
    pub fn leads(&self, id: PeerId, term: u64) -> bool {
        let server = self.view(id);
        server.leads && server.term == term
    }

    pub fn time_out_in(&self, id: PeerId, millis: u64) {
        self.control(id).time_out_in(Duration::from_millis(millis));
    }

    /// Has `id` time out now, and waits for the votes.
    pub fn campaign(&self, id: PeerId) {
        step!("{id} times out");
        self.time_out_in(id, 0);
        self.pause(ROUND_TRIP);
    }

    /// Has `id` campaign, and win `term`.
    pub fn elect(&self, id: PeerId, term: u64) -> ScriptResult {
        self.campaign(id);
        self.expect(self.leads(id, term), &format!("{id} wins term {term}."))?;
        self.pause(ROUND_TRIP);
        Ok(())
    }

    /// Gives `id` the next of the commands "x=1", "x=2" and so on.
    pub fn submit(&self, id: PeerId) -> ScriptResult {
        self.commands.set(self.commands.get() + 1);
        let command = Bytes::from(format!("x={}", self.commands.get()).as_bytes());
        let is_taken = self.cluster.submit(id, &command).is_ok();
        self.expect(is_taken, &format!("{id} takes a command."))
    }

    /// Gives `id` so many commands, with time for each to be copied.
    pub fn submit_many(&self, id: PeerId, count: usize) -> ScriptResult {
        for _ in 0..count {
            self.submit(id)?;
            self.pause(ROUND_TRIP);
        }
        Ok(())
    }

    pub fn crash(&self, id: PeerId) {
        self.controls.lock().remove(&id);
        self.cluster.crash(id);
        self.pause(ROUND_TRIP);
    }

    pub fn restart(&self, id: PeerId) {
        self.cluster.boot(id);
        self.pause(ROUND_TRIP);
    }

    /// Lets only servers of the same group talk.
    pub fn partition(&self, groups: &[&[PeerId]]) {
        let hosts = |group: &&[PeerId]| group.iter().map(|&id| self.cluster.host(id)).collect();
        let groups: Vec<Vec<_>> = groups.iter().map(hosts).collect();
        self.cluster.network().partition(&groups.iter().map(Vec::as_slice).collect::<Vec<_>>());
    }

    pub fn heal(&self) {
        self.partition(&[&(0..self.size).map(PeerId).collect::<Vec<_>>()]);
    }

    /// From now on, loses each AppendEntries that `is_lost`, given its receiver and its last index.
    pub fn drop_appends(&self, is_lost: impl Fn(PeerId, u64) -> bool + Send + 'static) {
        self.cluster.network().filter(move |message| {
            let last = |it: &AppendEntries| it.prev_log_index.0 + it.entries.len() as u64;
            match message.get().map(last) {
                Some(last) if is_lost(PeerId(message.to().number()), last) => Action::Drop,
                _ => Action::Pass,
            }
        });
    }

    /// From now on, AppendEntries gets through only to `ids`. Votes still reach everybody.
    pub fn replicate_only_to(&self, ids: &'static [PeerId]) {
        self.drop_appends(|to, _| !ids.contains(&to));
    }

    pub fn deliver_all(&self) {
        self.cluster.network().clear_filter();
    }

    /// Draws the role of a server that has stepped down and sent nothing since. The viewer works
    /// roles out from messages, so it would not notice.
    pub fn draw_as_follower(&self, id: PeerId) {
        let PeerView { term, leads, campaigns, .. } = self.view(id);
        if !leads && !campaigns {
            let round = Some(("term", term));
            trace::record(id, || Kind::Role { name: "follower", leads: false, round });
        }
    }
}

/// Servers as "S0, S1 and S2".
pub fn in_words(ids: &[PeerId]) -> String {
    let names: Vec<String> = ids.iter().map(PeerId::to_string).collect();
    match names.split_last() {
        None => "no server".into(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    }
}
