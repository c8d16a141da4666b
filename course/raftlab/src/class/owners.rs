//! Whose is a submission? Each system's ids are compared only with ids of the same kind.

use super::groups::{Groups, looks_like_group};
use crate::intake::{Format, Origin, Reading};
use crate::roster::{Directory, Person, System, name_key};
use crate::text;

/// What a download says about one submission.
#[derive(Clone, Copy)]
pub struct Identity<'a> {
    /// Its id in the download.
    pub id: &'a str,
    /// The name in the download, or nothing.
    pub name: &'a str,
    /// All else.
    pub origin: &'a Origin,
}

/// Whose a submission is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Owner {
    /// A person's, by an id that they cannot choose.
    Person(usize),
    /// A person's, by something that another student could have typed as well.
    Claimed(usize),
    /// One of these people's, who have the same name.
    OneOf(Vec<usize>),
    /// A group's, by its name.
    Group(usize),
    /// Nobody's, for a reason.
    Nobody(String),
}

/// Finds the owners of submissions on a roster.
pub struct Matcher<'a> {
    pub system: System,
    pub people: &'a [Person],
    pub directory: &'a Directory,
    pub groups: &'a Groups,
    pub are_names_uncertain: bool,
}

impl Matcher<'_> {
    pub fn owner(&self, submission: Identity<'_>) -> Owner {
        if let [person] = self.directory.by_download_id(submission.id) {
            return Owner::Person(*person);
        }
        let found = match (submission.origin.format, self.system) {
            (Some(Format::Canvas), _) | (None, System::Canvas) => self.canvas(submission),
            (Some(Format::Moodle), _) | (None, System::Moodle) => self.moodle(submission),
            (Some(Format::Blackboard), _) => self.blackboard(submission),
            (Some(Format::Brightspace), _) => self.brightspace(submission),
            (Some(Format::Gradescope), _) => self.gradescope(submission),
            (Some(Format::Plain | Format::Single) | None, _) => self.plain(submission.id),
        };
        let advice = match (submission.origin.format, self.system) {
            (Some(Format::Moodle), System::Plain) => {
                " Only this assignment's grading worksheet has Moodle's numbers."
            }
            (Some(Format::Brightspace), _) if self.people[0].name.is_empty() => {
                " Brightspace's files go by name, so export the roster with names."
            }
            _ => "",
        };
        found.unwrap_or_else(|| Owner::Nobody(format!("It fits nobody on the roster.{advice}")))
    }

    /// The person with an id of the download's own system. A system's roster has it as the main
    /// id, and its other ids are numbers of other kinds. A plain table may have it in any column.
    fn by_system_id(&self, id: &str) -> Option<usize> {
        match self.system {
            System::Plain => self.directory.by_any_id(id),
            _ => self.directory.by_main_id(id),
        }
    }

    fn canvas(&self, submission: Identity<'_>) -> Option<Owner> {
        let is_own_name = |name: &str, person: usize| {
            let group = self.groups.of(person);
            is_canvas_name_of(name, &self.people[person])
                || (group.is_some() && group == self.groups.by_name(name))
        };
        // If the name can be read in several ways, the roster says which one Canvas meant. The
        // longest name is the surest, since a shorter one could be the start of somebody else's.
        let readings = &submission.origin.readings;
        for reading in readings.iter().rev() {
            if let Some(person) = self.by_system_id(&reading.id)
                && is_own_name(&reading.name, person)
            {
                return Some(Owner::Person(person));
            }
        }
        let by_id = self.by_system_id(submission.id);
        let is_called_anon = by_id.is_some_and(|person| is_own_name("anon", person));
        if submission.origin.is_anonymous && !is_called_anon {
            return Some(Owner::Nobody("It is anonymous, so no roster has its id.".into()));
        }
        match readings.as_slice() {
            [first, second, ..] if by_id.is_none() && looks_like_group(&first.name) => {
                self.by_system_id(&second.id).map(Owner::Claimed)
            }
            [first, ..] => self.by_system_id(&first.id).map(Owner::Claimed),
            [] => by_id.map(Owner::Person),
        }
    }

    /// The number in a folder's name is a group's or a participant's, and a participant's differs
    /// between assignments. So the name must agree as well.
    fn moodle(&self, submission: Identity<'_>) -> Option<Owner> {
        let person = self.by_system_id(submission.id);
        if let Some(group) = self.groups.by_name(submission.name) {
            let is_namesake = person.is_some_and(|person| {
                let person = &self.people[person];
                person.group.is_none() && name_key(&person.name) == name_key(submission.name)
            });
            if !is_namesake {
                return Some(Owner::Group(group));
            }
        }
        let person = person?;
        if self.is_moodle_name_of(submission.name, &self.people[person]) {
            return Some(Owner::Person(person));
        }
        Some(Owner::Nobody(format!(
            "The roster gives its number, {}, to somebody with another name. It may be a group's, \
             or the roster may be another assignment's.",
            submission.id
        )))
    }

    fn is_moodle_name_of(&self, folder: &str, person: &Person) -> bool {
        let (in_folder, on_roster) = (text::ascii_words(folder), text::ascii_words(&person.name));
        // Under blind marking, every folder has the word of the worksheet's identifiers.
        let identifier = text::ascii_letters(folder) + &person.id;
        let is_blind = in_folder.last().is_some_and(|word| word == "participant")
            || text::ascii_letters(person.row.cell(0)) == identifier;
        if is_blind || (!on_roster.is_empty() && on_roster.iter().all(|w| in_folder.contains(w))) {
            return true;
        }
        if looks_like_group(folder) {
            return false;
        }
        let is_garbled = person.name.contains(['?', '\u{fffd}'])
            || (self.are_names_uncertain && !person.name.is_ascii());
        // Sites can show a name in part, or another form of it.
        let is_similar = on_roster.iter().any(|word| in_folder.contains(word))
            && self.directory.by_name(folder).is_empty();
        in_folder.is_empty() || on_roster.is_empty() || is_garbled || is_similar
    }

    fn blackboard(&self, submission: Identity<'_>) -> Option<Owner> {
        // Without a receipt, too much may have been taken for the assignment's title.
        let endings = submission.origin.other_ids.iter().map(String::as_str);
        let longer = endings.take_while(|ending| *ending != submission.id);
        for id in longer.chain([submission.id]) {
            if let Some(person) = self.by_system_id(id) {
                return Some(Owner::Person(person));
            }
            if let Some(group) = self.groups.by_name(id) {
                return Some(Owner::Group(group));
            }
        }
        // Or too little, and the rest of the title stands before the user name.
        let mut shorter = submission.origin.other_ids.iter();
        shorter.find_map(|id| self.by_system_id(id)).map(Owner::Claimed)
    }

    /// Brightspace's names begin with a number that its gradebook does not export. What follows is
    /// a name, a user name or a student number, or several of them, as the site chooses.
    fn brightspace(&self, submission: Identity<'_>) -> Option<Owner> {
        if let Some(group) = &submission.origin.group {
            // What looks like a group's name may be part of a person's.
            if let [person] = self.directory.by_name(&format!("{group} {}", submission.name)) {
                return Some(Owner::Claimed(*person));
            }
            if let Some(group) = self.groups.by_name(group) {
                return Some(Owner::Group(group));
            }
            // Or it is the person's student number.
            if let Some(person) = self.directory.by_any_id(group)
                && name_key(&self.people[person].name) == name_key(submission.name)
            {
                return Some(Owner::Person(person));
            }
        }
        // The number is a group's if a group handed in.
        let by_number =
            self.directory.by_any_id(submission.id).filter(|_| submission.origin.group.is_none());
        let mut fitting = self.directory.by_name(submission.name).to_vec();
        fitting.extend(self.directory.by_any_id(submission.name));
        if fitting.is_empty() {
            fitting.extend(self.by_name_with_id(submission.name));
        }
        fitting.sort_unstable();
        fitting.dedup();
        match fitting.as_slice() {
            _ if by_number.is_some_and(|person| fitting.contains(&person)) => {
                by_number.map(Owner::Person)
            }
            [person] => Some(Owner::Claimed(*person)),
            [] => match self.groups.by_name(submission.name) {
                Some(group) => Some(Owner::Group(group)),
                None if self.system == System::Plain => by_number.map(Owner::Claimed),
                None => None,
            },
            _ => Some(Owner::OneOf(fitting)),
        }
    }

    /// Finds the person in a name such as "student-1 Student One" or "One Student 1001".
    fn by_name_with_id(&self, who: &str) -> Vec<usize> {
        let words: Vec<&str> = who.split_whitespace().collect();
        let mut people = Vec::new();
        for word in [words.first(), words.last()].into_iter().flatten() {
            let id = word.trim_matches(['(', ')', ',']);
            let Some(person) = self.directory.by_any_id(id) else { continue };
            // A given name can be somebody else's user name, so the rest must agree.
            let name = text::ascii_words(&self.people[person].name);
            let in_folder = text::ascii_words(who);
            let is_distinctive = id.contains(|c: char| c.is_ascii_digit());
            if (is_distinctive || !name.is_empty()) && name.iter().all(|w| in_folder.contains(w)) {
                people.push(person);
            }
        }
        people
    }

    /// An email belongs to an account, but a student can type a student id.
    fn gradescope(&self, submission: Identity<'_>) -> Option<Owner> {
        let ids = &submission.origin.other_ids;
        let by_email = ids.iter().filter(|id| id.contains('@'));
        if let Some(person) = by_email.filter_map(|id| self.directory.by_any_id(id)).next() {
            return Some(Owner::Person(person));
        }
        let sid = ids.iter().find(|id| !id.contains('@'))?;
        // Canvas's and Moodle's own numbers are not student ids.
        let person = match self.system {
            System::Canvas | System::Moodle => self.directory.by_other_id(sid),
            _ => self.directory.by_any_id(sid),
        };
        person.map(Owner::Claimed)
    }

    fn plain(&self, id: &str) -> Option<Owner> {
        if self.directory.is_ambiguous(id) {
            return Some(Owner::Nobody("Two people on the roster have its id.".into()));
        }
        if let Some(person) = self.directory.by_any_id(id) {
            return Some(Owner::Person(person));
        }
        self.groups.by_name(id).map(Owner::Group)
    }
}

/// A check of whether one of `people` has the id and the name in a file's name from Canvas.
pub fn roster_check(people: &[Person]) -> impl Fn(&Reading) -> bool {
    let directory = Directory::new(people);
    move |reading| {
        let person = directory.by_any_id(&reading.id);
        person.is_some_and(|person| is_canvas_name_of(&reading.name, &people[person]))
    }
}

/// Whether this is how Canvas writes a person's name in a file's name.
pub fn is_canvas_name_of(name: &str, person: &Person) -> bool {
    let in_file = text::ascii_letters(name);
    let mut words = text::ascii_words(&person.name);
    // The file has the last name first, and a roster may not.
    (0..words.len()).any(|_| {
        words.rotate_left(1);
        words.concat() == in_file
    })
}
