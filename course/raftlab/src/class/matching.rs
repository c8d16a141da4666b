//! Joins the submissions of a download to the people and groups of a class.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, bail};

use super::groups::{Groups, looks_like_group};
use super::owners::{Identity, Matcher, Owner, is_canvas_name_of};
use super::settings::Inputs;
use crate::intake::Format;
use crate::late::Extension;
use crate::roster::{Directory, Mention, Person, System, name_key};
use crate::text;
use crate::time::Time;

/// Who handed in what. It needs no scores, so its errors and warnings come before any test runs.
pub struct Matching {
    /// Those on the roster. Without one, those whom the download and the groups file name.
    pub(super) people: Vec<Person>,
    pub(super) groups: Groups,
    /// For each submission.
    pub(super) owners: Vec<Owner>,
    /// For each person, the submissions that are their own.
    pub(super) of_person: Vec<Vec<usize>>,
    /// For each group, the submissions that are in its name or a member's.
    pub(super) of_group: Vec<Vec<usize>>,
    /// For a person, the submissions that could be theirs or somebody else's.
    pub(super) disputed: HashMap<usize, Vec<usize>>,
    /// The times from `--times`, by person.
    pub(super) times: HashMap<usize, Time>,
    /// The extensions from the policy, by person.
    pub(super) extensions: HashMap<usize, Vec<Extension>>,
    /// What the instructor should know.
    pub warnings: Vec<String>,
    directory: Directory,
}

