//! Lab 2D: snapshots.

mod classic;

super::cases! { "2D";
    Classic classic::snapshot_basic "Snapshots keep the saved state below 2,000 bytes.";
    Classic classic::snapshot_install "A peer that was cut off catches up from a snapshot.";
    Classic classic::snapshot_install_unreliable "A peer that was cut off catches up on an unreliable network.";
    Classic classic::snapshot_install_crash "A peer that was down catches up from a snapshot.";
    Classic classic::snapshot_install_unreliable_crash "A peer that was down catches up on an unreliable network.";
    Classic classic::snapshot_all_crash "All peers restart from their snapshots, and go on where they were.";
    Classic classic::snapshot_init "A restarted peer's next save keeps the stored snapshot.";
}
