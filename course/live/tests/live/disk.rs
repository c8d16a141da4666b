//! The persister's files: power cuts, failed writes and damage.

use std::io;

use contract::Bytes;
use labrt::rand::Generator;
use live::disk::{self, Error, Journal};

use crate::assert_has;
use crate::disk_model::{Image, Model, Moment};

const OWNER: &str = "S0";

/// Raft's state, and the snapshot.
type Contents = (Vec<u8>, Vec<u8>);

/// The three methods of a `Persister`.
enum Write {
    Append(Vec<u8>),
    Save(Vec<u8>),
    SaveWithSnapshot(Vec<u8>, Vec<u8>),
}

impl Write {
    fn result(&self, (state, snapshot): &Contents) -> Contents {
        match self {
            Write::Append(more) => ([&state[..], more].concat(), snapshot.clone()),
            Write::Save(state) => (state.clone(), snapshot.clone()),
            Write::SaveWithSnapshot(state, snapshot) => (state.clone(), snapshot.clone()),
        }
    }

    fn to(&self, journal: &mut Journal<Model>) -> io::Result<()> {
        let (state, snapshot) = self.result(&contents(journal));
        match self {
            Write::Append(_) => journal.store(&state, journal.state().len(), None),
            Write::Save(_) => journal.store(&state, 0, None),
            Write::SaveWithSnapshot(..) => journal.store(&state, 0, Some(&snapshot.into())),
        }
    }
}

fn every_kind_of_write() -> Vec<Write> {
    let mut edited = vec![3; 700];
    edited[0] = 4;
    vec![
        Write::Append(vec![1; 20]),
        Write::Append(vec![0; 40]),
        Write::Save(vec![3; 600]),
        Write::Save(edited),
        Write::Save(vec![3; 10]),
        Write::SaveWithSnapshot(vec![5; 30], vec![6; 50]),
        Write::Append(vec![7]),
        Write::SaveWithSnapshot(vec![8; 5], vec![6; 50]),
        Write::SaveWithSnapshot(Vec::new(), Vec::new()),
        Write::Save(vec![9; 300_000]),
        // This one leaves the file far larger than its contents, so it is rewritten.
        Write::Save(vec![9; 3]),
    ]
}

fn contents(journal: &Journal<Model>) -> Contents {
    (journal.state().to_vec(), journal.snapshot().to_vec())
}

fn open(disk: &Model) -> Journal<Model> {
    Journal::open(disk.clone(), OWNER).unwrap()
}

/// Cuts the power at `moment`. The disk must then hold one of `allowed`, and take further writes.
fn assert_survives(moment: &Moment, allowed: &[&Contents], random: &mut Generator) {
    for image in moment.after_power_cut(random) {
        let disk = Model::holding(&image);
        let mut journal = open(&disk);
        let found = contents(&journal);
        assert!(allowed.contains(&&found), "{} bytes of state are neither", found.0.len());
        if found.0.len() < 1000 {
            let next = Write::Append(vec![42]);
            next.to(&mut journal).unwrap();
            assert_eq!(contents(&open(&disk)), next.result(&found));
        }
    }
}

#[test]
fn a_power_cut_at_any_step_leaves_the_old_contents_or_the_new() {
    let (disk, random) = (Model::default(), &mut Generator::new(1));
    let mut journal = open(&disk);
    let mut old = Contents::default();
    for moment in disk.take_moments() {
        assert_survives(&moment, &[&old], random);
    }
    for write in every_kind_of_write() {
        write.to(&mut journal).unwrap();
        let new = write.result(&old);
        for moment in disk.take_moments() {
            assert_survives(&moment, &[&old, &new], random);
        }
        // The write has returned.
        assert_survives(&disk.now(), &[&new], random);
        old = new;
    }
    assert!(disk.now().image()["state"].len() < 100);
}

#[test]
fn what_a_server_reads_after_sigkill_survives_a_later_power_cut() {
    let (disk, random) = (Model::default(), &mut Generator::new(2));
    let mut journal = open(&disk);
    for write in &every_kind_of_write()[..9] {
        disk.take_moments();
        let old = contents(&journal);
        write.to(&mut journal).unwrap();
        for moment in disk.take_moments() {
            let restarted = Model::at(moment);
            let read = contents(&open(&restarted));
            for moment in restarted.take_moments() {
                assert_survives(&moment, &[&old, &read], random);
            }
            assert_survives(&restarted.now(), &[&read], random);
        }
    }
}

