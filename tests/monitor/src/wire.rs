//! Reads the wire: pairs each reply with its request, and checks what all RPCs have in common.

use contract::{
    AppendEntries, AppendEntriesReply, InstallSnapshot, InstallSnapshotReply, PeerId, RequestVote,
    RequestVoteReply, Term,
};
use labrpc::tap::{Message, Stage};

use crate::facts::{Asked, Checked, Facts, Question, Vote};
use crate::tree::{Position, Seen};
use crate::{Monitor, rules};

impl Monitor {
    /// A request or a reply from one of the group's servers to another has come to `stage`.
    pub fn message(&self, from: PeerId, to: PeerId, message: &Message<'_>, stage: Stage) {
        match (stage, message.is_reply()) {
            // A duplicate is the network's doing, and tells nothing new of its sender.
            (Stage::Sent, false) if message.copy_of().is_some() => {}
            (Stage::Sent, false) => self.check(from, |facts| facts.request_sent(from, message)),
            (Stage::Sent, true) => self.check(from, |facts| facts.reply_sent(message)),
            (Stage::Delivered, false) => self.request_delivered(from, to, message),
            (Stage::Delivered | Stage::Lost(_), true) => self.facts.lock().reply_ended(message),
            _ => {}
        }
    }

    fn request_delivered(&self, from: PeerId, to: PeerId, message: &Message<'_>) {
        let mut facts = self.facts.lock();
        let request = message.get::<AppendEntries>();
        if let Some((new, old_term)) = request.and_then(|request| facts.conflict(to, request)) {
            let what = format!("is sent {new}, where it has had one of term {old_term}");
            labtest::background::note(self.name_of(to), "conflict", what);
        }
        facts.request_delivered(from, to, message);
    }
}

impl Facts {
    fn request_sent(&mut self, from: PeerId, message: &Message<'_>) -> Checked {
        if let Some(request) = message.get::<AppendEntries>() {
            self.speaks(from, request.leader_id, request.term, "AppendEntries")?;
            self.append_sent(from, request)
        } else if let Some(request) = message.get::<RequestVote>() {
            if request.pre_vote {
                let end = Position { term: request.last_log_term, index: request.last_log_index };
                self.peers[from.0].pre_vote = Some(Seen::now(end));
                return Ok(());
            }
            self.speaks(from, request.candidate_id, request.term, "RequestVote")?;
            self.campaigns(from, request)
        } else if let Some(request) = message.get::<InstallSnapshot>() {
            self.speaks(from, request.leader_id, request.term, "InstallSnapshot")?;
            self.snapshot_sent(from, request)
        } else {
            self.uses_own_messages = true;
            Ok(())
        }
    }

    /// `from` sends a request in `term`, signed as `signed`.
    fn speaks(&mut self, from: PeerId, signed: PeerId, term: Term, name: &str) -> Checked {
        if signed != from {
            let what = format!("{from} sent a {name} that names {signed} as its sender.");
            return Err(rules::WELL_FORMED.broken(what).into());
        }
        // Requests may leave in any order, but all of them leave after those from before a crash.
        self.shows_term(from, term, self.peers[from.0].term_at_crash, name)
    }

    /// `id` puts `term` on the wire, in a message that it built after it had shown `floor`.
    fn shows_term(&mut self, id: PeerId, term: Term, floor: Seen<Term>, name: &str) -> Checked {
        if term < floor.what {
            let what = format!("{id} went back from term {} to term {term}.", floor.what);
            let failure = self.broken(&rules::TERM_NEVER_GOES_BACK, id, floor.at, what);
            let failure =
                failure.event(floor.at, id, format!("sends a message in term {}", floor.what));
            return Err(failure.now(id, format!("is in term {term} in a {name} call")).into());
        }
        if term > self.peers[id.0].term.what {
            self.peers[id.0].term = Seen::now(term);
        }
        Ok(())
    }

