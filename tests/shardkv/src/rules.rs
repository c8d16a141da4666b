//! The rules of the controller and of the sharded store. Reports and the docs both come from this list.

labtest::rules! {
    /// Every rule of this module, in the order in which the labs teach them.
    ALL;

    CONFIG_GROUPS: Safety "config-groups" from "the lab text"
        says "a configuration lists exactly the groups that have joined and not left, each with its servers in order"
        look_at "does a new configuration begin as a copy of the last? Is a group listed even if it gets no shard? \
                 Is every group of a join or a leave handled?";
    SHARDS_ASSIGNED: Safety "shards-assigned" from "the lab text"
        says "each shard belongs to one of the configuration's groups, or to `GroupId::NOBODY` if there is none"
        look_at "what becomes of the shards of a group that leaves, also if it is the last.";
    SHARDS_BALANCED: Safety "shards-balanced" from "the lab text"
        says "after a join or a leave, no group has two shards more than another"
        look_at "how many groups may have the larger share? Does a group with no shards get counted? Does it work \
                 after moves have made the shares uneven?";
    FEWEST_MOVES: Efficiency "fewest-moves" from "the lab text"
        says "a join or a leave moves as few shards as a balanced result allows"
        look_at "does each group keep what it has, up to its share? Do the larger shares go to the groups that \
                 have most already?";
    MOVE_ONE_SHARD: Safety "move-one-shard" from "the lab text"
        says "a move gives its shard to its group, and changes nothing else"
        look_at "does a move rebalance? It must not.";
    ONE_CONFIG_A_CHANGE: Safety "one-config-a-change" from "the lab text"
        says "each change adds one configuration, however often it is sent, and every later query sees it"
        look_at "does a retry carry the same clerk id and number, and are copies filtered when they are applied? \
                 Do you reply only when your very own entry is applied? Does a query for the latest go through the log?";
    CONFIGS_AGREE: Safety "configs-agree" from "the lab text"
        says "a configuration is the same whenever it is asked for, and whichever server answers"
        look_at "does a rebalance depend on the order of a `HashMap`, on chance, or on which server runs it? Does \
                 a change alter an old configuration in place?";
    QUERY_ANSWERED: Safety "query-answered" from "the lab text"
        says "a query returns the configuration with its number, or else the latest"
        look_at "is a query that is sent again answered again, and not filtered as a copy? Are 0, the latest \
                 number and larger ones handled? Can a server that is behind, or deposed, answer with its own latest?";

    ONE_OWNER: Safety "one-owner" from "the lab text"
        says "once a shard's new owner has served it, its old owner completes no new request for it"
        look_at "does a group check that it owns the shard when it applies a request? Does it give a shard away \
                 only after it has applied the configuration that takes the shard from it?";
    WRITES_FOLLOW_SHARD: Safety "writes-follow-shard" from "the lab text"
        says "once a write has returned, every later get reflects it, whichever group answers"
        look_at "is ownership checked, and a get's value read, in the step that applies the entry? Is a shard sent \
                 only when it is frozen and whole, and served only when it has come? Can an old or repeated transfer \
                 be installed? Is a refused write recorded as done? Is all of this state in the snapshot? Was an old \
                 put executed again? If a test named `one_group_…` fails too, begin there.";
    ONCE_IN_ALL_GROUPS: Safety "once-in-all-groups" from "the lab text"
        says "a write takes effect once, even if its shard moves between two tries"
        look_at "does the table of clerks travel with the shard, and does a merge keep the higher number? Does a \
                 clerk keep a request's number when it tries another group? Is the table in the snapshot, also for a \
                 frozen shard, and does a leader's snapshot replace it?";
    SHARDS_SERVED: Liveness "shards-served" from "the lab text"
        says "an operation returns, if the controller and the groups have majorities that can talk"
        look_at "which request in the list above is sent in vain? Does its caller go on to that server's peers, and \
                 does a clerk fetch the configuration again? If nobody sends or asks for the shard, was \"I have it\" said \
                 before all of it was installed, or was it left out of a message?";
    CONFIGS_IN_ORDER: Liveness "configs-in-order" from "the lab text"
        says "a group works through every configuration in turn, however far behind it is"
        look_at "does the group ask for the next number, and not for the latest? Does it wait for its shards \
                 before it goes on? Is that checked again when the entry is applied?";
    HANDOVER_RESUMES: Liveness "handover-resumes" from "the lab text"
        says "a handover goes on after a change of leader or a restart"
        look_at "is every step an entry in the log, with no flag or queue outside it? Are the configuration and the \
                 state of each shard in the snapshot? Does a new leader commit an entry of its own term, even if \
                 no request is let in? Is a step taken for done only if its very own entry was applied?";
    HANDOVER_RETRIED: Liveness "handover-retried" from "the lab text"
        says "a handover ends, though messages between the groups are lost, repeated or late"
        look_at "is each request sent until it is answered? Is a repeated one answered as done, also by a group \
                 that has gone on to a later configuration? Is a shard kept until its new owner says that it has it? \
                 Does each step check the number of its configuration?";
    COMPLETE_HANDOVER: Liveness "complete-handover" from "the lab text"
        says "a group that says it has a shard, or has served it, keeps it without its old owner's help"
        look_at "does the new owner answer the old one only when the shard's entry has been applied? Does the \
                 shard reach every server of the group, through the log or a snapshot?";
    REFUSAL_NOT_KEPT: Liveness "refusal-not-kept" from "the lab text"
        says "a request that a group has refused succeeds there, once the group has the shard"
        look_at "does a \"wrong group\" get into the table of clerks, and is it repeated from there?";
    SHARDS_DELETED: Efficiency "shards-deleted" from "challenge 1"
        says "a group's servers stop storing a shard once its new owner has it"
        look_at "is the deletion an entry in the log, and retried after a restart? Is the snapshot taken after the \
                 entry is applied? Does an old copy stay in a queue, in the table of clerks, or when a leader's \
                 snapshot is installed?";
    OTHER_SHARDS_SERVED: Liveness "other-shards-served" from "challenge 2"
        says "a shard that cannot be handed over holds up no other shard"
        look_at "has each shard a state of its own? Is each sent or fetched, and installed, without waiting for \
                 another group's? Is it served at once, or only when its old owner has answered again?";
}
