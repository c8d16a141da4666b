//! The reference Raft.
//!
//! Raft keeps the same log of commands on several servers. Each server runs one *peer*, a
//! [`Raft`], and a *service* that applies the commands. Figures and sections are those of the
//! extended Raft paper.
//!
//! # Example
//!
//! Three peers elect a leader, and all of them apply its command.
//!
//! ```
//! use contract::{Apply, ApplySender, Bytes, Entry, Payload, PeerId, PeerSetup, Persister, RaftPeer};
//! use labrpc::Network;
//! use labrt::node::Node;
//! use labrt::thread;
//! use labrt::time::Duration;
//! use raft::Raft;
//!
//! labrt::run::test(|| {
//!     let network = Network::new();
//!     let node = Node::current();
//!     let hosts = ["S0", "S1", "S2"].map(|name| network.add_host(name));
//!     network.partition(&[&hosts]); // One group: everybody reaches everybody.
//!
//!     let mut peers = Vec::new();
//!     let mut services = Vec::new();
//!     for (number, &host) in hosts.iter().enumerate() {
//!         let ends = hosts.map(|to| network.end(&node, host, to)).to_vec();
//!         let server = network.new_server(host, &node);
//!         let (applies, service) = ApplySender::channel();
//!         let setup = PeerSetup::new(PeerId(number), ends, server, Persister::new(), applies);
//!         peers.push(Raft::new(setup));
//!         services.push(service);
//!         network.serve(host);
//!     }
//!
//!     thread::sleep(Duration::from_secs(5)); // Simulated, so it takes no time.
//!     let leader = peers.iter().find(|peer| peer.state().is_leader).unwrap();
//!     let command = Bytes::from("x=1".as_bytes());
//!     let started = leader.start(command.clone()).unwrap();
//!
//!     let entry = Entry { term: started.term, payload: Payload::Command(command) };
//!     for service in services {
//!         // The no-op with which the leader began its term comes first.
//!         let applied = service.iter().find(|apply| apply.index() == started.index);
//!         assert_eq!(applied, Some(Apply::Entry { index: started.index, entry: entry.clone() }));
//!     }
//! });
//! ```
//!
//! # How the code is laid out
//!
//! The rules of Raft are in `Core`, a plain struct with no thread, clock, disk or network. One
//! thread, the *driver*, owns it, so there is no lock. Requests, replies and calls of [`Raft`]'s
//! methods all arrive in that thread's inbox as events. The driver repeats four steps:
//!
//! 1. Wait for events or for a timer, and hand each event to the core.
//! 2. Call `Core::tick`, which starts an election, commits entries or prepares requests.
//! 3. Save what has changed.
//! 4. Send the replies and the requests, and give committed entries to the service.
//!
//! | Read in this order | For | Paper |
//! |---|---|---|
//! | `core/mod.rs` | A peer's state, and `tick` | Figure 2 |
//! | `core/role.rs` | Becoming follower, candidate and leader | Figure 4 |
//! | `core/election.rs` | `RequestVote` and its reply | 5.2, 5.4.1 |
//! | `core/log.rs` | The log, with all the index arithmetic | 5.3 |
//! | `core/replication.rs` | `AppendEntries` and its reply | 5.3 |
//! | `core/progress.rs` | `next_index` and `match_index` of one follower | 5.3 |
//! | `core/commit.rs` | Committing and applying | 5.3, 5.4.2 |
//! | `driver.rs`, `storage.rs` | The thread, and what it saves | Figure 2 |
//! | `core/snapshot.rs` | `InstallSnapshot` and its reply | 7, Figure 13 |
//! | `core/membership.rs` | Adding and removing servers | 6 |
//!
//! # How a leader is elected
//!
//! 1. A follower hears no leader for 300 to 600 ms. It moves to the next term, votes for itself and
//!    asks the others for their votes (`become_candidate`).
//! 2. Each of them grants its one vote of that term, unless its own log is more up to date
//!    (`on_request_vote`).
//! 3. With the votes of a majority the candidate leads (`on_vote_reply`, `become_leader`).
//! 4. It goes on leading until a message shows it a higher term (`observe_term`, `become_follower`).
//!
//! # How an entry commits
//!
//! 1. The service gives the leader a command, which the leader appends to its log (`start`).
//! 2. The leader sends each follower the entries from that follower's `next_index` on (`replicate`).
//! 3. The follower checks that it has the entry just before them. If so, it stores them and reports
//!    success (`on_append_entries`).
//! 4. On a success the leader raises that follower's `match_index`. On a refusal it lowers
//!    `next_index`, and goes back to step 2 (`on_append_reply`).
//! 5. Once a majority holds an entry of the leader's own term, that entry and all before it are
//!    committed (`advance_commit_index`), and go to the service (`take_next_apply`).
//! 6. The leader's next request carries the new commit index, and the followers apply them too.
//!
//! # Invariants
//!
//! | What always holds | Kept by |
//! |---|---|
//! | The term never decreases | `observe_term`, `become_candidate` |
//! | A peer votes for at most one candidate in a term, so a term has at most one leader | `may_vote_for` |
//! | A leader holds every entry that was committed in an earlier term | `is_up_to_date` |
//! | A leader only appends to its log | `on_append_entries`, where only a follower truncates |
//! | Two logs that have the same term at an index are equal up to there | `find_conflict` |
//! | A committed entry is never replaced | `store_entries` |
//! | Only an entry of the current term is committed by counting its copies | `can_commit` |
//! | `match_index` is below `next_index`, and never decreases within a term | `Progress` |
//! | A reply counts only in the term of its request | `on_vote_reply`, `note_reply` |
//! | `commit_index` never decreases, and is between the snapshot's index and the log's last | `advance_commit_index`, `on_append_entries`, `install_snapshot` |
//! | The service gets what is committed in order, and never goes back | `take_next_apply` |
//! | At most one change of members is under way | `change_members` |
//! | No message or apply leaves before the term, the vote and the log are saved | `save_and_send` |
//!
//! # Left out
//!
//! This Raft answers pre-votes (trial elections, from Ongaro's thesis) but does not ask for them.
//! It has no leadership transfer, and no reads that bypass the log. A leader that is cut off does
//! not step down by itself.

