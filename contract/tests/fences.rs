//! What a crashed peer saves or applies goes nowhere.

use std::sync::Arc;

use contract::observe::Observer;
use contract::{Apply, ApplySender, Bytes, Index, Persister, Term};
use labrt::node::Node;
use labrt::run::{self, Options};

struct Nobody;

impl Observer for Nobody {}

fn in_both_modes(program: fn()) {
    for options in [Options::simulated(1), Options::real(1)] {
        run::run(options, program).result.unwrap();
    }
}

#[test]
fn saves_replace_appends_extend_and_the_snapshot_stays() {
    in_both_modes(|| {
        let disk = Persister::new();
        disk.save_with_snapshot(vec![9], Bytes::from(vec![7, 7]));
        disk.save(vec![1]);
        disk.append(&[2, 3]);
        assert_eq!(
            (disk.state(), disk.state_size(), &*disk.snapshot()),
            (vec![1, 2, 3], 3, &[7, 7][..])
        );
    });
}

#[test]
fn a_save_after_a_crash_reaches_neither_the_old_disk_nor_the_next() {
    in_both_modes(|| {
        let node = Node::new("S0");
        let old = Persister::new().reopen(&node, Arc::new(Nobody));
        old.save(vec![1]);
        node.crash();
        old.append(&[2]);
        let new = old.reopen(&Node::new("S0"), Arc::new(Nobody));
        old.save_with_snapshot(vec![3], Bytes::from(vec![4]));
        assert_eq!((old.state(), new.state(), new.snapshot_size()), (vec![1], vec![1], 0));
    });
}

#[test]
fn a_crash_in_the_middle_of_a_save_prevents_it() {
    struct Saboteur(Node);
    impl Observer for Saboteur {
        fn saving(&self) {
            self.0.crash();
        }
    }
    in_both_modes(|| {
        let node = Node::new("S0");
        let disk = Persister::new().reopen(&node, Arc::new(Saboteur(node.clone())));
        disk.save(vec![1]);
        assert_eq!(disk.state_size(), 0);
    });
}

#[test]
fn nothing_is_applied_after_a_crash() {
    in_both_modes(|| {
        let node = Node::new("S0");
        let (applies, applied) = ApplySender::observed(&node, Arc::new(Nobody));
        let snapshot =
            |index| Apply::Snapshot { index: Index(index), term: Term(1), data: Bytes::default() };
        applies.send(snapshot(1));
        node.crash();
        applies.send(snapshot(2));
        assert_eq!(applied.try_iter().collect::<Vec<_>>(), [snapshot(1)]);
    });
}
