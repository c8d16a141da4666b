//! Lab 1A: the server and its clerk.

mod classic;
mod losses;
mod memory;
mod races;
mod versions;

suites::cases! { VersionedStore for crate::Solution;
    Classic classic::reliable_put;
    Classic classic::put_concurrent_reliable;
    Classic memory::mem_put_many_clients_reliable;
    Classic classic::unreliable_net;
    Scripted versions::only_the_exact_version;
    Scripted versions::missing_keys_stay_missing;
    Scripted versions::each_key_has_its_version;
    Scripted versions::any_keys_and_values;
    Scripted versions::clerks_see_each_other;
    Scripted versions::two_servers;
    Scripted memory::mem_gets_and_refusals;
    Scripted losses::lost_requests;
    Scripted losses::lost_replies;
    Scripted losses::rival_during_resend;
    Scripted losses::resend_long_after;
    Scripted losses::slow_messages;
    Scripted losses::long_outage;
    Sweep races::paused_in_handler;
    Steered races::late_copies;
    Steered races::races_under_loss;
    Chaos races::chaos;
}
