//! The classic tests of the store.

use contract::kvsrv::PutError::{Maybe, NoKey, WrongVersion};
use contract::kvsrv::{Backend, Version};
use suites::time::pause;

use crate::client::Stop;
use crate::store::Store;
use crate::{Solution, rules};

/// On real threads a call takes microseconds, and a second of them would make a huge history.
const MAX_ROUNDS: usize = 300;

/// One clerk creates a key and reads it, and is refused at a wrong version and on a missing key.
///
/// Rules `put-result` and `get-returns-latest`.
pub fn reliable_put(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    client.expect_put("k", "first", 0, Ok(()));
    client.expect("k", "first", 1);
    client.expect_put("k", "second", 0, Err(WrongVersion));
    client.expect_put("y", "third", 1, Err(NoKey));
    client.expect_missing("y");
}

/// Ten clerks race to put one key for a second, and each version goes to one of them.
///
/// Rule `one-put-per-version`. The history shows that the last version counts the puts that gave `Ok`.
pub fn put_concurrent_reliable(solution: &Solution) {
    let store = Store::new(solution);
    let (clients, stop) = (store.clients(10), Stop::default());
    let mut all = Vec::new();
    for client in &clients {
        let stop = stop.clone();
        all.push(client.begin(move |clerk| {
            let (mut version, mut rounds) = (Version(0), 0);
            while !stop.is_due() && rounds < MAX_ROUNDS {
                let _ = clerk.put("k", &format!("C{} at {version}", clerk.number), version);
                version = clerk.version_of("k");
                rounds += 1;
            }
        }));
    }
    pause(1000);
    stop.end(all);
    clients[0].begin_get("k").wait();
}

/// One clerk puts a hundred versions on an unreliable network, and each takes effect once.
///
/// Rules `resend-until-answered`, `maybe-after-resend` and `put-at-most-once`. After `Maybe`, another
/// put at the same version must be refused.
pub fn unreliable_net(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    store.make_unreliable();
    let work = client.begin(|clerk| {
        for version in 0..100 {
            let value = format!("first try at {version}");
            let mut result = clerk.put("k", &value, Version(version));
            while result == Err(Maybe) {
                result = clerk.put("k", &format!("later try at {version}"), Version(version));
                if result.is_ok() {
                    clerk.fail(
                        &rules::ONE_PUT_PER_VERSION,
                        "refused, since the first try had no rival",
                    );
                }
            }
            clerk.expect_get("k", Some((value, Version(version + 1))));
        }
    });
    work.wait();
}
