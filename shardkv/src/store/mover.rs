//! The thread that fetches configurations and sends shards. Only a leader's does anything.
//!
//! It keeps nothing that matters. It looks at the group's state and proposes the next step, and the
//! state machine checks again whether that step is due. So a stale look does no harm, and a new
//! leader goes on where the last one stopped.

use std::sync::Arc;

use contract::Term;
use contract::shard::{Config, ControllerClerk, Dialler};
use kvraft::replica::{Replica, Reply, Servers};
use labrt::thread;
use labrt::time::Duration;

use super::group::Group;
use super::messages::{GroupCommand, Outcome, Transfer};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

pub struct Mover {
    replica: Arc<Replica<Group>>,
    controller: Box<dyn ControllerClerk>,
    dialler: Dialler,
    /// The last term in which this server has committed an entry as leader.
    led: Term,
}

impl Mover {
    pub fn new(
        replica: Arc<Replica<Group>>,
        controller: Box<dyn ControllerClerk>,
        dialler: Dialler,
    ) -> Mover {
        Mover { replica, controller, dialler, led: Term(0) }
    }

    /// The thread's loop, which ends when the server is killed.
    pub fn run(mut self) {
        while let Some(group) = self.replica.copy() {
            if !self.step(&group) {
                thread::sleep(POLL_INTERVAL);
            }
        }
    }

    /// Does what is due. True if that has changed the group, so that more may be due at once.
    fn step(&mut self, group: &Group) -> bool {
        let state = self.replica.state();
        if !state.is_leader {
            return false;
        }

        // Section 8: until a leader commits an entry of its own term, the log may hold steps of a
        // handover that it cannot apply. The other group may be done, and never call again.
        if state.term != self.led {
            let is_committed = submit(&self.replica, GroupCommand::Noop);
            if is_committed {
                self.led = state.term;
            }
            return is_committed;
        }

        if group.is_settled() {
            let wanted = group.config().number + 1;
            let next = self.controller.query(Some(wanted));
            return next.number == wanted && submit(&self.replica, GroupCommand::Adopt(next));
        }

        // A thread for each shard, so that a group that is down holds up only its own.
        let (replica, dialler) = (&*self.replica, &self.dialler);
        thread::scope(|scope| {
            let mut senders = Vec::new();
            for transfer in group.leaving() {
                senders.push(
                    scope.spawn(move || hand_over(replica, dialler, group.config(), &transfer)),
                );
            }
            senders.into_iter().any(|sender| sender.join().unwrap_or(false))
        })
    }
}

/// Offers a shard to its new owner, and deletes it if that group has committed it.
fn hand_over(
    replica: &Replica<Group>,
    dialler: &Dialler,
    config: &Config,
    transfer: &Transfer,
) -> bool {
    let Transfer { number, shard, .. } = *transfer;
    let names = &config.groups[&config.owners[shard]];
    let mut new_owner = Servers::new(names.iter().map(|name| dialler.dial(name)).collect());
    new_owner.try_each(transfer) == Some(Outcome::Done)
        && submit(replica, GroupCommand::Delete { number, shard })
}

/// Whether `command` is known to have been applied.
fn submit(replica: &Replica<Group>, command: GroupCommand) -> bool {
    replica.submit(command) != Reply::TryAnother
}
