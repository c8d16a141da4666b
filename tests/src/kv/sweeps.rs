//! Races in the service. A [sweep](crate::sweep) holds a thread of one server at each place of an
//! activity in turn. Then that server is made to lead and is read, and the history is checked.

use contract::PeerId;

use super::Solution;
use super::client::{Client, Pending, Session};
use super::cluster::{Cluster, THRESHOLD};
use super::load::token;
use crate::labs::Lab;
use crate::sweep::Pause;
use crate::time::{pause, wait_until};

/// Something that a server does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Activity {
    /// As leader, it handles an append, from the request to the reply.
    Writing,
    /// As leader, it handles a get.
    Reading,
    /// As a leader that has just been cut off, it handles an append.
    WritingCutOff,
    /// As follower, it applies appends.
    Applying,
    /// It has been deposed, and another entry lands at the index for which an append waits.
    LosingEntry,
    /// As leader, it takes a snapshot.
    SnapshottingAsLeader,
    /// As follower, it takes a snapshot.
    SnapshottingAsFollower,
    /// As follower, it is sent a snapshot.
    Installing,
}

/// What can happen while a thread of that server is held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// Another clerk appends and gets.
    OtherClerk,
    /// The first clerk loses its call, and tries again.
    Retry,
    /// The server is cut off, the others commit, and it comes back.
    OthersCommit,
    /// The server is cut off, and the others commit. It gets a get as soon as its thread goes on.
    Replaced,
    /// The server is elected, anew if it leads, and gets a get.
    Elected,
    /// So much is written that the server takes a snapshot.
    SnapshotMade,
    /// The server is cut off, and needs a snapshot when it comes back.
    SnapshotInstalled,
}

/// One run of a sweep.
struct Scene<'a> {
    cluster: &'a Cluster,
    /// The server whose thread is held.
    server: PeerId,
    /// Every clerk that has been given work, the first one first.
    work: Vec<(Client<'a>, Pending<'a, ()>)>,
}

/// Appends to the one key that all scenes read.
fn append(clerk: &mut Session, count: usize) {
    clerk.append("k", &token(clerk.number, count));
}

fn append_twice(clerk: &mut Session) {
    append(clerk, 0);
    append(clerk, 1);
}

/// Takes the log past the threshold, with an append before and after.
fn outgrow_log(clerk: &mut Session) {
    append(clerk, 0);
    clerk.put("filler", &format!("{:0THRESHOLD$}", clerk.number));
    append(clerk, 1);
}

/// Gives a server that takes its snapshots in the background time to take one.
fn outgrow_log_and_wait(clerk: &mut Session) {
    outgrow_log(clerk);
    pause(120);
    append(clerk, 2);
}

impl<'a> Scene<'a> {
    /// Gives a new clerk, which reaches only `servers`, something to do.
    fn begin(&mut self, servers: &[PeerId], operations: fn(&mut Session)) {
        let client = self.cluster.client_of(servers);
        let pending = client.begin(operations);
        self.work.push((client, pending));
    }

    fn is_done(&self) -> bool {
        self.work.last().is_none_or(|(_, pending)| pending.is_finished())
    }

    /// Like [`begin`](Scene::begin), and gives it `patience` ms. It need not finish.
    fn try_for(&mut self, patience: u64, servers: &[PeerId], operations: fn(&mut Session)) {
        self.begin(servers, operations);
        if let Some((_, pending)) = self.work.last() {
            pending.await_arrival();
        }
        wait_until(5, patience, || self.is_done());
    }

    /// The server is cut off while the others do `operations`.
    fn without_server(&mut self, operations: fn(&mut Session)) {
        self.cluster.isolate(self.server);
        self.try_for(3000, &self.cluster.others(self.server), operations);
    }

