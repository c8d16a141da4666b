//! Counts the refusals that a test gets, for the report of a run that makes no progress.

use contract::PeerId;
use parking_lot::Mutex;

/// Fewer refusals than this are the usual search for a leader, and are not worth a line.
const MIN_COUNT: u32 = 3;
/// A server may word every refusal differently. Kinds beyond this many are not counted.
const MAX_KINDS: usize = 64;

/// For each kind of request, who has refused it and how, since anybody last accepted one.
#[derive(Default)]
pub struct Refusals(Mutex<Vec<Count>>);

struct Count {
    id: PeerId,
    request: &'static str,
    refusal: String,
    times: u32,
}

impl Refusals {
    /// `id` has answered `request` with `refusal`, or has accepted it.
    pub fn note(&self, id: PeerId, request: &'static str, refusal: Option<&str>) {
        let mut counts = self.0.lock();
        let Some(refusal) = refusal else {
            for count in counts.iter_mut().filter(|count| count.request == request) {
                count.times = 0;
            }
            return;
        };
        let is_same =
            |it: &&mut Count| it.id == id && it.request == request && it.refusal == refusal;
        if let Some(count) = counts.iter_mut().find(is_same) {
            count.times += 1;
        } else if counts.len() < MAX_KINDS {
            counts.push(Count { id, request, refusal: refusal.to_owned(), times: 1 });
        }
    }

    /// A line for each refusal that came often, the commonest first.
    pub fn lines(&self) -> Vec<String> {
        let mut counts = self.0.lock();
        counts.sort_by_key(|count| (std::cmp::Reverse(count.times), count.id));
        let mut lines = Vec::new();
        for Count { id, request, refusal, times } in counts.iter() {
            if *times >= MIN_COUNT {
                lines.push(format!("{id} answered {request} with {refusal} {times} times."));
            }
        }
        lines
    }
}
