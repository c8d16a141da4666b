//! Which column of the roster takes the grades?

use anyhow::{Context, Result, bail, ensure};

use crate::roster::{self, GradeColumn, Roster, System};
use crate::text;

/// The name of the column that is added to a plain table which has none for grades.
const NEW_COLUMN: &str = "grade";

/// The column that takes the grades.
#[derive(Clone, Debug)]
pub struct Target {
    /// Its place in the roster, or `None` if it is to be added.
    pub index: Option<usize>,
    /// The assignment's name.
    pub title: String,
    /// What full marks are in it, if that is known.
    pub maximum: Option<f64>,
}

impl Target {
    /// The column that `--column` names, or else the only one that could be meant. `None` if a
    /// system's roster has none at all.
    pub fn choose(
        roster: &Roster,
        wanted: Option<&str>,
        out_of: Option<f64>,
    ) -> Result<Option<Target>> {
        let all = &roster.grade_columns;
        let fitting: Vec<&GradeColumn> = all
            .iter()
            .filter(|column| wanted.is_none_or(|w| is_called(roster, column, w)))
            .collect();
        let column = match (fitting.as_slice(), wanted) {
            ([column], _) => column,
            ([], _) if roster.system == System::Plain => {
                return in_plain_table(roster, wanted.unwrap_or(NEW_COLUMN), out_of).map(Some);
            }
            ([], None) => return Ok(None),
            ([], Some(wanted)) if all.is_empty() => {
                bail!("the roster has no column for grades, so none called `{wanted}`")
            }
            ([], Some(wanted)) => {
                bail!("the roster has no column `{wanted}`; it has {}", names(all.iter()))
            }
            (several, _) => bail!(
                "several columns of the roster could take the grades; pass --column with one of {}",
                names(several.iter().copied())
            ),
        };
        let title = text::one_line(&column.title);
        if let Some(obstacle) = &column.obstacle {
            bail!("the column {title} cannot take points: {obstacle}");
        }
        let maximum = match (out_of, &column.maximum) {
            (None, Some(written)) => Some(positive(written).with_context(|| {
                format!("cannot read the maximum of the column {title}; give it with --out-of")
            })?),
            _ => out_of,
        };
        Ok(Some(Target { index: Some(column.index), title, maximum }))
    }
}

fn positive(written: &str) -> Result<f64> {
    let number = roster::number(written)?;
    ensure!(number > 0.0, "it is {written}");
    Ok(number)
}

/// Whether `wanted` is a column's title, its number, or its whole name.
fn is_called(roster: &Roster, column: &GradeColumn, wanted: &str) -> bool {
    let whole = &roster.table.header.names[column.index];
    let mut names = [&column.title, whole].into_iter().chain(&column.number);
    // A worksheet is about one assignment, so its only column needs no choosing.
    roster.system == System::Moodle || names.any(|name| text::key(name) == text::key(wanted))
}

fn names<'a>(columns: impl Iterator<Item = &'a GradeColumn>) -> String {
    let name = |column: &GradeColumn| match &column.number {
        Some(number) => format!("\"{}\" (or {number})", text::one_line(&column.title)),
        None => format!("\"{}\"", text::one_line(&column.title)),
    };
    columns.map(name).collect::<Vec<_>>().join(", ")
}

/// In a plain table, any column can be named, and one that is not there is added.
fn in_plain_table(roster: &Roster, wanted: &str, maximum: Option<f64>) -> Result<Target> {
    let names = &roster.table.header.names;
    let index = names.iter().position(|name| text::key(name) == text::key(wanted));
    ensure!(
        index.is_none_or(|index| !roster.identifies_people(index)),
        "the column `{wanted}` says who the students are, and cannot take their grades"
    );
    Ok(Target { index, title: wanted.into(), maximum })
}
