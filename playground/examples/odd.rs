//! A playground on the first hour of Lab 2A, for the tests in `labtest/viewer/tests`. Its peers
//! campaign but never count votes, and a command makes one misbehave as `ODD` says.

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use contract::{
    Bytes, Index, NotLeader, PeerSetup, PeerState, RaftPeer, RequestVote, RequestVoteReply,
    Started, Term,
};
use labrt::sync::Mutex;
use labrt::{rand, thread};

const MARKUP: &str = "<img src=x onerror=alert(1)></pre></script>";

struct Beginner {
    term: Arc<Mutex<Term>>,
}

fn oddity() -> String {
    std::env::var("ODD").unwrap_or_default()
}

impl RaftPeer for Beginner {
    fn new(setup: PeerSetup) -> Beginner {
        match oddity().as_str() {
            "unwritten" => unimplemented!("Lab 2A: write `Raft::new`"),
            "exits-at-once" => std::process::exit(0),
            _ => {}
        }
        let term = Arc::new(Mutex::new(Term(0)));
        let shared = term.clone();
        setup.server.handle(move |request: RequestVote| {
            let mut term = shared.lock();
            *term = request.term.max(*term);
            RequestVoteReply { term: *term, vote_granted: false }
        });
        let shared = term.clone();
        if oddity() == "uses-std" {
            std::thread::spawn(move || campaign(&setup, &shared));
        } else {
            thread::spawn(move || campaign(&setup, &shared));
        }
        Beginner { term }
    }

    fn state(&self) -> PeerState {
        PeerState { term: *self.term.lock(), is_leader: false }
    }

    fn start(&self, _: Bytes) -> Result<Started, NotLeader> {
        match oddity().as_str() {
            "loops" => loop {
                std::hint::spin_loop();
            },
            "blocks" => std::thread::sleep(Duration::from_secs(3600)),
            "exits" => std::process::exit(0),
            "deadlocks" => drop((self.term.lock(), self.term.lock())),
            "chatters" => drop(thread::spawn(chatter)),
            _ => {
                log::info!("logged {MARKUP}");
                println!("printed {MARKUP}");
                panic!("{MARKUP}");
            }
        }
        Err(NotLeader::default())
    }

    fn snapshot(&self, _: Index, _: Bytes) {}

    fn kill(&self) {}
}

fn campaign(setup: &PeerSetup, term: &Mutex<Term>) {
    loop {
        thread::sleep(Duration::from_millis(rand::range(300..600)));
        let mut current = term.lock();
        // A replay has another process id.
        current.0 += if oddity() == "varies" { std::process::id().into() } else { 1 };
        let request = RequestVote {
            term: *current,
            candidate_id: setup.me,
            last_log_index: Index(0),
            last_log_term: Term(0),
            pre_vote: false,
        };
        drop(current);
        for (_, end) in setup.peers.iter().enumerate().filter(|&(id, _)| id != setup.me.0) {
            let (end, request) = (end.clone(), request.clone());
            thread::spawn(move || end.call(&request));
        }
    }
}

/// Logs about 3 MB in each second of the run.
fn chatter() {
    let line = "x".repeat(1400);
    loop {
        log::debug!("{line}");
        log::debug!("{line}");
        thread::sleep(Duration::from_millis(1));
    }
}

fn main() -> ExitCode {
    playground::main(&playground::Subject {
        title: "A beginning".into(),
        about: String::new(),
        raft: suites::raft::Solution::of::<Beginner>(),
        store: suites::kv::Solution::of::<kvraft::Server, kvraft::Clerk>(),
        lab: suites::labs::Lab::Replication,
        folders: vec!["playground/examples".into()],
    })
}
