//! The one table of labs. The suites, the handout and the grader all read it.

/// A lab. Labs compare in the order of the course.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Lab {
    /// 1A.
    VersionedStore,
    /// 1B.
    Lock,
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
    /// 4A.
    Controller,
    /// 4B.
    Shards,
}

/// The crates that a student writes, each after those that it depends on.
pub const STUDENT_CRATES: [&str; packages().1] = *packages().0.first_chunk().unwrap();

struct Row {
    lab: Lab,
    tag: &'static str,
    package: &'static str,
    builds_on: &'static [Lab],
}

/// In the order of [`Lab`]. A lab's text is the file named after its tag.
#[rustfmt::skip]
const TABLE: &[Row] = &[
    Row { lab: Lab::VersionedStore, tag: "1A", package: "kvsrv",   builds_on: &[] },
    Row { lab: Lab::Lock,           tag: "1B", package: "kvsrv",   builds_on: &[Lab::VersionedStore] },
    Row { lab: Lab::Elections,      tag: "2A", package: "raft",    builds_on: &[] },
    Row { lab: Lab::Replication,    tag: "2B", package: "raft",    builds_on: &[Lab::Elections] },
    Row { lab: Lab::Persistence,    tag: "2C", package: "raft",    builds_on: &[Lab::Replication] },
    Row { lab: Lab::Snapshots,      tag: "2D", package: "raft",    builds_on: &[Lab::Persistence] },
    Row { lab: Lab::Membership,     tag: "2E", package: "raft",    builds_on: &[Lab::Snapshots] },
    Row { lab: Lab::Store,          tag: "3A", package: "kvraft",  builds_on: &[Lab::Persistence] },
    Row { lab: Lab::StoreSnapshots, tag: "3B", package: "kvraft",  builds_on: &[Lab::Store, Lab::Snapshots] },
    Row { lab: Lab::Controller,     tag: "4A", package: "shardkv", builds_on: &[Lab::Store] },
    Row { lab: Lab::Shards,         tag: "4B", package: "shardkv", builds_on: &[Lab::Controller, Lab::StoreSnapshots] },
];

/// The table's crates, and how many they are. Labs with the same number share a crate.
const fn packages() -> ([&'static str; TABLE.len()], usize) {
    let (mut packages, mut count) = ([""; TABLE.len()], 0);
    let mut row = 0;
    while row < TABLE.len() {
        if row == 0 || TABLE[row].tag.as_bytes()[0] != TABLE[row - 1].tag.as_bytes()[0] {
            packages[count] = TABLE[row].package;
            count += 1;
        }
        row += 1;
    }
    (packages, count)
}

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
    fn each_crate_of_the_table_is_a_student_crate_once() {
        let mut packages: Vec<&str> = Lab::all().map(Lab::package).collect();
        packages.dedup();
        assert_eq!(packages, STUDENT_CRATES);
    }

    #[test]
    fn labs_1_and_2_need_nothing_of_each_other() {
        assert!(!Lab::Lock.needs_package("raft") && !Lab::StoreSnapshots.needs_package("kvsrv"));
    }

    #[test]
    fn lab_3_needs_raft_but_not_membership() {
        assert!(Lab::StoreSnapshots.needs(Lab::Elections) && Lab::Store.needs_package("raft"));
        assert!(!Lab::StoreSnapshots.needs(Lab::Membership) && !Lab::Store.needs(Lab::Snapshots));
        assert!(!Lab::Membership.needs_package("kvraft"));
    }
}
