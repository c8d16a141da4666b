//! The distributions of loss and delay, the further faults, and the tap.

use std::sync::Arc;

use labrpc::NoReply;
use labrpc::tap::{Action, Loss, Message, Stage, Tap};
use labrt::time::Duration;
use labrt::{channel, thread};
use parking_lot::Mutex;

use crate::{Double, ms, simulated};

const CALLS: u64 = 10_000;

#[track_caller]
fn assert_share(count: usize, expected: f64) {
    let share = count as f64 / CALLS as f64;
    assert!((share - expected).abs() < 0.02, "{share} is not near {expected}");
}

/// Checks that times stay within `low..=high` ms, come near both ends, and have about this mean.
#[track_caller]
fn assert_spread(times: impl Iterator<Item = Duration>, low: f64, high: f64, mean: f64) {
    let times: Vec<f64> = times.map(|time| time.as_secs_f64() * 1000.0).collect();
    let (least, most) = times
        .iter()
        .fold((f64::MAX, 0f64), |(least, most), &time| (least.min(time), most.max(time)));
    let (found, near) = (times.iter().sum::<f64>() / times.len() as f64, (high - low) / 10.0);
    assert!(
        least >= low && least < low + near && most <= high && most > high - near,
        "from {least} to {most}"
    );
    assert!((found / mean - 1.0).abs() < 0.04, "the mean is {found}");
}

#[test]
fn a_reliable_link_takes_1_to_3_ms_each_way() {
    simulated(|pair| {
        let calls = pair.volley(CALLS);
        assert!(calls.iter().all(|(ok, _)| *ok));
        assert_spread(calls.iter().map(|call| call.1), 2.0, 6.1, 4.0);
    });
}

#[test]
fn of_unreliable_calls_90_percent_run_and_81_succeed() {
    simulated(|pair| {
        pair.network.set_faults(|faults| faults.unreliable = true);
        let calls = pair.volley(CALLS);
        assert_share(pair.handled.lock().len(), 0.9);
        assert_share(calls.iter().filter(|call| call.0).count(), 0.81);
        assert_spread(calls.iter().filter(|call| call.0).map(|call| call.1), 2.0, 32.1, 17.0);
    });
}

#[test]
fn a_cut_link_fails_a_call_within_100_ms_or_with_long_delays_7_s() {
    simulated(|pair| {
        pair.network.disconnect(pair.client, pair.host);
        assert_spread(pair.volley(CALLS).iter().map(|call| call.1), 1.0, 99.1, 49.5);
        pair.network.set_faults(|faults| faults.long_delays = true);
        assert_spread(pair.volley(CALLS).iter().map(|call| call.1), 1.0, 6999.1, 3500.0);
    });
}

#[test]
fn long_reordering_holds_two_replies_in_three_for_700_ms_on_average() {
    simulated(|pair| {
        pair.network.set_faults(|faults| faults.long_reordering = true);
        let late: Vec<Duration> =
            pair.volley(CALLS).iter().map(|call| call.1).filter(|&time| time > ms(7)).collect();
        assert_share(late.len(), 2.0 / 3.0);
        assert_spread(late.into_iter(), 202.0, 2205.1, 704.0);
    });
}

#[test]
fn duplicates_are_handled_twice_and_answered_once() {
    simulated(|pair| {
        pair.network.set_faults(|faults| faults.duplicates = 0.25);
        assert!(pair.volley(CALLS).iter().all(|&(ok, time)| ok && time < ms(7)));
        thread::sleep(ms(2300));
        assert_share(pair.handled.lock().len(), 1.25);
    });
}

#[test]
fn late_requests_are_handled_late() {
    simulated(|pair| {
        pair.network.set_faults(|faults| faults.late_requests = 0.25);
        pair.volley(CALLS);
        let began = pair.handled.lock()[0].1;
        let late = pair.handled.lock().iter().filter(|(_, at)| *at > began + ms(195)).count();
        assert_share(late, 0.25);
    });
}

