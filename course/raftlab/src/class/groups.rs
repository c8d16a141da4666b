//! The groups of a class, and the names by which a download may know them.

use std::collections::HashMap;

use crate::text;

/// Words by which a name shows that it is a group's.
const GROUP_WORDS: [&str; 11] = [
    "group", "team", "gruppe", "groupe", "grupo", "gruppo", "groep", "grupp", "equipe", "equipo",
    "pair",
];

/// Some people who hand in together.
pub struct Group {
    pub name: String,
    /// Their positions in the list of people.
    pub members: Vec<usize>,
}

/// Every group, and who is in which.
#[derive(Default)]
pub struct Groups {
    pub all: Vec<Group>,
    by_exact_name: HashMap<String, usize>,
    by_letters: HashMap<String, Vec<usize>>,
    by_member: HashMap<usize, usize>,
}

impl Groups {
    /// The group with this name, which is made if there is none.
    pub fn add(&mut self, name: &str) -> usize {
        if let Some(&group) = self.by_exact_name.get(&text::key(name)) {
            return group;
        }
        let group = self.add_unnamed(name);
        self.by_exact_name.insert(text::key(name), group);
        self.by_letters.entry(text::ascii_letters(name)).or_default().push(group);
        group
    }

    /// Makes a group that [`Groups::by_name`] does not find.
    pub fn add_unnamed(&mut self, shown_as: &str) -> usize {
        self.all.push(Group { name: shown_as.into(), members: Vec::new() });
        self.all.len() - 1
    }

    /// Puts a person into a group, unless they are in one. Returns the group that they are then in.
    pub fn join(&mut self, person: usize, group: usize) -> usize {
        *self.by_member.entry(person).or_insert_with(|| {
            self.all[group].members.push(person);
            group
        })
    }

    /// A person's group.
    pub fn of(&self, person: usize) -> Option<usize> {
        self.by_member.get(&person).copied()
    }

    /// The group that a download means. It may have dropped punctuation from the name.
    pub fn by_name(&self, name: &str) -> Option<usize> {
        if let Some(&group) = self.by_exact_name.get(&text::key(name)) {
            return Some(group);
        }
        let letters = text::ascii_letters(name);
        match self.by_letters.get(&letters)?.as_slice() {
            [group] if !letters.is_empty() => Some(*group),
            _ => None,
        }
    }
}

/// Whether a name is likely a group's, such as "Team Rocket", "Project Group 3" or "group12".
pub fn looks_like_group(name: &str) -> bool {
    text::ascii_words(name).iter().any(|word| {
        let letters = word.trim_end_matches(|c: char| c.is_ascii_digit());
        // Canvas runs the words of a name together.
        let is_joined = |group: &&str| {
            (letters.len() < word.len() && letters.ends_with(group))
                || (["group", "team"].contains(group) && letters.starts_with(group))
        };
        GROUP_WORDS.contains(&letters) || GROUP_WORDS.iter().any(is_joined)
    })
}
