//! What gets and puts mean, on a network that loses nothing.

use contract::kvsrv::PutError::{NoKey, WrongVersion};
use contract::kvsrv::{Backend, Version};

use crate::store::Store;
use crate::{Solution, rules};

/// A put at any version but the key's is refused, and changes nothing.
///
/// Rules `put-needs-version` and `refusal-changes-nothing`. Looks for `<` in place of `!=`, for a
/// version 0 that always writes, and for an equal value that counts as success.
pub fn only_the_exact_version(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    for version in 1..=3 {
        let value = format!("value {version}");
        client.expect_put("k", &value, version - 1, Ok(()));
        for wrong in [version + 1, version - 1, 0, version + 7, version + (1 << 32), u64::MAX] {
            client.expect_put("k", &format!("refused at {wrong}"), wrong, Err(WrongVersion));
            client.expect("k", &value, version);
            client.expect_put("k", &value, wrong, Err(WrongVersion));
            client.expect("k", &value, version);
        }
    }
    // A put that leaves the value as it was still counts, and a version does not wrap around.
    for version in 3..260 {
        client.expect_put("k", "value 3", version, Ok(()));
    }
    client.expect("k", "value 3", 260);
}

/// Neither a get nor a refused put creates a key.
///
/// Rules `put-result` and `get-returns-latest`. Looks for `entry(key).or_default()` before the check.
pub fn missing_keys_stay_missing(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    for _ in 0..2 {
        client.expect_missing("k");
        for version in [1, 2, 1 << 32, u64::MAX] {
            client.expect_put("k", "refused", version, Err(NoKey));
        }
    }
    client.expect_put("k", "created", 0, Ok(()));
    client.expect("k", "created", 1);
    client.expect_put("other", "refused", 1, Err(NoKey));
    client.expect_missing("other");
}

/// Three hundred keys each keep a value and a version of their own.
///
/// Rules `version-counts-puts` and `put-result`. Looks for one version that all keys share.
pub fn each_key_has_its_version(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    client.expect_put("a", "a1", 0, Ok(()));
    client.expect_put("a", "a2", 1, Ok(()));
    client.expect_put("b", "b1", 0, Ok(()));
    client.expect("b", "b1", 1);
    client.expect_put("b", "refused", 2, Err(WrongVersion));
    for number in 0..300 {
        client.expect_put(&format!("key {number}"), &number.to_string(), 0, Ok(()));
    }
    for number in (0..300).step_by(23) {
        client.expect(&format!("key {number}"), &number.to_string(), 1);
    }
    client.expect("a", "a2", 2);
    client.expect_put("b", "b2", 1, Ok(()));
}

/// Empty, non-ASCII and long keys and values come back whole.
///
/// Rule `get-returns-latest`. Looks for an empty value that stands for a missing key, and for strings
/// that are trimmed, cut short or split at some character.
pub fn any_keys_and_values(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    let long = "long ".repeat(20_000);
    let (long_a, long_b) = (format!("{long}a"), format!("{long}b"));
    let strings = ["", "k", "K", " k\n", "k:1,2|3;4=5/6", "k\0", "ключ 🔑", "0", &long_a, &long_b];
    for text in strings {
        client.expect_missing(text);
        client.expect_put(text, text, 0, Ok(()));
    }
    for text in strings {
        client.expect(text, text, 1);
        client.expect_put(text, "", 1, Ok(()));
        client.expect(text, "", 2);
        client.expect_put(text, "refused", 0, Err(WrongVersion));
        client.expect_put(text, "again", 2, Ok(()));
    }
}

/// Each clerk sees at once what another has put.
///
/// Rules `get-returns-latest` and `put-result`. Looks for a clerk that answers from what it saw before.
pub fn clerks_see_each_other(solution: &Solution) {
    let store = Store::new(solution);
    let clients = store.clients(2);
    clients[1].expect_missing("k");
    for version in 0..4 {
        let (writer, reader) = (&clients[version % 2], &clients[1 - version % 2]);
        let (version, value) = (version as u64, format!("value {version}"));
        writer.expect_put("k", &value, version, Ok(()));
        reader.expect_put("k", &value, version, Err(WrongVersion));
        reader.expect("k", &value, version + 1);
        writer.expect("k", &value, version + 1);
    }
    clients[0].expect_put("k", "unseen", 4, Ok(()));
    clients[1].expect_put("k", "put without a get", 5, Ok(()));
    store.client().expect("k", "put without a get", 6);
}

/// Two servers in one process know nothing of each other's keys.
///
/// Rule `servers-share-nothing`. Looks for a table in a `static`.
pub fn two_servers(solution: &Solution) {
    let first = Store::new(solution);
    let at_first = first.client();
    at_first.expect_put("k", "on S0", 0, Ok(()));
    let second = first.another();
    let at_second = second.client();
    let look = at_second.begin(|clerk| {
        if clerk.get("k").is_some_and(|(value, _)| value == "on S0") {
            rules::SERVERS_SHARE_NOTHING.broken("S1 has a key that was put on S0.").fail();
        }
        let _ = clerk.put("k", "on S1", Version(0));
    });
    look.wait();
    let look = at_first.begin(|clerk| {
        if clerk.get("k").is_some_and(|(value, _)| value == "on S1") {
            rules::SERVERS_SHARE_NOTHING.broken("S0 has a value that was put on S1.").fail();
        }
    });
    look.wait();
    at_second.expect("k", "on S1", 1);
}
