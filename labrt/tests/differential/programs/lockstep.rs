//! Threads that take one step at a time, so that a script has one right outcome on real threads too.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::{Seen, channel, thread};
use crate::settle::{settle, this_thread};

/// What a thread does in a step, to state of its own. It returns what it saw.
type Job<S> = Box<dyn FnOnce(&mut S) -> String + Send>;

/// What has happened in the present step, in any order.
#[derive(Clone, Default)]
pub struct Notes(Arc<Mutex<Vec<String>>>);

impl Notes {
    pub fn add(&self, note: String) {
        self.0.lock().unwrap().push(note);
    }
}

pub struct Lockstep<S> {
    inboxes: Vec<channel::Sender<Job<S>>>,
    os_threads: Vec<Option<PathBuf>>,
    /// The step that each thread is in, if it is blocked.
    blocked: Vec<Option<&'static str>>,
    finished: channel::Receiver<(usize, String)>,
    notes: Notes,
    seen: Seen,
}

impl<S: 'static> Lockstep<S> {
    /// Starts a thread for each of `states`. One that is blocked when the script ends stays so.
    pub fn new<F: FnOnce() -> S + Send + 'static>(states: Vec<F>, notes: Notes) -> Lockstep<S> {
        let (finish, finished) = channel::unbounded();
        let (mut inboxes, mut os_threads) = (Vec::new(), Vec::new());
        for (number, state) in states.into_iter().enumerate() {
            let (inbox, jobs) = channel::unbounded::<Job<S>>();
            let (introduce, introduction) = channel::unbounded();
            let finish = finish.clone();
            thread::spawn(move || {
                let mut state = state();
                introduce.send(this_thread()).unwrap();
                for job in jobs {
                    // The script may be over.
                    let _ = finish.send((number, job(&mut state)));
                }
            });
            inboxes.push(inbox);
            os_threads.push(introduction.recv().unwrap());
        }
        let blocked = vec![None; inboxes.len()];
        Lockstep { inboxes, os_threads, blocked, finished, notes, seen: Vec::new() }
    }

    pub fn is_blocked(&self, thread: usize) -> bool {
        self.blocked[thread].is_some()
    }

    pub fn is_any_blocked_in(&self, step: &str) -> bool {
        self.blocked.contains(&Some(step))
    }

    /// Has `thread` do `job`, and notes who finishes what. If the step's name ends in "briefly", it
    /// has a short timeout, which is waited for.
    pub fn step(
        &mut self,
        thread: usize,
        name: &'static str,
        job: impl FnOnce(&mut S) -> String + Send + 'static,
    ) {
        self.blocked[thread] = Some(name);
        self.inboxes[thread].send(Box::new(job)).unwrap();
        while name.ends_with("briefly") && self.is_blocked(thread) {
            self.note_finished(self.finished.recv().unwrap());
        }
        settle(&self.os_threads);
        while let Ok(finished) = self.finished.try_recv() {
            self.note_finished(finished);
        }
        let mut notes = std::mem::take(&mut *self.notes.0.lock().unwrap());
        notes.sort();
        self.seen.push(format!("T{thread} {name}: {}", notes.join("; ")));
    }

    fn note_finished(&mut self, (thread, outcome): (usize, String)) {
        self.blocked[thread] = None;
        self.notes.add(format!("T{thread} {outcome}"));
    }

    pub fn into_seen(self) -> Seen {
        self.seen
    }
}
