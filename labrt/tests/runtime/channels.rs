//! Channels behave as crossbeam's do, in both modes.

use labrt::channel::{
    self, RecvError, RecvTimeoutError, SendTimeoutError, TryRecvError, TrySendError,
};
use labrt::time::Instant;
use labrt::{select, thread};

use crate::{in_both_modes, ms, simulated};

#[test]
fn every_message_arrives_once_and_in_its_senders_order() {
    in_both_modes(|| {
        for capacity in [Some(0), Some(1), Some(4), None] {
            let (tx, rx) = capacity.map_or_else(channel::unbounded, channel::bounded);
            for sender in 0..3 {
                let tx = tx.clone();
                thread::spawn(move || {
                    (0..30).for_each(|number| tx.send((sender, number)).unwrap())
                });
            }
            drop(tx);
            let takers = [rx.clone(), rx]
                .map(|rx| thread::spawn(move || rx.into_iter().collect::<Vec<_>>()));
            let taken = takers.map(|taker| taker.join().unwrap());
            for sender in 0..3 {
                assert!(
                    taken.iter().all(|share| share
                        .iter()
                        .filter(|message| message.0 == sender)
                        .is_sorted())
                );
            }
            let mut all = taken.concat();
            all.sort();
            assert_eq!(
                all,
                (0..3)
                    .flat_map(|sender| (0..30).map(move |number| (sender, number)))
                    .collect::<Vec<_>>()
            );
        }
    });
}

#[test]
fn full_empty_and_disconnected_channels_say_so() {
    in_both_modes(|| {
        let (tx, rx) = channel::bounded(1);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(rx.recv_timeout(ms(5)), Err(RecvTimeoutError::Timeout));
        tx.send(1).unwrap();
        assert_eq!(tx.try_send(2), Err(TrySendError::Full(2)));
        assert_eq!(tx.send_timeout(2, ms(5)), Err(SendTimeoutError::Timeout(2)));
        assert_eq!((tx.len(), rx.is_empty()), (1, false));
        drop(tx);
        assert_eq!((rx.recv(), rx.recv()), (Ok(1), Err(RecvError)));

        let (tx, rx) = channel::unbounded();
        drop(rx);
        assert_eq!(tx.try_send(3), Err(TrySendError::Disconnected(3)));
    });
}

#[test]
fn with_no_capacity_a_send_waits_for_its_receive() {
    simulated(|| {
        let (tx, rx) = channel::bounded(0);
        assert_eq!(tx.try_send(0), Err(TrySendError::Full(0)));
        let began = Instant::now();
        let sender = thread::spawn(move || tx.send(1).map(|()| began.elapsed()));
        thread::sleep(ms(50));
        assert_eq!(rx.try_recv(), Ok(1));
        assert!(sender.join().unwrap().unwrap() >= ms(50));
    });
}

#[test]
fn select_evaluates_only_the_message_that_it_sends() {
    in_both_modes(|| {
        let ((out, outgoing), (incoming, input)) = (channel::bounded(0), channel::bounded(0));
        let echo = thread::spawn(move || {
            for _ in 0..5 {
                select! { recv(outgoing) -> number => incoming.send(number.unwrap()).unwrap() }
            }
        });
        let (mut queue, mut echoed) = (vec![1, 2, 3, 4, 5], Vec::new());
        while echoed.len() < 5 {
            select! {
                send(out, queue.pop().unwrap()) -> sent => sent.unwrap(),
                recv(input) -> number => { echoed.push(number.unwrap()) }
            }
        }
        echo.join().unwrap();
        assert_eq!(echoed, [5, 4, 3, 2, 1]);
    });
}

#[test]
fn select_is_fair_and_has_defaults() {
    in_both_modes(|| {
        let [(a_tx, a), (b_tx, b)] = [channel::unbounded(), channel::unbounded()];
        assert!(select! { recv(a) -> _ => false, default => true });
        assert!(
            select! { recv(a) -> _ => false, recv(channel::never::<()>()) -> _ => false, default(ms(5)) => true, }
        );
        (0..64).for_each(|_| assert!(a_tx.send(()).and(b_tx.send(())).is_ok()));
        let from_a =
            (0..64).filter(|_| select! { recv(a) -> _ => true, recv(&b) -> _ => false }).count();
        assert!((1..64).contains(&from_a));
    });
}

#[test]
fn timers_ring_no_earlier_than_asked_and_stay_connected() {
    in_both_modes(|| {
        let began = Instant::now();
        let (once, ticks) = (channel::after(ms(25)), channel::tick(ms(10)));
        assert!(ticks.iter().nth(2).unwrap() - began >= ms(30));
        assert!(once.recv().unwrap() - began >= ms(25));
        assert_eq!(once.recv_timeout(ms(5)), Err(RecvTimeoutError::Timeout));
    });
}