#[test]
fn a_failure_of_any_step_is_reported_and_loses_nothing() {
    let (disk, random) = (Model::default(), &mut Generator::new(3));
    let mut journal = open(&disk);
    for write in &every_kind_of_write()[..9] {
        let (before, old) = (disk.now(), contents(&journal));
        disk.take_moments();
        write.to(&mut journal).unwrap();
        for step in 0..disk.take_moments().len() {
            let failing = Model::at(before.clone());
            let mut journal = open(&failing);
            failing.fail_after(step);
            assert!(write.to(&mut journal).is_err());
            assert_survives(&failing.now(), &[&old, &write.result(&old)], random);
        }
    }
}

/// A folder with a snapshot and three appends, and where the last of those begins.
fn used_folder() -> (Image, usize) {
    let disk = Model::default();
    let mut journal = open(&disk);
    Write::SaveWithSnapshot(vec![1; 9], vec![2; 9]).to(&mut journal).unwrap();
    let mut last = 0;
    for byte in 3..6 {
        last = disk.now().image()["state"].len();
        Write::Append(vec![byte; 9]).to(&mut journal).unwrap();
    }
    (disk.now().image(), last)
}

#[test]
fn damage_before_the_last_record_is_refused_and_left_alone() {
    let (good, last) = used_folder();
    for at in 0..last {
        let mut image = good.clone();
        image.get_mut("state").unwrap()[at] ^= 0x10;
        let disk = Model::holding(&image);
        let error = Journal::open(disk.clone(), OWNER).err();
        assert!(matches!(error, Some(Error::Damaged { .. })), "byte {at}: {error:?}");
        assert_eq!(disk.now().image(), image);
    }
}

#[test]
fn a_folder_that_is_incomplete_newer_or_anothers_is_refused() {
    let refusal = |owner, change: fn(&mut Image)| {
        let (mut image, _) = used_folder();
        change(&mut image);
        Journal::open(Model::holding(&image), owner).err().unwrap().to_string()
    };
    assert_has(&refusal("S1", |_| {}), "belongs to S0, not to S1");
    assert_has(&refusal(OWNER, |image| drop(image.remove("state"))), "`state` is missing");
    assert_has(&refusal(OWNER, |image| drop(image.remove("format"))), "`format` is missing");
    assert_has(&refusal(OWNER, |image| image.get_mut("state").unwrap().clear()), "too short");
    assert_has(&refusal(OWNER, |image| image.get_mut("state").unwrap().truncate(30)), "cut off");
    let newer = |image: &mut Image| {
        image.insert("format".into(), b"raftlab server folder, version 2\nS0\n".into());
    };
    assert_has(&refusal(OWNER, newer), "version 2");
}

#[test]
fn saving_a_whole_log_again_writes_only_what_changed_and_the_file_stays_bounded() {
    let disk = Model::default();
    let mut journal = open(&disk);
    let size = || disk.now().image()["state"].len();
    let mut state = vec![7; 20_000];
    journal.store(&state, 0, None).unwrap();
    for count in 1..3000u32 {
        let before = size();
        state[..4].copy_from_slice(&count.to_le_bytes());
        state.push(1);
        journal.store(&state, 0, None).unwrap();
        disk.take_moments();
        assert!(size() < before + 400 && size() < 320_000, "{before} grew to {}", size());
    }
    assert_eq!(open(&disk).state(), state);
}

#[test]
fn a_real_folder_keeps_a_persisters_writes_and_admits_one_user() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/server-0");
    let persister = disk::open(&path, OWNER).unwrap();
    persister.save(b"gone".into());
    persister.save_with_snapshot(b"a".into(), Bytes::from(&b"snapshot"[..]));
    persister.save(b"b".into());
    persister.append(b"c");
    assert!(matches!(disk::open(&path, OWNER), Err(Error::Locked)));
    drop(persister);
    let persister = disk::open(&path, OWNER).unwrap();
    assert_eq!(
        (persister.state(), persister.snapshot().to_vec()),
        (b"bc".into(), b"snapshot".into())
    );
}
