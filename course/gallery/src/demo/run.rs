//! The verbs that scripts are written in.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use contract::{AppendEntries, Bytes, PeerId, PeerSetup};
use labrpc::tap::Action;
use labrt::sync::Mutex;
use labrt::thread;
use labrt::time::{Duration, Instant};
use labtest::trace::{self, Kind};
use labtest::{rules, step};
use suites::raft::{Solution, Steered};

use super::wire::Wire;
use crate::raft::{Raft, Remote, Sight};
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
const PATIENCE: Duration = Duration::from_millis(1200);
/// Short enough to see each message's effect before the next one's.
const GLANCE: Duration = Duration::from_micros(250);
/// An election timeout that outlasts any demo.
const NEVER: Duration = Duration::from_secs(3600);

/// What the script was about to say, which did not happen.
pub struct OffScript(String);
pub type Scene<T = ()> = Result<T, OffScript>;

/// The servers that a script needs.
#[derive(Clone, Copy)]
pub struct Cast {
    size: usize,
    members: usize,
    /// Whether election timers run out by themselves, and not only when the script says so.
    timers: bool,
    snapshots: bool,
}

impl Cast {
    pub const fn of(size: usize) -> Cast {
        Cast { size, members: size, timers: false, snapshots: false }
    }

    pub const fn with_timers(self) -> Cast {
        Cast { timers: true, ..self }
    }

    pub const fn with_snapshots(self) -> Cast {
        Cast { snapshots: true, ..self }
    }

    pub const fn with_members(self, members: usize) -> Cast {
        Cast { members, ..self }
    }
}

pub struct Show {
    pub cluster: Steered,
    pub wire: Arc<Wire>,
    /// Of the servers that are up.
    remotes: Arc<Mutex<BTreeMap<PeerId, Remote>>>,
    size: usize,
    has_mistake: bool,
    commands: Cell<u64>,
}

impl Show {
    /// A cluster whose servers are all up.
    pub fn new(cast: Cast, mistake: Option<Mistake>) -> Show {
        let mut design = Design { heartbeat: Duration::from_millis(50), ..Design::default() };
        if !cast.timers {
            design.election_timeout = NEVER..2 * NEVER;
        }
        let remotes = Arc::new(Mutex::new(BTreeMap::new()));
        let (switches, shared) = (Switches { design, mistake }, remotes.clone());
        let solution = Solution::from_fn(move |setup: PeerSetup| {
            let (id, raft) = (setup.me, Raft::with(switches.clone(), setup));
            shared.lock().insert(id, raft.remote());
            raft
        });
        let cluster = Steered::new(&solution, cast.size, cast.members);
        let cluster = if cast.snapshots { cluster.with_snapshots() } else { cluster };
        let wire = Arc::new(Wire::default());
        cluster.network().tap(wire.clone());
        (0..cast.size).for_each(|number| cluster.boot(PeerId(number)));
        let has_mistake = mistake.is_some();
        Show { cluster, wire, remotes, size: cast.size, has_mistake, commands: Cell::new(0) }
    }

    /// Runs `script`, and fails the run if a rule was broken on the way.
    pub fn perform(self, script: fn(&Show) -> Scene) {
        if let Err(OffScript(missed)) = script(&self) {
            if !self.has_mistake {
                rules::KIT_FAULT.broken(format!("The demo's words are not true: {missed}")).fail();
            }
            caption(format!(
                "The mistake takes the run off its script, so the demo ends. The next line was to be: “{missed}”"
            ));
        }
        if let Some(failure) = self.cluster.finish() {
            failure.fail();
        }
    }

    /// Shows `text`, provided that it `is_true`.
    pub fn tell(&self, is_true: bool, text: impl Into<String>) -> Scene {
        let text = text.into();
        self.expect(is_true, &text)?;
        caption(text);
        self.wire.clear();
        Ok(())
    }

    /// Shows `text` once it `is_true`, and the messages under way have landed.
    pub fn when(&self, is_true: impl Fn() -> bool, text: impl Into<String>) -> Scene {
        self.wait(&is_true);
        self.pause(ROUND_TRIP);
        self.tell(is_true(), text)
    }

    /// Whether something that a correct Raft never does `is_true`. A script may then tell of that
    /// instead; with no mistake it goes on, and fails.
    pub fn errs(&self, is_true: bool) -> bool {
        self.has_mistake && is_true
    }

