//! The activities in the middle of which a [sweep](crate::sweep) holds a thread of S0.

use contract::{Index, Term};

use super::events::{PAST_A_SNAPSHOT, TIMEOUT};
use super::{Event, World};
use crate::labs::Lab;
use crate::raft::cluster::fresh;
use crate::raft::script::{Response, S0, S1, S2, Said};
use crate::sweep::Pause;
use crate::time::{pause, wait_until};

/// Something that S0 does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Activity {
    /// Its timer runs out, and it asks for votes.
    Campaigning,
    /// The votes that make it leader arrive.
    Counting,
    /// As candidate, it gets a refusal from a later term.
    BeingRefused,
    /// A candidate of a new term asks for its vote.
    Voting,
    /// As leader, it sends a round of heartbeats.
    Leading,
    /// As leader, it gets a later leader's heartbeat.
    SteppingDownForRequest,
    /// As leader, it gets a reply from a later term.
    SteppingDownForReply,
    /// As leader, it is asked for its `state`.
    TellingState,

    /// As leader, it is given a command.
    Starting,
    /// As leader, it backs up over a follower's log and sends it entries.
    Replicating,
    /// As leader, it gets a success that is not yet a majority.
    HandlingReply,
    /// As leader, it gets the success that makes a majority, and applies.
    Committing,
    /// As leader, it copies entries of an earlier term to a majority, as in Figure 8 (c).
    CopyingOldEntries,
    /// As follower, it gets entries that replace some of its own.
    Appending,
    /// As follower, it learns of a commit, and applies.
    Applying,

    /// As follower, it is given its service's snapshot.
    Snapshotting,
    /// As follower, it gets its leader's snapshot.
    Installing,
    /// As leader, it sends its snapshot and gets the reply.
    SendingSnapshot,

    /// As leader, it is asked for a change of members.
    BeginningChange,
    /// As leader, it takes a change through its phases.
    ChangingMembers,
    /// As follower, it gets a joint configuration.
    TakingConfiguration,
}