#[test]
fn with_only_the_way_back_cut_a_call_runs_and_fails() {
    simulated(|pair| {
        pair.network.set_link(pair.host, pair.client, false);
        assert_eq!((pair.end.call(&Double(1)), pair.handled.lock().len()), (Err(NoReply), 1));
    });
}

#[test]
fn partitions_may_overlap() {
    simulated(|pair| {
        let third = pair.network.add_host("third");
        let other = pair.network.end(&labrt::node::Node::current(), third, pair.host);
        let reach = || (pair.end.call(&Double(1)).is_ok(), other.call(&Double(1)).is_ok());
        pair.network.partition(&[&[pair.client], &[pair.host, third]]);
        assert_eq!(reach(), (false, true));
        pair.network.partition(&[&[pair.client, pair.host], &[pair.host, third]]);
        assert_eq!(reach(), (true, true));
    });
}

#[derive(Default)]
struct Notes(Mutex<Vec<(u64, bool, Stage)>>);

impl Tap for Notes {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        self.0.lock().push((message.call(), message.is_reply(), stage));
    }
}

#[test]
fn single_messages_are_held_released_and_dropped_in_view_of_the_tap() {
    simulated(|pair| {
        let notes = Arc::new(Notes::default());
        pair.network.tap(notes.clone());
        pair.network.filter(|message| match (message.get::<Double>(), message.get::<u64>()) {
            (Some(Double(1)), _) | (_, Some(4)) => Action::Hold,
            (Some(Double(3)), _) => Action::Drop,
            _ => Action::Pass,
        });
        let (tx, rx) = channel::unbounded();
        (1..=3)
            .for_each(|number| pair.end.start(&Double(number), &tx, move |reply| (number, reply)));
        thread::sleep(ms(1000));
        assert_eq!(rx.try_iter().collect::<Vec<_>>(), [(3, Err(NoReply))]);
        let [request, reply] = <[_; 2]>::try_from(pair.network.take_held()).ok().unwrap();
        drop(reply);
        request.release();
        assert_eq!(rx.iter().take(2).collect::<Vec<_>>(), [(2, Err(NoReply)), (1, Ok(2))]);

        let stages = |call, reply| -> Vec<Stage> {
            notes
                .0
                .lock()
                .iter()
                .filter(|note| (note.0, note.1) == (call, reply))
                .map(|note| note.2)
                .collect()
        };
        assert_eq!(stages(1, false), [Stage::Sent, Stage::Delayed, Stage::Delivered]);
        assert_eq!(stages(2, true), [Stage::Sent, Stage::Delayed, Stage::Lost(Loss::Dropped)]);
        assert_eq!(stages(3, false), [Stage::Sent, Stage::Lost(Loss::Dropped)]);
    });
}

#[test]
fn a_held_request_can_arrive_twice_and_is_answered_once() {
    simulated(|pair| {
        pair.network.filter(|_| Action::Hold);
        let (tx, rx) = channel::unbounded();
        pair.end.start(&Double(1), &tx, |reply| reply);
        let request = pair.network.take_held().remove(0);
        let copy = request.duplicate().unwrap();
        assert_eq!(copy.message().copy_of(), Some(request.message().call()));

        request.release();
        copy.release();
        thread::sleep(ms(100));
        assert_eq!(pair.network.served(pair.host), 2);
        let [reply] = <[_; 1]>::try_from(pair.network.take_held()).ok().unwrap();
        assert!(reply.duplicate().is_none());
        reply.release();
        assert_eq!(rx.try_iter().collect::<Vec<_>>(), [Ok(2)]);
    });
}

#[test]
fn a_request_on_a_cut_link_counts_as_many_bytes_as_any_other() {
    simulated(|pair| {
        pair.network.disconnect(pair.client, pair.host);
        assert_eq!(pair.end.call(&Double(1)), Err(NoReply));
        let size = labrpc::codec::encode(&Double(1)).len() as u64;
        assert_eq!((pair.network.totals().rpcs, pair.network.totals().bytes), (1, size));
    });
}
