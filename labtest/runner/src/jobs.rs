//! Doing many runs side by side.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::ops::ControlFlow;

use parking_lot::Mutex;

/// The number of cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

/// Does `work` on each of `items`, `jobs` at a time, and gives the results to `take` in the order
/// of the items. No further item is begun once `take` breaks.
pub fn in_order<I: Send, O: Send>(
    jobs: usize,
    items: impl Iterator<Item = I> + Send,
    work: impl Fn(I) -> O + Sync,
    mut take: impl FnMut(O) -> ControlFlow<()>,
) {
    let items = Mutex::new(items.enumerate());
    let next = || items.lock().next();
    std::thread::scope(|scope| {
        let (done, results) = std::sync::mpsc::sync_channel(jobs);
        for _ in 0..jobs {
            let (done, work, next) = (done.clone(), &work, &next);
            scope.spawn(move || {
                while let Some((at, item)) = next() {
                    if done.send((at, work(item))).is_err() {
                        return;
                    }
                }
            });
        }
        drop(done);
        let (mut early, mut due) = (BTreeMap::new(), 0);
        for (at, result) in results {
            early.insert(at, result);
            while let Some(result) = early.remove(&due) {
                due += 1;
                if take(result).is_break() {
                    return;
                }
            }
        }
    });
}

/// Like [`in_order`], up to the first error of `work` or of `take`.
pub fn try_in_order<I: Send, O: Send, E: Send>(
    jobs: usize,
    items: impl Iterator<Item = I> + Send,
    work: impl Fn(I) -> Result<O, E> + Sync,
    mut take: impl FnMut(O) -> Result<(), E>,
) -> Result<(), E> {
    let mut outcome = Ok(());
    in_order(jobs, items, work, |result| {
        outcome = result.and_then(&mut take);
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    outcome
}
