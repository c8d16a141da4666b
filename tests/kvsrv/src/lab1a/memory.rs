//! What the server keeps.
//!
//! Two servers end up with equally much data: one after a single clerk, and one after many. Then each is
//! dropped, and the bytes that this frees are counted. So the figure holds nothing of the clerks, the
//! network or the tests, and it is the same on every run.

use contract::kvsrv::PutError::{NoKey, WrongVersion};
use labrt::run::{self, Mode};

use crate::session::Session;
use crate::store::Store;
use crate::{Solution, rules};

/// The length of the value that is left in the end.
const VALUE_BYTES: usize = 1000;
/// Less than any record of a clerk or a request takes.
const BYTES_PER_CLERK: u64 = 4;

/// Two thousand clerks put one key in turn, and the server keeps nothing for each of them.
///
/// Rule `memory-follows-data`. Looks for a table of clerks or of puts, and for old values.
pub fn mem_put_many_clients_reliable(solution: &Solution) {
    expect_no_growth(solution, 2000, |clerk, number| {
        clerk.expect_put("missing", "refused", 1, Err(NoKey));
        clerk.expect_put("k", &value(number), number, Ok(()));
    });
}

/// Gets and refused puts leave nothing behind on the server.
///
/// Rule `memory-follows-data`. Looks for saved replies, and for entries of keys that do not exist.
pub fn mem_gets_and_refusals(solution: &Solution) {
    expect_no_growth(solution, 200, |clerk, number| {
        if number == 0 {
            clerk.expect_put("k", &value(0), 0, Ok(()));
        }
        clerk.version_of("k");
        clerk.expect_put("k", "refused", 0, Err(WrongVersion));
        clerk.expect_get(&format!("read by {number}"), None);
        clerk.expect_put(&format!("put by {number}"), "refused", 1, Err(NoKey));
    });
}

fn value(number: u64) -> String {
    format!("{number:04}{}", ".".repeat(VALUE_BYTES - 4))
}

/// Compares a server on which one clerk has done `work` with one on which so many `clerks` have.
fn expect_no_growth(solution: &Solution, clerks: u64, work: fn(&Session, u64)) {
    let busy = Store::new(solution);
    busy.client().with_new_clerks(clerks, work);
    if run::mode() == Mode::Real {
        return labtest::notice("The server's memory is measured only in a simulated run.");
    }
    let after_many = busy.measure_and_stop();
    let calm = busy.another();
    calm.client().with_new_clerks(1, work);
    let after_one = calm.measure_and_stop();

    if after_one < VALUE_BYTES {
        labtest::notice(
            "The server's memory was not measured, since dropping it does not free its values. \
             Is its table in a static, or leaked?",
        );
    }
    let allowed = (BYTES_PER_CLERK * clerks) as usize;
    if after_many > after_one + allowed {
        let what = format!(
            "S0 holds {after_many} bytes after {clerks} clerks, where S1 holds {after_one} after one. \
             Both have one key with {VALUE_BYTES} bytes, so S0 may hold only {allowed} more."
        );
        rules::MEMORY_FOLLOWS_DATA.broken(what).fail();
    }
}
