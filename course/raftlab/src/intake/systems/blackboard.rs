//! Blackboard: `<assignment>_<user name>_attempt_<time>_<file>`, beside a receipt for each attempt,
//! `<assignment>_<user name>_attempt_<time>.txt`. A group's name stands in place of a user name.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex_lite::Regex;

use crate::intake::label::{Label, Origin};
use crate::text::{ascii_letters, normalise};

/// The word for an attempt is in the language of whoever downloads.
static NAME: LazyLock<Regex> = LazyLock::new(|| {
    let attempt = "attempt|poging|Versuch|intento|tentative|tentativa|tentativo|försök|forsøg";
    let pattern = format!(r"(?is)^(.+?)_(?:{attempt})_(\d{{4}}(?:-\d\d){{5}})(\.txt|_.*|)$");
    Regex::new(&pattern).expect("a valid pattern")
});

/// Reads the name of one entry. Its id is still `<assignment>_<user name>`; see [`identify`].
pub fn label(entry: &str) -> Option<Label> {
    let (_, [prefix, time, rest]) = NAME.captures(entry)?.extract();
    if !prefix.contains('_') {
        return None;
    }
    let file = if rest == ".txt" { entry } else { rest.strip_prefix('_').unwrap_or(rest) };
    let origin = Origin { time: Some(time.parse().ok()?), ..Origin::default() };
    Some(Label { id: prefix.into(), file: file.into(), origin, ..Label::default() })
}

/// Whether Blackboard wrote this entry itself. A student's file has `_` after the time.
pub fn is_receipt(entry: &str) -> bool {
    NAME.captures(entry).is_some_and(|found| &found[3] == ".txt")
}

/// What the first line of a receipt says: `Name: Student One (student-1)`.
#[derive(Clone, Debug)]
pub struct Receipt {
    name: String,
    user: String,
}

impl Receipt {
    /// Reads a receipt. Only its first line counts, because a student's comment follows.
    pub fn parse(text: &str) -> Option<Receipt> {
        let (_, who) = text.lines().next()?.split_once(':')?;
        let who = normalise(who);
        let (name, user) = match who.strip_suffix(')').and_then(|who| who.rsplit_once('(')) {
            Some((name, user)) => (name.trim(), user),
            None => ("", who.as_str()),
        };
        Some(Receipt { name: name.into(), user: user.into() })
    }
}

/// Cuts the assignment's title from a label's id. Both the title and the user name may hold `_`, so
/// the student's own receipt decides. Without one, `title` does, and a roster may overrule it.
pub fn identify(label: &mut Label, receipt: Option<&Receipt>, title: &str) {
    let prefix = std::mem::take(&mut label.id);
    let endings: Vec<&str> = prefix.match_indices('_').map(|(at, _)| &prefix[at + 1..]).collect();
    if let Some(receipt) = receipt {
        label.name = receipt.name.clone();
        let user = ascii_letters(&receipt.user);
        let exact = endings.iter().find(|ending| **ending == receipt.user);
        if let Some(id) = exact.or_else(|| endings.iter().find(|e| ascii_letters(e) == user)) {
            label.id = id.to_string();
            return;
        }
    }
    label.id = prefix.strip_prefix(title).unwrap_or(&prefix).into();
    label.origin.other_ids = endings.into_iter().map(String::from).collect();
}

/// The assignment's title with its `_`, as far as the names alone show it. No student can type any
/// part of an `<assignment>_<user name>`.
pub fn title(labels: &[Option<Label>]) -> String {
    let prefixes: BTreeSet<&str> = labels.iter().flatten().map(|label| &*label.id).collect();
    let Some(first) = prefixes.first() else { return String::new() };
    let mut titles = first.match_indices('_').map(|(at, _)| &first[..=at]);
    let is_shared = |title: &&str| prefixes.iter().all(|prefix| prefix.starts_with(*title));
    // A title that has spaces is unlikely to have underscores as well.
    let with_spaces = titles.clone().rfind(|title| is_shared(title) && has_space_at_end(title));
    with_spaces.or_else(|| titles.rfind(is_shared)).unwrap_or_default().into()
}

/// Whether the last of a title's `_`-separated parts holds a space.
fn has_space_at_end(title: &str) -> bool {
    title.trim_end_matches('_').rsplit('_').next().is_some_and(|part| part.contains(' '))
}