    fn request_delivered(&mut self, from: PeerId, to: PeerId, message: &Message<'_>) {
        let (term, question) = if let Some(request) = message.get::<AppendEntries>() {
            (request.term, self.append_delivered(to, request))
        } else if let Some(request) =
            message.get::<RequestVote>().filter(|request| !request.pre_vote)
        {
            (request.term, self.vote_asked(to, request))
        } else if let Some(request) = message.get::<InstallSnapshot>() {
            self.peers[to.0].has_snapshot = true;
            self.hears_leader(to, request.term);
            let end =
                Position { term: request.last_included_term, index: request.last_included_index };
            self.peers[to.0].last_snapshot = Some(Seen::now(end));
            (request.term, Question::Snapshot { end: request.done.then_some(end) })
        } else {
            return;
        };
        let (receiver, at) = (&self.peers[to.0], labrt::run::elapsed());
        let (receiver_term, receiver_holds) = (receiver.term, receiver.holds);
        self.calls.insert(
            message.call(),
            Asked { from, to, term, question, at, receiver_term, receiver_holds },
        );
    }

    fn reply_sent(&mut self, message: &Message<'_>) -> Checked {
        let Some(&asked) = self.calls.get(&message.call()) else { return Ok(()) };
        let answer = match asked.question {
            Question::Vote { .. } => {
                message.get::<RequestVoteReply>().map(|reply| (reply.term, reply.vote_granted))
            }
            Question::Append { .. } => {
                message.get::<AppendEntriesReply>().map(|reply| (reply.term, reply.success))
            }
            Question::Snapshot { .. } => {
                message.get::<InstallSnapshotReply>().map(|reply| (reply.term, reply.success))
            }
        };
        let Some((term, yes)) = answer else { return Ok(()) };
        let Asked { from, to, receiver_term: floor, .. } = asked;
        let name = asked.question.name();
        self.peers[to.0].count_answer(name, yes);
        let request = || format!("gets {from}'s {name} of term {}", asked.term);

        if yes && asked.term < floor.what {
            let what = format!(
                "{to} accepted {from}'s {name} of term {}, though it was in term {}.",
                asked.term, floor.what
            );
            let crashed = self.peers[to.0].crash.is_some_and(|crash| crash.at >= floor.at)
                && term < floor.what;
            let rule =
                if crashed { &rules::TERM_NEVER_GOES_BACK } else { &rules::STALE_TERM_REFUSED };
            let failure = self.broken(rule, to, floor.at, what);
            let failure =
                failure.event(floor.at, to, format!("sends a message in term {}", floor.what));
            return Err(failure.event(asked.at, to, request()).now(to, "says yes").into());
        }
        self.shows_term(to, term, floor, name)?;
        // A server that hears its leader may ignore a candidate, term and all (section 6).
        if term < asked.term && (yes || !matches!(asked.question, Question::Vote { .. })) {
            let failure = rules::HIGHER_TERM_ADOPTED
                .broken(format!("{to} stayed in term {term} after seeing term {}.", asked.term));
            return Err(failure
                .event(asked.at, to, request())
                .now(to, format!("answers in term {term}"))
                .into());
        }
        match asked.question {
            Question::Vote { last } if yes => self.grants(&asked, last),
            Question::Append { prev, last } if yes => self.acknowledges(&asked, prev, last),
            Question::Append { prev, .. } if term == asked.term => self.refuses(&asked, prev),
            Question::Snapshot { end: Some(end) } if yes => {
                self.holds_at_least(&asked, end);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn reply_ended(&mut self, message: &Message<'_>) {
        let Some(asked) = self.calls.remove(&message.call()) else { return };
        // A reply that is lost has no body.
        if message.get::<RequestVoteReply>().is_some_and(|reply| reply.vote_granted) {
            let vote = Vote { candidate: asked.from, voter: asked.to };
            self.election(asked.term).received.push(Seen::now(vote));
        }
    }
}