    /// Checks a step that has no caption of its own.
    pub fn expect(&self, is_true: bool, text: &str) -> Scene {
        if is_true { Ok(()) } else { Err(OffScript(text.into())) }
    }

    /// Waits until something `is_true`, and says whether it came to that.
    pub fn wait(&self, is_true: impl Fn() -> bool) -> bool {
        let deadline = Instant::now() + PATIENCE;
        while !is_true() && Instant::now() < deadline {
            thread::sleep(GLANCE);
        }
        is_true()
    }

    pub fn pause(&self, millis: u64) {
        thread::sleep(Duration::from_millis(millis));
    }

    fn remote(&self, id: PeerId) -> Remote {
        self.remotes.lock().get(&id).expect("a script uses only servers that are up").clone()
    }

    pub fn look(&self, id: PeerId) -> Sight {
        self.remote(id).look()
    }

    /// The servers that are up, and of which something `is_true`.
    pub fn those(&self, is_true: impl Fn(PeerId, Sight) -> bool) -> Vec<PeerId> {
        let up: Vec<PeerId> = self.remotes.lock().keys().copied().collect();
        up.into_iter().filter(|&id| is_true(id, self.look(id))).collect()
    }

    /// Whether something `is_true` of every server that is up.
    pub fn all(&self, is_true: impl Fn(Sight) -> bool) -> bool {
        self.those(|_, server| !is_true(server)).is_empty()
    }

    /// Whether the entries of each of `ids` have these terms.
    pub fn hold(&self, ids: &[PeerId], terms: &[u64]) -> bool {
        ids.iter().all(|&id| self.look(id).log == terms)
    }

    /// Whether `id` leads `term`.
    pub fn leads(&self, id: PeerId, term: u64) -> bool {
        let server = self.look(id);
        server.leads && server.term == term
    }

    pub fn time_out_in(&self, id: PeerId, millis: u64) {
        self.remote(id).time_out_in(Duration::from_millis(millis));
    }

    /// Has `id` time out now, and waits for the votes.
    pub fn campaign(&self, id: PeerId) {
        step!("{id} times out");
        self.time_out_in(id, 0);
        self.pause(ROUND_TRIP);
    }

    /// Has `id` campaign, and win `term`.
    pub fn elect(&self, id: PeerId, term: u64) -> Scene {
        self.campaign(id);
        self.expect(self.leads(id, term), &format!("{id} wins term {term}."))?;
        self.pause(ROUND_TRIP);
        Ok(())
    }

    /// Gives `id` the next of the commands "x=1", "x=2" and so on.
    pub fn submit(&self, id: PeerId) -> Scene {
        self.commands.set(self.commands.get() + 1);
        let command = Bytes::from(format!("x={}", self.commands.get()).as_bytes());
        let is_taken = self.cluster.submit(id, &command).is_ok();
        self.expect(is_taken, &format!("{id} takes a command."))
    }

    /// Gives `id` so many commands, with time for each to be copied.
    pub fn give(&self, id: PeerId, count: usize) -> Scene {
        (0..count).try_for_each(|_| self.submit(id).map(|()| self.pause(ROUND_TRIP)))
    }

    pub fn crash(&self, id: PeerId) {
        self.remotes.lock().remove(&id);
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
    pub fn lose(&self, is_lost: impl Fn(PeerId, u64) -> bool + Send + 'static) {
        self.cluster.network().filter(move |message| {
            let last = |it: &AppendEntries| it.prev_log_index.0 + it.entries.len() as u64;
            match message.get().map(last) {
                Some(last) if is_lost(PeerId(message.to().number()), last) => Action::Drop,
                _ => Action::Pass,
            }
        });
    }

    /// From now on, AppendEntries gets through only to `ids`. Votes still reach everybody.
    pub fn reach(&self, ids: &'static [PeerId]) {
        self.lose(|to, _| !ids.contains(&to));
    }

    pub fn reach_all(&self) {
        self.cluster.network().clear_filter();
    }

    /// Draws the role of a server that has stepped down in silence, which the wire cannot show.
    pub fn draw_as_follower(&self, id: PeerId) {
        let Sight { term, leads, campaigns, .. } = self.look(id);
        if !leads && !campaigns {
            let round = Some(("term", term));
            trace::record(id, || Kind::Role { name: "follower", leads: false, round });
        }
    }
}

fn caption(text: String) {
    trace::record("test", || Kind::Caption(text));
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
