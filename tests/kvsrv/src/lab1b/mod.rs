//! Lab 1B: the lock. Every test watches who holds each lock, and stops when two handles do.

mod classic;
mod handles;
mod maybes;

suites::cases! { Lock for crate::Solution;
    Classic classic::reliable_basic;
    Classic classic::reliable_nested;
    Classic classic::one_client_reliable;
    Classic classic::many_clients_reliable;
    Classic classic::one_client_unreliable;
    Classic classic::many_clients_unreliable;
    Scripted handles::waits_for_release;
    Scripted handles::handles_share_a_clerk;
    Scripted handles::handles_come_and_go;
    Scripted handles::many_names;
    Scripted handles::two_stores;
    Scripted handles::long_hold;
    Scripted maybes::every_put_says_maybe;
    Sweep maybes::rival_at_every_step;
    Scripted maybes::crowd;
    Chaos maybes::slow_store;
    Chaos classic::chaos;
}
