//! Deciding what is committed, and handing it to the service (sections 5.3 and 5.4.2).

use contract::{Apply, Index};

use super::Core;
use super::membership::is_quorum;
use super::role::{Leader, Role};

impl Core {
    /// Figure 2, "Leaders", last rule: moves `commit_index` to the highest index that can commit.
    /// That commits every entry before it too.
    pub(super) fn advance_commit_index(&mut self) {
        let Role::Leader(leader) = &self.role else { return };
        // The highest index that a majority holds always equals some follower's `match_index`, or
        // the leader's own last index. So it is enough to try those.
        for progress in leader.followers.values() {
            if self.can_commit(leader, progress.match_index()) {
                self.commit_index = progress.match_index();
            }
        }
        if self.can_commit(leader, self.log().last_index()) {
            self.commit_index = self.log().last_index();
        }
    }

    /// Whether the entry at `index` is not committed yet, is of this term, and is on a majority.
    fn can_commit(&self, leader: &Leader, index: Index) -> bool {
        if index <= self.commit_index {
            return false;
        }
        // An entry of an earlier term can be on a majority and still be replaced (Figure 8).
        if self.log().term_at(index) != Some(self.term()) {
            return false;
        }
        let holds_entry = |peer| match leader.followers.get(&peer) {
            Some(progress) => progress.match_index() >= index,
            // The leader's own copy may not be saved yet. It counts all the same, because the
            // driver saves it before anybody hears of the commit.
            None => peer == self.me,
        };
        is_quorum(self.log().configuration(), holds_entry)
    }

    /// Figure 2, "All Servers", first rule: the next thing for the service to apply, which from now
    /// on counts as applied. `None` if the service has all that is committed.
    pub fn take_next_apply(&mut self) -> Option<Apply> {
        let log = &self.persistent.log;
        let snapshot = log.snapshot();
        // Figure 13, step 8: a snapshot from the leader has replaced the entries that come next.
        if self.last_applied < snapshot.index {
            self.last_applied = snapshot.index;
            let data = snapshot.data.clone();
            return Some(Apply::Snapshot { index: snapshot.index, term: snapshot.term, data });
        }
        if self.last_applied < self.commit_index {
            self.last_applied += 1;
            let index = self.last_applied;
            return Some(Apply::Entry { index, entry: log.entry_at(index).clone() });
        }
        None
    }
}