    /// Sets `activity` going, and waits until a thread is held in it or it is over. False if the
    /// scene's place was not reached.
    fn play(&mut self, activity: Activity, hold: &Pause) -> bool {
        let (cluster, leader) = (self.cluster, self.server);
        match activity {
            Activity::Applying | Activity::SnapshottingAsFollower | Activity::Installing => {
                self.server = cluster.others(leader)[0];
            }
            _ => {}
        }
        match activity {
            Activity::WritingCutOff => cluster.isolate(leader),
            Activity::LosingEntry => {
                self.without_server(|clerk| append(clerk, 0));
                self.try_for(10, &[leader], |clerk| append(clerk, 0));
            }
            Activity::Installing => self.without_server(outgrow_log_and_wait),
            _ => {}
        }

        hold.arm(self.server);
        let before = cluster.monitor.applied_by(self.server);
        match activity {
            Activity::Writing | Activity::WritingCutOff => {
                self.begin(&[leader], |clerk| append(clerk, 0))
            }
            Activity::Reading => self.begin(&[leader], |clerk| drop(clerk.get("k"))),
            Activity::Applying => self.begin(&[leader], append_twice),
            Activity::SnapshottingAsLeader | Activity::SnapshottingAsFollower => {
                self.begin(&[leader], outgrow_log);
            }
            Activity::LosingEntry | Activity::Installing => cluster.heal(),
        }
        let monitor = &cluster.monitor;
        // A thread that takes snapshots in the background may look only now and then.
        let has_snapshot = || cluster.disk(self.server).snapshot_size() > THRESHOLD;
        hold.wait(600, || match activity {
            Activity::SnapshottingAsLeader | Activity::SnapshottingAsFollower => has_snapshot(),
            Activity::WritingCutOff => self.work[0].1.has_arrived(),
            Activity::Reading => self.is_done(),
            Activity::LosingEntry | Activity::Installing => {
                monitor.applied_by(self.server) > before
            }
            _ => self.is_done() && monitor.applied_by(self.server) >= monitor.highest_applied(),
        })
    }

    fn change(&mut self, change: Change) {
        let (cluster, everybody) = (self.cluster, self.cluster.ids());
        // If the held thread stops its whole server, this shows it, and the sweep moves on.
        cluster.latest_leader();
        match change {
            Change::OtherClerk => {
                self.try_for(400, &everybody, |clerk| {
                    append(clerk, 0);
                    clerk.get("k");
                    append(clerk, 1);
                });
                pause(160);
            }
            Change::Retry => {
                let first = &self.work[0].0;
                first.reach_only(&[]);
                pause(120);
                first.reach_all();
                pause(400);
            }
            Change::OthersCommit => {
                self.without_server(append_twice);
                cluster.heal();
                pause(300);
            }
            Change::Replaced => self.without_server(|clerk| append(clerk, 0)),
            Change::Elected => {
                if cluster.latest_leader() == Some(self.server) {
                    self.without_server(|clerk| append(clerk, 0));
                }
                if cluster.try_to_elect(self.server) {
                    // A leader may need an entry of its own term before it reads without the log.
                    self.try_for(30, &[self.server], |clerk| clerk.put("other", "entry"));
                    self.try_for(100, &[self.server], |clerk| drop(clerk.get("k")));
                }
            }
            Change::SnapshotMade => {
                self.try_for(400, &everybody, outgrow_log);
                pause(160);
            }
            Change::SnapshotInstalled => {
                self.without_server(outgrow_log_and_wait);
                cluster.heal();
                pause(300);
            }
        }
    }

    /// Has `reader`, which knows the server as the leader, ask that for a get.
    fn read_at_server(&mut self, reader: Client<'a>) {
        reader.reach_only(&[self.server]);
        pause(5);
        let get = reader.begin(|clerk| drop(clerk.get("k")));
        get.await_arrival();
        self.work.push((reader, get));
    }

    /// Lets every clerk finish, and reads what the server has, as it is or as it `restarts`.
    fn probe(self, restarts: bool) {
        let Scene { cluster, server, work } = self;
        cluster.heal();
        pause(30);
        // At once, before a later snapshot can replace a wrong one.
        if restarts {
            cluster.restart(server);
        }
        for (client, _) in &work {
            client.reach_all();
        }
        for (_, pending) in work {
            pending.wait();
        }
        cluster.try_to_elect(server);
        let reader = cluster.client();
        reader.get("k");
        cluster.expect_linearizable();
        // It must go on taking snapshots, too.
        if cluster.program.threshold.is_some() && !restarts {
            for count in 0..9 {
                reader.put("filler", &format!("last {count:0THRESHOLD$}"));
            }
            cluster.expect_storage_within_limits();
        }
    }
}

/// Plays each activity with each change. In Lab 3B each is also played with a restart at its end.
pub fn sweep(solution: &Solution, lab: Lab, activities: &[Activity], changes: &[Change]) {
    let mut runs = Vec::new();
    for &change in changes {
        runs.push((change, false));
        if lab == Lab::StoreSnapshots {
            runs.push((change, true));
        }
    }
    for &activity in activities {
        crate::sweep::sweep(&runs, |hold, (change, restarts)| {
            let cluster = Cluster::start(solution, lab, 3);
            cluster.expect_leader();
            let writer = cluster.client();
            writer.put("k", "(first)");
            let late_reader = (change == Change::Replaced).then_some(writer);
            let mut scene =
                Scene { cluster: &cluster, server: cluster.expect_leader(), work: Vec::new() };
            if scene.play(activity, hold) {
                scene.change(change);
                hold.release();
                if let Some(reader) = late_reader {
                    scene.read_at_server(reader);
                }
                scene.probe(restarts);
            }
        });
    }
}