impl Matching {
    /// Matches the submissions, which must be those of the whole class.
    pub fn new(inputs: &Inputs, submissions: &[Identity<'_>]) -> Result<Matching> {
        let people = inputs.people().to_vec();
        let mut matching = Matching {
            directory: Directory::new(&people),
            people,
            groups: Groups::default(),
            owners: Vec::new(),
            of_person: Vec::new(),
            of_group: Vec::new(),
            disputed: HashMap::new(),
            times: HashMap::new(),
            extensions: HashMap::new(),
            warnings: Vec::new(),
        };
        for (_, group) in &inputs.groups {
            matching.groups.add(group);
        }
        match &inputs.roster {
            Some(roster) => {
                check_systems(roster.system, submissions)?;
                matching.join_listed_groups(inputs)?;
                matching.join_worksheet_groups(submissions);
                matching.find_owners(inputs, roster.system, submissions);
                matching.settle_claims(submissions);
            }
            None => {
                matching.take_people_from(submissions);
                matching.join_listed_groups(inputs)?;
            }
        }
        matching.join_gradescope_groups(submissions);
        matching.list_submissions();
        if !inputs.groups.is_empty() && matching.of_group.iter().all(Vec::is_empty) {
            let warning = "no submission is from a group or a member in the groups file";
            matching.warnings.push(format!("{warning}; does it have other ids than the download?"));
        }
        matching.read_times_and_extensions(inputs);
        matching.warn_of_unknown_groups(submissions);
        Ok(matching)
    }

    /// The submissions that could count for the student with this id.
    pub fn submissions_of(&self, id: &str) -> &[usize] {
        match self.directory.by_main_id(id) {
            Some(person) => self.candidates(person),
            None => &[],
        }
    }

    /// The submissions that could count for a person.
    pub(super) fn candidates(&self, person: usize) -> &[usize] {
        match self.groups.of(person) {
            Some(group) => &self.of_group[group],
            None => &self.of_person[person],
        }
    }

    fn add_person(&mut self, person: Person) -> usize {
        self.directory.add(self.people.len(), &person);
        self.people.push(person);
        self.people.len() - 1
    }

    /// Without a roster, each submission that is not a known group's stands for a person.
    fn take_people_from(&mut self, submissions: &[Identity<'_>]) {
        for submission in submissions {
            let Identity { id, name, origin } = *submission;
            let group_name = match origin.format {
                Some(Format::Moodle | Format::Brightspace) => {
                    origin.group.as_deref().or(Some(name))
                }
                Some(Format::Canvas | Format::Gradescope) => None,
                _ => Some(id),
            };
            let owner = match group_name.and_then(|name| self.groups.by_name(name)) {
                Some(group) => Owner::Group(group),
                None => {
                    let mut other_ids = origin.other_ids.clone();
                    if origin.format == Some(Format::Brightspace) {
                        other_ids.push(name.into());
                    }
                    let (id, name) = (id.into(), name.into());
                    Owner::Person(self.add_person(Person {
                        id,
                        name,
                        other_ids,
                        ..Person::default()
                    }))
                }
            };
            self.owners.push(owner);
        }
    }

    fn find(&self, who: &Mention) -> Option<usize> {
        let ids = [&who.email].into_iter().chain(&who.ids);
        let mut ids = ids.filter(|id| !self.directory.is_ambiguous(id));
        let by_id = ids.find_map(|id| self.directory.by_any_id(id));
        // A name counts only where no id was given, since names repeat.
        let has_no_id = who.ids.iter().all(|id| *id == who.name);
        match self.directory.by_name(&who.name) {
            [person] if has_no_id => by_id.or(Some(*person)),
            _ => by_id,
        }
    }

    fn join_listed_groups(&mut self, inputs: &Inputs) -> Result<()> {
        let mut strangers = Vec::new();
        for (who, name) in &inputs.groups {
            let person = match self.find(who) {
                Some(person) => person,
                None if inputs.roster.is_none() => {
                    let (id, other_ids) = (who.shown().into(), who.ids.clone());
                    let name = if who.name == who.shown() { "" } else { &who.name }.into();
                    self.add_person(Person { id, name, other_ids, ..Person::default() })
                }
                None => {
                    strangers.push(format!("{} (line {})", who.shown(), who.line));
                    continue;
                }
            };
            let group = self.groups.add(name);
            let joined = self.groups.join(person, group);
            if joined != group {
                bail!(
                    "line {} of the groups file puts {} in {}, but they are in {}; list only this \
                     assignment's groups",
                    who.line,
                    text::one_line(who.shown()),
                    text::one_line(name),
                    text::one_line(&self.groups.all[joined].name),
                );
            }
        }
        if !strangers.is_empty() {
            let strangers = text::list(&strangers);
            self.warnings
                .push(format!("the groups file names people not on the roster: {strangers}"));
        }
        Ok(())
    }

    /// Moodle also lists those who have no group as one, such as "Default group". So a group counts
    /// only if a folder has its name, or its members all show the same time of handing in.
    fn join_worksheet_groups(&mut self, submissions: &[Identity<'_>]) {
        let mut listed = Groups::default();
        for (position, person) in self.people.iter().enumerate() {
            if let Some(name) = &person.group {
                let group = listed.add(name);
                listed.join(position, group);
            }
        }
        let mut has_folder = vec![false; listed.all.len()];
        for submission in submissions {
            // Older releases make a folder for each member, called `<group>-<member>`.
            let name = submission.name;
            let prefixes = name.match_indices('-').map(|(at, _)| &name[..at]);
            for group in prefixes.chain([name, submission.id]).filter_map(|n| listed.by_name(n)) {
                has_folder[group] = true;
            }
        }
        for (group, has_folder) in listed.all.iter().zip(has_folder) {
            let time_of = |member: usize| self.people[member].time.as_ref()?.as_ref().ok();
            let first = time_of(group.members[0]);
            let is_one_time = first.is_some() && group.members.iter().all(|&m| time_of(m) == first);
            if has_folder || (is_one_time && text::key(&group.name) != "default group") {
                let joined = self.groups.add(&group.name);
                for &member in &group.members {
                    self.groups.join(member, joined);
                }
            }
        }
    }

    /// Gradescope lists each member of a group as a submitter of the same folder.
    fn join_gradescope_groups(&mut self, submissions: &[Identity<'_>]) {
        let mut by_folder = HashMap::new();
        for (submission, owner) in submissions.iter().zip(&self.owners) {
            if submission.origin.format == Some(Format::Gradescope)
                && let Some(folder) = &submission.origin.group
                && let Owner::Person(person) | Owner::Claimed(person) = *owner
            {
                let group =
                    by_folder.entry(folder).or_insert_with(|| self.groups.add_unnamed(folder));
                self.groups.join(person, *group);
            }
        }
    }

    fn find_owners(&mut self, inputs: &Inputs, system: System, submissions: &[Identity<'_>]) {
        let matcher = Matcher {
            system,
            people: &self.people,
            directory: &self.directory,
            groups: &self.groups,
            are_names_uncertain: inputs.are_names_uncertain,
        };
        self.owners = submissions.iter().map(|submission| matcher.owner(*submission)).collect();
    }

    /// A claim to be somebody yields to a submission that is certainly theirs, and then to a claim
    /// that has their name too. If several claims remain, none counts.
    fn settle_claims(&mut self, submissions: &[Identity<'_>]) {
        let mut claims = BTreeMap::<usize, Vec<usize>>::new();
        let mut has_own = vec![false; self.people.len()];
        for (submission, owner) in self.owners.iter_mut().enumerate() {
            match owner {
                Owner::Claimed(person) => claims.entry(*person).or_default().push(submission),
                Owner::Person(person) => has_own[*person] = true,
                Owner::OneOf(people) => {
                    for person in people {
                        self.disputed.entry(*person).or_default().push(submission);
                    }
                    *owner = Owner::Nobody("Several people on the roster have its name.".into());
                }
                Owner::Group(_) | Owner::Nobody(_) => {}
            }
        }
        for (position, claims) in claims {
            let person = &self.people[position];
            let has_name = |claim: &&usize| {
                let name = submissions[**claim].name;
                name_key(name) == name_key(&person.name) || is_canvas_name_of(name, person)
            };
            let named: Vec<usize> = claims.iter().filter(has_name).copied().collect();
            let winner = match (claims.as_slice(), named.as_slice()) {
                _ if has_own[position] || person.download_id.is_some() => None,
                ([only], _) | (_, [only]) => Some(*only),
                _ => {
                    self.disputed.insert(position, claims.clone());
                    None
                }
            };
            for claim in claims.into_iter().filter(|&claim| Some(claim) != winner) {
                let reason = format!("It fits {}, but so does another submission.", person.id);
                self.owners[claim] = Owner::Nobody(reason);
            }
        }
    }

    fn list_submissions(&mut self) {
        self.of_person = vec![Vec::new(); self.people.len()];
        self.of_group = vec![Vec::new(); self.groups.all.len()];
        for (submission, owner) in self.owners.iter_mut().enumerate() {
            match *owner {
                Owner::Person(person) | Owner::Claimed(person) => {
                    self.of_person[person].push(submission);
                    if let Some(group) = self.groups.of(person) {
                        self.of_group[group].push(submission);
                    }
                }
                Owner::Group(group) if self.groups.all[group].members.is_empty() => {
                    *owner = Owner::Nobody("No member of its group is on the roster.".into());
                }
                Owner::Group(group) => self.of_group[group].push(submission),
                Owner::OneOf(_) | Owner::Nobody(_) => {}
            }
        }
    }

    fn read_times_and_extensions(&mut self, inputs: &Inputs) {
        let zone = inputs.deadline.zone();
        let mut strangers = Vec::new();
        for (who, time) in &inputs.times {
            let Some(person) = self.find(who) else {
                strangers.push(format!("{} (line {})", who.shown(), who.line));
                continue;
            };
            // Of several attempts, the last counts.
            let latest = self.times.entry(person).or_insert(time.clone());
            if (time.instant(zone), time.clock) > (latest.instant(zone), latest.clock) {
                *latest = time.clone();
            }
        }
        if !strangers.is_empty() {
            let strangers = text::list(&strangers);
            self.warnings
                .push(format!("the times file names people not in the class: {strangers}"));
        }

        let mut strangers = Vec::new();
        for (who, extension) in &inputs.deadline.policy().extensions {
            let people = match (self.directory.by_any_id(who), self.groups.by_name(who)) {
                (Some(person), _) => vec![person],
                (None, Some(group)) => self.groups.all[group].members.clone(),
                (None, None) => Vec::new(),
            };
            if people.is_empty() {
                strangers.push(who);
            }
            for person in people {
                self.extensions.entry(person).or_default().push(extension.clone());
            }
        }
        if !strangers.is_empty() {
            let strangers = text::list(&strangers);
            self.warnings
                .push(format!("these extensions are for nobody in the class: {strangers}"));
        }
    }

    fn warn_of_unknown_groups(&mut self, submissions: &[Identity<'_>]) {
        let mut names = Vec::new();
        for (submission, owner) in submissions.iter().zip(&self.owners) {
            let person = match *owner {
                Owner::Person(person) | Owner::Claimed(person) => Some(person),
                Owner::OneOf(_) | Owner::Nobody(_) => None,
                Owner::Group(_) => continue,
            };
            if person.is_none_or(|person| self.groups.of(person).is_none()) {
                names.extend(group_name(*submission, person.map(|person| &self.people[person])));
            }
        }
        if !names.is_empty() {
            self.warnings.push(format!(
                "these look like the work of groups whose members are unknown, so at most one \
                 member of each gets the grade: {}. Pass --groups FILE, or Moodle's grading \
                 worksheet as --roster",
                text::list(&names)
            ));
        }
    }
}

/// The name of the group that seems to have made a submission, if one does.
fn group_name<'a>(submission: Identity<'a>, person: Option<&Person>) -> Option<&'a str> {
    let Identity { id, name, origin } = submission;
    // Only a roster's people have a row.
    let on_roster = person.filter(|person| person.row.line > 0 && !person.name.is_empty());
    match origin.format {
        Some(Format::Gradescope) => None,
        // Brightspace can have a student number, or the start of a name, where a group's would be.
        _ if origin.group.is_some() => origin.group.as_deref().filter(|group| {
            on_roster.is_none_or(|person| {
                let whole_name = name_key(&format!("{group} {name}"));
                !person.has_id(group) && whole_name != name_key(&person.name)
            })
        }),
        // A user name has no spaces.
        Some(Format::Blackboard) => (id.contains(' ') || looks_like_group(id)).then_some(id),
        Some(Format::Plain | Format::Single) => {
            (on_roster.is_none() && looks_like_group(id)).then_some(id)
        }
        // Canvas puts the group's name where the member's would be.
        Some(Format::Canvas) if on_roster.is_some() && !name.is_empty() => {
            let words = text::ascii_words(&on_roster?.name);
            let letters = text::ascii_letters(name);
            let is_theirs = is_canvas_name_of(name, on_roster?)
                || (!looks_like_group(name)
                    && words.iter().any(|word| word.len() > 2 && letters.contains(word)));
            (!is_theirs).then_some(name)
        }
        _ => looks_like_group(name).then_some(name),
    }
}

/// Refuses the roster of one system for the download of another, since their numbers would match
/// only by chance.
fn check_systems(roster: System, submissions: &[Identity<'_>]) -> Result<()> {
    for format in submissions.iter().filter_map(|submission| submission.origin.format) {
        let system = match format {
            Format::Canvas => System::Canvas,
            Format::Moodle => System::Moodle,
            Format::Blackboard => System::Blackboard,
            Format::Brightspace => System::Brightspace,
            Format::Gradescope | Format::Plain | Format::Single => continue,
        };
        if roster != system && roster != System::Plain {
            bail!(
                "the submissions are {}, but the roster is {}; give {}, or a plain table of ids",
                format.describe(),
                roster.describe(),
                system.describe()
            );
        }
    }
    Ok(())
}
