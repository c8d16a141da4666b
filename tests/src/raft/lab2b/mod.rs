//! Lab 2B: replication.

mod budgets;
mod classic;

super::cases! { "2B";
    Classic classic::basic_agree "Three commands are applied by all three peers, in order.";
    Classic budgets::rpc_bytes "Ten commands of 5,000 bytes cost at most 200,000 bytes on the wire.";
    Classic classic::follower_failure "Commands commit with one follower gone, but not with both.";
    Classic classic::leader_failure "Commands commit after one leader is lost, but not after two.";
    Classic classic::fail_agree "A follower that was cut off catches up.";
    Classic classic::fail_no_agree "Nothing commits while three of five are cut off, and all recover afterwards.";
    Classic classic::concurrent_starts "Commands that are submitted at the same time all commit.";
    Classic classic::rejoin "A deposed leader comes back, and its uncommitted entries are replaced.";
    Classic classic::backup "Long runs of uncommitted entries are replaced on several followers.";
    Classic budgets::count "An election costs at most 30 RPCs, twelve commands 42, and an idle second 60.";
}
