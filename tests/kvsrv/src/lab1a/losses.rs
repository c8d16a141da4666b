//! What a clerk does when a chosen message is lost or late.

use contract::kvsrv::PutError::{NoKey, WrongVersion};
use contract::kvsrv::{Backend, Version};
use labrpc::tap::{Action, Message};
use labtest::step;
use suites::time::pause;

use crate::Solution;
use crate::store::Lose::{Reply, Request};
use crate::store::Store;

/// A clerk sends a lost request again, and passes on the Ok or the NoKey that it then gets.
///
/// Rules `resend-until-answered` and `maybe-only-in-doubt`. Looks for `Maybe` after every resend.
pub fn lost_requests(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    for (version, count) in [(0, 1), (1, 2), (2, 12)] {
        let (losses, value) = (vec![Request; count], format!("value {version}"));
        store.lose(&losses);
        client.expect_put("k", &value, version, Ok(()));
        store.lose(&losses);
        client.expect("k", &value, version + 1);
        store.lose(&losses);
        client.expect_put("missing", "refused", 1, Err(NoKey));
        store.lose(&losses);
        client.expect_missing("missing");
        // This put is sent once, whatever happened to those before it.
        store.lose(&[]);
        client.expect_put("k", "refused", 0, Err(WrongVersion));
    }
}

/// A put whose reply is lost takes effect once, and does not give WrongVersion.
///
/// Rules `maybe-after-resend` and `put-at-most-once`. It may give `Maybe`, or `Ok` if the server knows
/// the copy for what it is.
pub fn lost_replies(solution: &Solution) {
    let store = Store::new(solution);
    let (client, reader) = (store.client(), store.client());
    let patterns = [&[Reply][..], &[Reply], &[Reply, Request], &[Request, Reply], &[Reply; 5]];
    for (version, losses) in (0..).zip(patterns) {
        let value = format!("value {version}");
        store.lose(losses);
        client.begin_put("k", &value, version).wait();
        reader.expect("k", &value, version + 1);
        store.check_history();
        store.lose(losses);
        client.expect("k", &value, version + 1);
        store.lose(losses);
        client.expect_put("missing", "refused", 1, Err(NoKey));
        // A resent put that was wrong from the start must not give Ok.
        for wrong in [version, version + 100] {
            store.lose(losses);
            client.begin_put("k", "refused", wrong).wait();
        }
        client.expect_put("k", "refused", version, Err(WrongVersion));
    }
}

/// A resent put claims neither success nor failure falsely, though a rival writes in between.
///
/// Rules `one-put-per-version` and `maybe-after-resend`. Looks for a clerk that turns `Maybe` into `Ok`,
/// or that settles it by reading the key.
pub fn rival_during_resend(solution: &Solution) {
    let store = Store::new(solution);
    let (client, rival) = (store.client(), store.client());
    for (key, rivals_value) in [("a", "the rival's"), ("b", "equal")] {
        step!("a put is lost, and a rival takes its version");
        client.cut_off();
        let put = client.begin_put(key, "equal", 0);
        pause(300);
        rival.expect_put(key, rivals_value, 0, Ok(()));
        client.reconnect();
        put.wait();
        client.expect(key, rivals_value, 1);

        step!("a put takes effect unheard, and a rival overwrites it");
        client.lose_replies();
        let put = client.begin_put(key, "unheard", 1);
        pause(1000);
        rival.begin_get(key).wait();
        rival.begin_put(key, "overwritten", 2).wait();
        client.reconnect();
        put.wait();
        client.begin_get(key).wait();
    }
}

/// A put whose reply is lost does not give WrongVersion, though its resend comes 300 puts and 30 s later.
///
/// Rule `maybe-after-resend`. Looks for a clerk that never says `Maybe`, because it trusts a server which
/// remembers only the latest puts.
pub fn resend_long_after(solution: &Solution) {
    let store = Store::new(solution);
    let (client, rival) = (store.client(), store.client());
    client.lose_replies();
    let put = client.begin_put("k", "unheard", 0);
    pause(1000);
    client.cut_off();
    rival.begin_get("k").wait();
    pause(30_000);
    let overwrites = rival.begin(|clerk| {
        for version in clerk.version_of("k").0..300 {
            let _ = clerk.put("k", "overwritten", Version(version));
        }
    });
    overwrites.wait();
    client.reconnect();
    put.wait();
}

/// A request or a reply that is three seconds late does no harm.
///
/// Rules `maybe-after-resend` and `get-returns-latest`. Looks for a clerk with a timeout that does not
/// count it as a lost call, or that takes a late reply for the answer to its next request.
pub fn slow_messages(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    for (version, is_reply) in [(0, true), (1, false), (2, true)] {
        let value = format!("value {version}");
        for is_put in [true, false] {
            pause(50);
            step!("the next {} is held for 3 s", if is_reply { "reply" } else { "request" });
            let mut is_first = true;
            store.network.filter(move |message: &Message<'_>| {
                let is_held = message.is_reply() == is_reply && std::mem::take(&mut is_first);
                if is_held { Action::Hold } else { Action::Pass }
            });
            let work =
                if is_put { client.begin_put("k", &value, version) } else { client.begin_get("k") };
            pause(3000);
            store.network.release_held();
            store.network.clear_filter();
            work.wait();
            pause(50);
            client.expect_missing("missing");
            client.expect_put("missing", "refused", 1, Err(NoKey));
        }
        client.expect("k", &value, version + 1);
    }
}

/// Clerks that are cut off for over a minute keep trying, and finish soon after.
///
/// Rules `resend-until-answered` and `store-answers`. Looks for a limit on tries, and for pauses that
/// grow without end.
pub fn long_outage(solution: &Solution) {
    let store = Store::new(solution);
    let (writer, reader) = (store.client(), store.client());
    writer.expect_put("k", "before", 0, Ok(()));
    writer.cut_off();
    reader.cut_off();
    let put = writer.begin(|clerk| clerk.expect_put("k", "after", 1, Ok(())));
    let get = reader.begin_get("k");
    store.outlast_any_patience(2);
    writer.reconnect();
    reader.reconnect();
    put.wait();
    get.wait();
    reader.expect("k", "after", 2);
}