mod core;
mod driver;
mod storage;

use contract::{
    Bytes, ChangeRefused, Index, Members, NotLeader, PeerSetup, PeerState, RaftPeer, Started,
};
use labrt::channel::{self, Sender};

use crate::driver::Event;

/// A Raft peer. Its methods only send events to the peer's thread, which does the work.
pub struct Raft {
    inbox: Sender<Event>,
}

impl Raft {
    /// Sends the thread an event, and waits for the answer. `None` once the peer has been killed.
    ///
    /// `make_event` builds the event round the channel on which the answer is to come back.
    fn ask<T>(&self, make_event: impl FnOnce(Sender<T>) -> Event) -> Option<T> {
        let (caller, answer) = channel::bounded(1);
        if self.inbox.send(make_event(caller)).is_err() {
            return None;
        }
        answer.recv().ok()
    }
}

impl RaftPeer for Raft {
    /// # Panics
    ///
    /// If the persister holds something other than what this Raft saves. A peer that started empty
    /// instead could vote twice in a term, or lose entries that it has acknowledged.
    fn new(setup: PeerSetup) -> Raft {
        match storage::load(&setup.persister, &setup.members) {
            Ok(persistent) => Raft { inbox: driver::spawn(setup, persistent) },
            Err(error) => panic!("{} cannot start: {error}", setup.me),
        }
    }

    fn state(&self) -> PeerState {
        self.ask(Event::State).unwrap_or_default()
    }

    fn start(&self, command: Bytes) -> Result<Started, NotLeader> {
        let answer = self.ask(|caller| Event::Start(command, caller));
        answer.unwrap_or(Err(NotLeader { leader: None }))
    }

    /// Returns once the shorter log has been saved, so that the service sees its new size.
    fn snapshot(&self, index: Index, data: Bytes) {
        self.ask(|caller| Event::Compact(index, data, caller));
    }

    fn change_members(&self, members: Members) -> Result<(), ChangeRefused> {
        let answer = self.ask(|caller| Event::ChangeMembers(members, caller));
        answer.unwrap_or(Err(ChangeRefused::NotLeader(NotLeader { leader: None })))
    }

    fn kill(&self) {
        // The send fails if the peer has been killed already, which does no harm.
        let _ = self.inbox.send(Event::Kill);
    }
}
