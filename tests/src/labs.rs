//! The one table of labs. The suites, the handout and the grader all read it.

/// A lab. Labs compare in the order of the course.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Lab {
    /// 2A.
    Elections,
    /// 2B.
    Replication,
    /// 2C.
    Persistence,
    /// 2D.
    Snapshots,
    /// 2E.
    Membership,
    /// 3A.
    Store,
    /// 3B.
    StoreSnapshots,
}

/// The crates that a student writes, each after those that it depends on.
pub const STUDENT_CRATES: [&str; 2] = ["raft", "kvraft"];
const RAFT: &str = STUDENT_CRATES[0];
const KVRAFT: &str = STUDENT_CRATES[1];

struct Row {
    lab: Lab,
    tag: &'static str,
    package: &'static str,
    builds_on: &'static [Lab],
}

/// In the order of [`Lab`]. A lab's text is the file named after its tag.
#[rustfmt::skip]
const TABLE: &[Row] = &[
    Row { lab: Lab::Elections,      tag: "2A", package: RAFT,   builds_on: &[] },
    Row { lab: Lab::Replication,    tag: "2B", package: RAFT,   builds_on: &[Lab::Elections] },
    Row { lab: Lab::Persistence,    tag: "2C", package: RAFT,   builds_on: &[Lab::Replication] },
    Row { lab: Lab::Snapshots,      tag: "2D", package: RAFT,   builds_on: &[Lab::Persistence] },
    Row { lab: Lab::Membership,     tag: "2E", package: RAFT,   builds_on: &[Lab::Snapshots] },
    Row { lab: Lab::Store,          tag: "3A", package: KVRAFT, builds_on: &[Lab::Persistence] },
    Row { lab: Lab::StoreSnapshots, tag: "3B", package: KVRAFT, builds_on: &[Lab::Store, Lab::Snapshots] },
];

impl Lab {
    /// Every lab.
    pub fn all() -> impl Iterator<Item = Lab> {
        TABLE.iter().map(|row| row.lab)
    }

    /// The lab with this tag.
    pub fn find(tag: &str) -> Option<Lab> {
        Lab::all().find(|lab| lab.tag() == tag)
    }

    /// The tag that ends the names of its tests, such as "2A".
    pub fn tag(self) -> &'static str {
        TABLE[self as usize].tag
    }

    /// The crate in which a student writes it. The crate's folder has the same name.
    pub fn package(self) -> &'static str {
        TABLE[self as usize].package
    }

    /// The name of its text, in the folder of lab texts.
    pub fn text(self) -> String {
        format!("{}.md", self.tag())
    }

    /// Whether its tests need a solution of `other`. Every lab needs itself.
    pub fn needs(self, other: Lab) -> bool {
        self == other || TABLE[self as usize].builds_on.iter().any(|lab| lab.needs(other))
    }

    /// Whether its tests run any code of the student's crate `package`.
    pub fn needs_package(self, package: &str) -> bool {
        Lab::all().any(|lab| lab.package() == package && self.needs(lab))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_in_the_order_of_the_course() {
        for (position, row) in TABLE.iter().enumerate() {
            assert_eq!(row.lab as usize, position);
            assert!(row.builds_on.iter().all(|&earlier| earlier < row.lab));
        }
    }

    #[test]
    fn lab_3_needs_raft_but_not_membership() {
        assert!(Lab::StoreSnapshots.needs(Lab::Elections) && Lab::Store.needs_package("raft"));
        assert!(!Lab::StoreSnapshots.needs(Lab::Membership) && !Lab::Store.needs(Lab::Snapshots));
        assert!(!Lab::Membership.needs_package("kvraft"));
    }
}
