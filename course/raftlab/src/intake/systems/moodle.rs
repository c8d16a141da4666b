//! Moodle: `<name>_<id>_assignsubmission_<kind>`, and then `/<path>`, `_/<path>` or `_<file>`.
//!
//! The id is a participant's, or in recent releases a group's; the name alone does not say which.
//! The students who are in no group share a folder without an id.

use crate::intake::label::{Label, Origin};
use crate::text::is_number;

/// Reads the name of one entry.
pub fn label(entry: &str) -> Option<Label> {
    let (who, what) = entry.split_once("_assignsubmission_")?;
    let file = what.split_once('_').map_or("", |(_kind, file)| file).to_owned();
    match who.rsplit_once('_') {
        Some((name, id)) if is_number(id) => {
            Some(Label { id: id.into(), name: name.into(), file, ..Label::default() })
        }
        Some(_) => None,
        None => {
            let origin = Origin { group: Some(who.into()), ..Origin::default() };
            Some(Label { id: who.into(), name: who.into(), file, origin, ..Label::default() })
        }
    }
}
