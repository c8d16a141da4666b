//! From graded submissions to a grade for each person.

use std::collections::BTreeSet;

use super::matching::Matching;
use super::owners::Owner;
use crate::intake::{Attachment, Format, Reading};
use crate::late::{Arrival, Deadline, Extension};
use crate::plan::Plan;
use crate::results::{Lateness, Status, Student, report_link};
use crate::text;
use crate::time::Time;

/// One row of the class's grades.
pub struct Row {
    /// The grade.
    pub student: Student,
    /// The person's position on the roster, if there is one and they are on it.
    pub person: Option<usize>,
    /// The position of the submission that counts.
    pub submission: Option<usize>,
    /// The position of the submission that is under the person's own id.
    pub own_submission: Option<usize>,
    /// On Canvas, the user id of that submission, and the upload to which a report can be attached.
    pub attachment: Option<(String, Attachment)>,
}

/// Makes the rows of a class.
pub struct RowMaker<'a> {
    pub plan: &'a Plan,
    pub deadline: &'a Deadline,
    pub matching: &'a Matching,
    /// The graded submissions, in the order in which they were matched.
    pub submissions: &'a [Student],
}

impl RowMaker<'_> {
    /// A row for each person, and one for each submission that is nobody's, by id.
    pub fn rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        for (position, person) in self.matching.people.iter().enumerate() {
            if !person.is_test_student || !self.matching.candidates(position).is_empty() {
                rows.push(self.row_of_person(position));
            }
        }
        let mut taken: BTreeSet<String> = rows.iter().map(|row| row.student.id.clone()).collect();
        for (submission, owner) in self.matching.owners.iter().enumerate() {
            if let Owner::Nobody(reason) = owner {
                let mut row = self.row_of_unmatched(submission, reason);
                while !taken.insert(row.student.id.clone()) {
                    row.student.id.insert_str(0, "unmatched-");
                }
                rows.push(row);
            }
        }
        for row in &mut rows {
            row.student.report = report_link(&row.student.id);
            row.student.origin = None;
        }
        rows.sort_by(|a, b| a.student.id.cmp(&b.student.id));
        rows
    }

    fn row_of_person(&self, position: usize) -> Row {
        let person = &self.matching.people[position];
        let group = self.matching.groups.of(position).map(|group| &self.matching.groups.all[group]);
        let members = group.map_or(std::slice::from_ref(&position), |group| &group.members);
        let candidates = self.matching.candidates(position);

        let chosen = self.choose(candidates);
        let mut student = match chosen {
            Some(submission) => self.grade(submission, members),
            None => self.without_grade(position),
        };
        if let Some(chosen) = chosen {
            self.mention_others(&mut student, chosen, candidates);
        }
        if person.is_draft && chosen.is_some() {
            student.add_note("It is a draft, which was never submitted.");
        }
        student.id = person.id.clone();
        let own = self.matching.of_person[position].first().copied();
        student.name = match own {
            _ if !person.name.is_empty() => person.name.clone(),
            Some(own) if group.is_none() => self.submissions[own].name.clone(),
            _ => String::new(),
        };
        student.group = group.map(|group| group.name.clone());
        Row {
            student,
            person: (person.row.line > 0).then_some(position),
            submission: chosen,
            own_submission: own,
            attachment: own.and_then(|own| self.attachment(own)),
        }
    }

    fn row_of_unmatched(&self, submission: usize, reason: &str) -> Row {
        let mut student = self.grade(submission, &[]);
        student.status = Status::Unmatched;
        student.note = format!("{reason} {}", student.note).trim_end().into();
        let attachment = self.attachment(submission);
        let submission = Some(submission);
        Row { student, person: None, submission, own_submission: submission, attachment }
    }

    /// If the name of a submission from Canvas can be read in several ways, the one that fits its
    /// owner, or else the first.
    fn reading(&self, submission: usize) -> Option<&Reading> {
        let readings = &self.submissions[submission].origin.as_ref()?.readings;
        if let Owner::Person(owner) | Owner::Claimed(owner) = self.matching.owners[submission] {
            let owner = &self.matching.people[owner];
            if let Some(reading) = readings.iter().find(|reading| owner.has_id(&reading.id)) {
                return Some(reading);
            }
        }
        readings.first()
    }

    /// The user id and the upload of a submission from Canvas.
    fn attachment(&self, at: usize) -> Option<(String, Attachment)> {
        let submission = &self.submissions[at];
        let attachment = submission.origin.as_ref()?.attachment.clone()?;
        Some(match self.reading(at) {
            Some(reading) => {
                (reading.id.clone(), Attachment { id: reading.attachment?, ..attachment })
            }
            None => (submission.id.clone(), attachment),
        })
    }

    /// The submission that counts: the last that holds sources. `None` if there is none, or if the
    /// last is not known and the choice matters.
    fn choose(&self, candidates: &[usize]) -> Option<usize> {
        let mut left = candidates.to_vec();
        if left.iter().any(|&at| self.submissions[at].status.has_score()) {
            left.retain(|&at| self.submissions[at].status.has_score());
        }
        let zone = self.deadline.zone();
        keep_latest(&mut left, |at| self.time_of(at).map(|time| (time.instant(zone), time.clock)));
        keep_latest(&mut left, |at| self.attachment(at).map(|(_, upload)| upload.id));

        let first = &self.submissions[*left.first()?];
        let is_same = |at: &usize| self.submissions[*at].labs == first.labs;
        if self.is_one_upload(&left) || left.iter().all(is_same) {
            left.into_iter().min_by_key(|&at| self.submissions[at].late)
        } else {
            None
        }
    }

    /// Whether these are the copies that a system made of one upload, for each member of a group.
    fn is_one_upload(&self, submissions: &[usize]) -> bool {
        let upload = |at: &usize| {
            let origin = self.submissions[*at].origin.as_ref()?;
            let attachment = self.attachment(*at).map(|(_, upload)| upload.id.to_string());
            let is_gradescope = origin.format == Some(Format::Gradescope);
            attachment.or(origin.group.clone().filter(|_| is_gradescope))
        };
        let first = submissions.first().and_then(upload);
        first.is_some() && submissions.iter().all(|at| upload(at) == first)
    }

    fn mention_others(&self, student: &mut Student, chosen: usize, candidates: &[usize]) {
        let differs = |other: &&usize| {
            **other != chosen
                && !self.is_one_upload(&[chosen, **other])
                && self.submissions[**other].labs != self.submissions[chosen].labs
        };
        let others: Vec<_> =
            candidates.iter().filter(differs).map(|&at| &self.submissions[at].id).collect();
        if !others.is_empty() {
            let (chosen, others) = (&self.submissions[chosen].id, text::list(&others));
            student.add_note(&format!("The submission {chosen} counts, and not {others}."));
        }
    }

    /// When a submission was handed in. The instructor's list overrules the download.
    fn time_of(&self, submission: usize) -> Option<Time> {
        let people = match &self.matching.owners[submission] {
            Owner::Person(person) | Owner::Claimed(person) => std::slice::from_ref(person),
            Owner::Group(group) => &self.matching.groups.all[*group].members,
            Owner::OneOf(_) | Owner::Nobody(_) => &[],
        };
        let listed = people.iter().filter_map(|person| self.matching.times.get(person));
        let in_download =
            self.submissions[submission].origin.iter().flat_map(|origin| &origin.time);
        let on_roster =
            people.iter().flat_map(|&person| &self.matching.people[person].time).flatten();
        self.latest(listed).or(self.latest(in_download)).or(self.latest(on_roster))
    }

    fn latest<'t>(&self, times: impl Iterator<Item = &'t Time>) -> Option<Time> {
        times.max_by_key(|time| (time.instant(self.deadline.zone()), time.clock)).cloned()
    }

    /// The grade that a submission earns for the people who handed it in.
    fn grade(&self, submission: usize, members: &[usize]) -> Student {
        let mut student = self.submissions[submission].clone();
        let origin = student.origin.clone().unwrap_or_default();
        let mut arrival = Arrival {
            time: self.time_of(submission),
            marked_late: self.reading(submission).map(|r| r.marked_late).or(origin.marked_late),
            extensions: Vec::new(),
        };
        let mut marks = Vec::new();
        for member in members {
            let person = &self.matching.people[*member];
            arrival.extensions.extend(person.extension.clone().map(Extension::Until));
            arrival
                .extensions
                .extend(self.matching.extensions.get(member).into_iter().flatten().cloned());
            // With a due date of the instructor's, a worksheet proves nothing without its time.
            let has_proof = self.deadline.due().is_none() || person.marked_late == Some(true);
            marks.extend(person.marked_late.filter(|_| has_proof));
        }
        arrival.marked_late = arrival.marked_late.or(marks.into_iter().max());

        let outcome = self.deadline.judge(&arrival, self.plan.max_points(None));
        student.submission = Some(student.id.clone());
        student.handed_in = arrival.time.map(|time| self.deadline.localise(&time));
        student.lateness = outcome.lateness;
        student.late = outcome.lateness == Lateness::Late;
        student.days_late = outcome.days;
        student.deduct(outcome.cost);
        if outcome.is_cost_unknown && student.status == Status::Graded {
            student.status = Status::Review;
        }
        student.add_note(&outcome.note);
        if origin.earlier_attempts > 0 {
            student
                .add_note(&format!("It is the last of {} attempts.", origin.earlier_attempts + 1));
        }
        student
    }

    /// The row of somebody for whom no submission counts.
    fn without_grade(&self, position: usize) -> Student {
        let ids = |submissions: &[usize]| {
            text::list(&submissions.iter().map(|&at| &self.submissions[at].id).collect::<Vec<_>>())
        };
        let candidates = self.matching.candidates(position);
        let (status, note) = if !candidates.is_empty() {
            let note = "score differently, and it is unknown which came last";
            (Status::Ambiguous, format!("The submissions {} {note}.", ids(candidates)))
        } else if let Some(claims) = self.matching.disputed.get(&position) {
            (
                Status::Ambiguous,
                format!("It is unknown whether these submissions are theirs: {}.", ids(claims)),
            )
        } else if let Some(Ok(time)) = &self.matching.people[position].time {
            (Status::Missing, format!("The roster has the time {time}, but no submission fits."))
        } else {
            (Status::Missing, "Nothing was handed in.".into())
        };
        Student::without_tests(self.plan, status, note)
    }
}

/// Keeps the submissions with the greatest key, provided that all have one.
fn keep_latest<K: Ord>(submissions: &mut Vec<usize>, key: impl Fn(usize) -> Option<K>) {
    let keys: Option<Vec<K>> = submissions.iter().map(|&at| key(at)).collect();
    if let Some(latest) = keys.and_then(|keys| keys.into_iter().max()) {
        submissions.retain(|&at| key(at).as_ref() == Some(&latest));
    }
}
