//! A disk that knows what has been synced, and so what a power cut can leave.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::rc::Rc;

use labrt::rand::Generator;
use live::disk::Files;

/// The files of a folder, by name.
pub type Image = BTreeMap<String, Vec<u8>>;

/// The disk at one moment. Names refer to files by their numbers.
#[derive(Clone, Default)]
pub struct Moment {
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    files: Vec<Vec<u8>>,
    synced_files: Vec<Vec<u8>>,
}

impl Moment {
    /// What SIGKILL leaves.
    pub fn image(&self) -> Image {
        self.names.iter().map(|(name, &file)| (name.clone(), self.files[file].clone())).collect()
    }

    /// What a power cut can leave: each name old or new, and each file in any of its ruins.
    pub fn after_power_cut(&self, random: &mut Generator) -> Vec<Image> {
        let mut images = vec![Image::new()];
        // A draft is never read, so one version of it is enough.
        images[0].extend(self.image().into_iter().filter(|(name, _)| name.ends_with(".new")));
        for name in ["format", "state"] {
            let mut files = vec![self.names.get(name), self.synced_names.get(name)];
            files.dedup();
            let mut next = Vec::new();
            for file in files {
                let Some(&file) = file else {
                    next.extend(images.clone());
                    continue;
                };
                for ruin in ruins(&self.synced_files[file], &self.files[file], random) {
                    for image in &images {
                        next.push(image.clone());
                        next.last_mut().unwrap().insert(name.into(), ruin.clone());
                    }
                }
            }
            images = next;
        }
        images
    }
}

/// The unsynced part of a file: whole, cut off, or with zeros or junk before or after any byte.
fn ruins(synced: &[u8], written: &[u8], random: &mut Generator) -> Vec<Vec<u8>> {
    let mut ruins = vec![synced.to_vec(), written.to_vec()];
    ruins.dedup();
    let safe = synced.iter().zip(written).take_while(|(a, b)| a == b).count();
    let step = 1 + (written.len() - safe) / 100;
    for at in (safe..written.len()).step_by(step) {
        ruins.push(written[..at].to_vec());
        for part in [safe..at + 1, at..written.len()] {
            let mut ruin = written.to_vec();
            ruin[part.clone()].fill(0);
            ruins.push(ruin.clone());
            ruin[part].fill_with(|| random.range(0..=255u32) as u8);
            ruins.push(ruin);
        }
    }
    ruins
}

/// Clones share the disk.
#[derive(Clone, Default)]
pub struct Model(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    now: Moment,
    /// The disk after each step.
    moments: Vec<Moment>,
    steps_until_failure: Option<usize>,
}

impl Model {
    /// A disk on which all of `image` is synced.
    pub fn holding(image: &Image) -> Model {
        let names: BTreeMap<_, _> = image.keys().cloned().zip(0..).collect();
        let files: Vec<_> = image.values().cloned().collect();
        Model::at(Moment { synced_names: names.clone(), synced_files: files.clone(), names, files })
    }

    pub fn at(now: Moment) -> Model {
        Model(Rc::new(RefCell::new(State { now, ..State::default() })))
    }

    pub fn now(&self) -> Moment {
        self.0.borrow().now.clone()
    }

    /// The disk after each step since the last call.
    pub fn take_moments(&self) -> Vec<Moment> {
        std::mem::take(&mut self.0.borrow_mut().moments)
    }

    /// Has one step fail, after so many good ones.
    pub fn fail_after(&self, steps: usize) {
        self.0.borrow_mut().steps_until_failure = Some(steps);
    }

    fn step(&self, change: impl FnOnce(&mut Moment)) -> io::Result<()> {
        let state = &mut *self.0.borrow_mut();
        if let Some(steps) = state.steps_until_failure {
            state.steps_until_failure = steps.checked_sub(1);
            if steps == 0 {
                return Err(ErrorKind::StorageFull.into());
            }
        }
        change(&mut state.now);
        state.moments.push(state.now.clone());
        Ok(())
    }
}

impl Files for Model {
    fn read(&mut self, name: &str) -> io::Result<Option<Vec<u8>>> {
        Ok(self.now().image().remove(name))
    }

    fn truncate(&mut self, name: &str, length: usize) -> io::Result<()> {
        self.step(|disk| {
            if !disk.names.contains_key(name) {
                disk.names.insert(name.into(), disk.files.len());
                disk.files.push(Vec::new());
                disk.synced_files.push(Vec::new());
            }
            disk.files[disk.names[name]].truncate(length);
        })
    }

    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.step(|disk| disk.files[disk.names[name]].extend(bytes))
    }

    fn sync(&mut self, name: &str) -> io::Result<()> {
        self.step(|disk| disk.synced_files[disk.names[name]] = disk.files[disk.names[name]].clone())
    }

    fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        self.step(|disk| {
            let file = disk.names.remove(from).unwrap();
            disk.names.insert(to.into(), file);
        })
    }

    fn sync_names(&mut self) -> io::Result<()> {
        self.step(|disk| disk.synced_names = disk.names.clone())
    }
}
