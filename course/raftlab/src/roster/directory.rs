//! Finds people by any of their ids, or by name.

use std::collections::HashMap;

use super::model::Person;
use crate::text;

/// An index of a list of people. Each search gives a position in that list.
#[derive(Default)]
pub struct Directory {
    ids: Index,
    other_ids: Index,
    /// Ids without leading zeros, which spreadsheets drop, and emails without their domain.
    short_ids: Index,
    download_ids: Index,
    names: Index,
    /// The ids as they are written, since two can differ in their case alone.
    exact_ids: HashMap<String, usize>,
}

#[derive(Default)]
struct Index(HashMap<String, Vec<usize>>);

impl Index {
    fn add(&mut self, key: String, person: usize) {
        if key.is_empty() {
            return;
        }
        let people = self.0.entry(key).or_default();
        if people.last() != Some(&person) {
            people.push(person);
        }
    }

    fn all(&self, key: &str) -> &[usize] {
        self.0.get(key).map_or(&[], Vec::as_slice)
    }

    fn only(&self, key: &str) -> Option<usize> {
        match self.all(key) {
            [person] => Some(*person),
            _ => None,
        }
    }
}

impl Directory {
    /// Indexes a list of people.
    pub fn new(people: &[Person]) -> Directory {
        let mut directory = Directory::default();
        for (position, person) in people.iter().enumerate() {
            directory.add(position, person);
        }
        directory
    }

    /// Adds the person at a position of the list.
    pub fn add(&mut self, position: usize, person: &Person) {
        self.exact_ids.insert(person.id.clone(), position);
        self.ids.add(text::key(&person.id), position);
        self.short_ids.add(short(&person.id), position);
        for id in &person.other_ids {
            self.other_ids.add(text::key(id), position);
            self.short_ids.add(short(id), position);
        }
        if let Some(id) = &person.download_id {
            self.download_ids.add(text::key(id), position);
        }
        self.names.add(name_key(&person.name), position);
    }

    /// The person whose main id this is.
    pub fn by_main_id(&self, id: &str) -> Option<usize> {
        self.exact_ids.get(id).copied().or_else(|| self.ids.only(&text::key(id)))
    }

    /// The only person who has this among their other ids.
    pub fn by_other_id(&self, id: &str) -> Option<usize> {
        self.other_ids.only(&text::key(id))
    }

    /// The person with this main id, or else the only one with this id of any kind.
    pub fn by_any_id(&self, id: &str) -> Option<usize> {
        let exact = self.by_main_id(id).or_else(|| self.by_other_id(id));
        // Two emails can differ in their domain alone.
        exact.or_else(|| self.short_ids.only(&without_zeros(text::key(id))))
    }

    /// Whether this is one person's main id and another kind of id of somebody else.
    pub fn is_ambiguous(&self, id: &str) -> bool {
        matches!((self.by_main_id(id), self.by_other_id(id)), (Some(a), Some(b)) if a != b)
    }

    /// The people to whom the instructor gave the submission with this id.
    pub fn by_download_id(&self, id: &str) -> &[usize] {
        self.download_ids.all(&text::key(id))
    }

    /// Everybody with this name, in any order of its words.
    pub fn by_name(&self, name: &str) -> &[usize] {
        self.names.all(&name_key(name))
    }
}

fn short(id: &str) -> String {
    let key = text::key(id);
    match key.split_once('@') {
        Some((user, _domain)) => user.into(),
        None => without_zeros(key),
    }
}

fn without_zeros(id: String) -> String {
    if text::is_number(&id) { id.trim_start_matches('0').into() } else { id }
}

/// The form in which names are compared. "One, Student" and "Student One" have the same.
pub fn name_key(name: &str) -> String {
    let mut words = text::ascii_words(name);
    words.sort_unstable();
    words.join(" ")
}