impl World<'_> {
    /// Brings S0 through the events `before`, to the moment at which `activity` can begin.
    pub(super) fn prepare(&mut self, before: &[Event], activity: Activity) {
        use Activity::*;
        // From Lab 2B on, all begin with a committed entry or two.
        if self.lab >= Lab::Replication && self.have_leader() {
            self.propose(1);
            let everybody = self.script.neighbours();
            self.leader().commit_with(&everybody);
            self.send_log();
        }
        self.happen_in_turn(before);
        match activity {
            Campaigning | Applying | Installing | TakingConfiguration => {}
            Voting => {
                // A follower that hears its leader may ignore candidates.
                if self.lab >= Lab::Replication {
                    self.await_request(TIMEOUT);
                    // S0 has yet to hear of this leader.
                    self.elect_neighbour(self.later_term());
                }
            }
            Counting => {
                self.script.votes(&[S1, S2], Response::Hold);
                self.await_request(TIMEOUT);
                self.script.votes(&[S1, S2], Response::Ignore);
            }
            BeingRefused => {
                self.script.advance(S1, self.later_term());
                self.script.votes(&[S1], Response::Hold);
                self.await_request(TIMEOUT);
                self.script.votes(&[S1], Response::Ignore);
            }
            Appending => self.happen(Event::MoreEntries),
            Snapshotting => {
                if self.have_leader() {
                    self.propose(PAST_A_SNAPSHOT);
                    self.send_log();
                }
            }
            Leading | SteppingDownForRequest | SteppingDownForReply | TellingState | Starting => {
                self.happen(Event::Elected);
            }
            Replicating => {
                self.happen(Event::MoreEntries);
                self.happen(Event::Elected);
            }
            CopyingOldEntries => {
                self.happen(Event::MoreEntries);
                // A rival gets an entry of a later term, and S0 hears only of that term.
                if self.elect_neighbour(self.later_term()) {
                    self.propose(1);
                    let term = self.leader().term;
                    self.heartbeat_in(term);
                }
                self.happen(Event::Elected);
                // One follower is served first, so that the reply which makes the majority is among
                // the first few of the activity.
                let first = self.by_log()[0];
                let before = self.script.last_index_of(first);
                self.answer_only(&[first]);
                wait_until(2, 400, || self.script.last_index_of(first) > before);
                pause(5);
            }
            HandlingReply | Committing => {
                self.happen(Event::Elected);
                let followers: &[_] = if activity == Committing { &[S1, S2] } else { &[S1] };
                self.replicate(1, followers, Response::Answer);
                self.replicate(4, followers, Response::Hold);
            }
            SendingSnapshot => {
                self.happen(Event::Elected);
                self.commit_as_leader(PAST_A_SNAPSHOT);
            }
            BeginningChange | ChangingMembers => {
                self.happen(Event::Elected);
                self.commit_as_leader(1);
            }
        }
    }

    /// Sets `activity` going, and waits until a thread is held in it or it is over. False if the
    /// scene's place was not reached.
    pub(super) fn begin(&mut self, activity: Activity, pause: &Pause) -> bool {
        use Activity::*;
        let since = labrt::run::elapsed();
        pause.arm(S0);
        self.set_going(activity);
        let script = self.script;
        let is_reached = match activity {
            Campaigning => pause.wait(TIMEOUT, || {
                script.has_heard(since, |heard| matches!(heard.said, Said::Vote(_)))
            }),
            Leading | SteppingDownForReply => {
                pause.wait(160, || script.has_heard(since, |heard| heard.by == S1))
            }
            Replicating | SendingSnapshot | CopyingOldEntries => {
                let lagging = self.by_log()[0];
                let before = script.last_index_of(lagging);
                pause.wait(400, || script.last_index_of(lagging) > before)
            }
            ChangingMembers => {
                pause.wait(400, || script.cluster.applied_configuration().0 > Index(0))
            }
            _ => pause.wait(10, || false),
        };
        self.answer_only(&[]);
        script.votes(&script.neighbours(), Response::Ignore);
        is_reached
    }

    /// Sets `activity` going a second time, and gives it a moment.
    pub(super) fn repeat(&mut self, activity: Activity) {
        match activity {
            Activity::Voting => {
                // The same candidate asks again, as after a lost reply.
                let term = self.latest_term();
                if let Some(&id) = self.candidates(term).last() {
                    self.ask_vote(id, term);
                }
            }
            Activity::Campaigning | Activity::Counting | Activity::BeingRefused => {
                self.happen(Event::Elected)
            }
            Activity::Appending => {
                // A heartbeat that follows the new entries, the same request again, and a longer one.
                let request = self.sent.last().cloned();
                self.happen(Event::RivalLeader);
                if let Some(request) = request {
                    self.script.send(request.leader_id, S0, &request);
                }
                self.happen(Event::MoreEntries);
            }
            Activity::Installing if !self.leaders.is_empty() => {
                let index = self.leader().commit_index();
                self.post_snapshot(index).wait(self.script);
                self.happen(Event::RivalLeader);
                pause(30);
            }
            _ => {
                self.set_going(activity);
                pause(30);
                self.script.state();
            }
        }
    }

    fn set_going(&mut self, activity: Activity) {
        use Activity::*;
        let script = self.script;
        match activity {
            Campaigning => {}
            Counting | BeingRefused | HandlingReply | Committing => {
                self.known_log = None;
                for id in [S1, S2] {
                    for reply in script.held_by(id).into_iter().rev().take(1) {
                        reply.send();
                    }
                }
            }
            Voting => {
                let term = self.later_term();
                if let Some(&id) = self.candidates(term).last() {
                    let request = self.campaign(id, term);
                    self.posted.push(script.post(id, S0, &request, |reply| reply.vote_granted));
                }
            }
            Leading => self.answer_only(&[S1]),
            SteppingDownForRequest => {
                if self.elect_neighbour(self.later_term()) {
                    let end = self.leader().end().index;
                    let posted = self.post_entries(end);
                    self.posted.push(posted);
                }
            }
            SteppingDownForReply => _ = self.move_on_unseen(),
            TellingState => self.post_call("state", |peer, monitor| {
                let state = peer.state();
                if state.is_leader {
                    monitor.claims_to_lead(S0, state.term);
                }
            }),
            Starting => {
                let command = fresh();
                self.post_call("start", move |peer, monitor| {
                    monitor.offer(&command);
                    if let Ok(started) = peer.start(command.clone()) {
                        monitor.started(S0, started, command);
                    }
                });
            }
            Replicating | SendingSnapshot | CopyingOldEntries => {
                self.answer_only(&[self.by_log()[0]]);
            }
            Appending => {
                if self.elect_neighbour(self.later_term()) {
                    self.post_new_entries(2, false);
                }
            }
            Applying => self.post_new_entries(3, true),
            Snapshotting => {
                if self.commit() {
                    let end = self.leader().end().index;
                    let posted = self.post_entries(end);
                    self.posted.push(posted);
                }
            }
            Installing => {
                if self.have_leader() {
                    self.propose(4);
                    self.commit();
                    let index = self.leader().commit_index();
                    let posted = self.post_snapshot(index);
                    self.posted.push(posted);
                }
            }
            BeginningChange | ChangingMembers => {
                if activity == ChangingMembers {
                    self.answer_only(&script.neighbours());
                }
                let new = self.draw_members();
                // The call may be held until S0 leads a later term.
                self.asked_to_change = Term(0)..=Term(u64::MAX);
                self.post_call("change_members", move |peer, _| _ = peer.change_members(new));
            }
            TakingConfiguration => {
                if self.have_leader() {
                    let prev = self.leader().end().index;
                    self.propose_phase();
                    let posted = self.post_entries(prev);
                    self.posted.push(posted);
                }
            }
        }
    }

    /// A leader sends `count` new entries, which it has `committed` or not.
    fn post_new_entries(&mut self, count: usize, committed: bool) {
        if self.have_leader() {
            let prev = self.leader().end().index;
            self.propose(count);
            if committed {
                self.commit();
            }
            let posted = self.post_entries(prev);
            self.posted.push(posted);
        }
    }
}
