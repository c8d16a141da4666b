//! `course.toml` reads the same however it was saved, and each mistake in it is named with its line.

use labtest_course::course::{Course, Mistake, Points};
use labtest_runner::Test;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const NAMES: [&str; 3] = ["initial_election_2A", "re_election_2A", "basic_agree_2B"];

fn tests() -> [Test; 3] {
    NAMES.map(|name| Test::new(name, "An example.", || ()).points(7))
}

fn parse(bytes: impl AsRef<[u8]>) -> Result<Course, Mistake> {
    Course::parse(bytes.as_ref(), &tests())
}

/// The ways in which editors save a text.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    let texts =
        [text.to_owned(), format!("\u{feff}{text}"), text.replace('\n', "\r\n"), windows.clone()];
    texts
        .map(String::into_bytes)
        .into_iter()
        .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)])
        .collect()
}

#[test]
fn optional_tests_are_chosen_by_pattern_and_worth_nothing() {
    let cases = [
        ("", ["7", "5", "7"]),
        ("'re_election_2A'", ["7", "0", "7"]),
        ("'*_2A'", ["0", "0", "7"]),
        ("'basic*', 'i*e*_2*'", ["0", "5", "0"]),
    ];
    for (patterns, points) in cases {
        let text = format!("version = 1\noptional = [{patterns}]\n[points]\nre_election_2A = 5");
        for bytes in savings(&text) {
            let course = parse(bytes).unwrap();
            assert_eq!(tests().map(|test| course.points_of(&test).to_string()), points);
            assert_eq!(tests().map(|test| course.is_optional(&test)), points.map(|it| it == "0"));
        }
    }
}

#[test]
fn mistakes_are_named_with_their_lines() {
    let cases = [
        ("version = 1\n\nsecret_seed = 2", 3, "did you mean `secret_seeds`?"),
        ("version = 1\ncolour = 2", 2, "the keys are"),
        ("version = 1\n[point]", 2, "did you mean `points`?"),
        (
            "version = 1\n[points]\n# é\ninitial_electoin_2a = 1",
            4,
            "did you mean `initial_election_2A`?",
        ),
        ("version = 1\nre_election_2A = 1", 2, "belongs below [points]"),
        ("version = 1\n[points]\nsecret_seeds = 1", 3, "belongs above [points]"),
        ("version = 1\n[points]\nre_election_2A = -1", 3, "must be a number"),
        ("version = 1\n[points]\nre_election_2A = 0.333", 3, "must be a number"),
        ("version = 1\n[points]\nre_election_2A = nan", 3, "must be a number"),
        ("version = 1\n[points]\nre_election_2A = \"2\"", 3, "without quotes"),
        ("version = 1\n[points]\nre_election_2A = 2,5", 3, "`re_election_2A = 2,5`"),
        ("version = 1\n[points]\nre_election_2A = 1\nre_election_2A = 2", 4, "duplicate"),
        ("version = 1\nsecret_seeds = 1001", 2, "from 0 to 1000"),
        ("version = 1\noptional = 'basic_*'", 2, "must be a list"),
        ("version = 1\noptional = [\n'basic_*',\n2]", 4, "must be a list"),
        ("version = 1\noptional = ['basic']", 2, "`*` stands for any text"),
        ("version = 1\noptional = ['re_election_2a']", 2, "did you mean `re_election_2A`?"),
        ("version = 1\n[points]\noptional = ['*']", 3, "belongs above [points]"),
        ("version = 1\nlate = 10", 2, "headed [late]"),
        ("version = '1'", 1, "without quotes"),
        ("future = true\nversion = 2", 2, "this is version 2"),
        ("name = 'x'", 1, "version = 1"),
        ("", 1, "version = 1"),
    ];
    for (text, line, words) in cases {
        for bytes in savings(text) {
            let mistake = parse(bytes).unwrap_err();
            assert!(
                mistake.line == line && mistake.message.contains(words),
                "{text:?} gave {mistake}"
            );
        }
    }
}

#[test]
fn a_late_policy_changes_nothing_that_a_student_sees() {
    let with_policy = "version = 1\n[late]\npercent_per_day = 10\n[late.extensions]\n101 = 2\n";
    assert_eq!(parse(with_policy), parse("version = 1"));
}

#[test]
fn a_legacy_code_page_is_refused_not_guessed() {
    let mistake = parse(b"version = 1\nname = 'R\xe9seaux'\n").unwrap_err();
    assert_eq!(mistake.to_string(), "line 2: this is not UTF-8 text; save the file as UTF-8");
}

#[test]
fn decimal_points_add_up_exactly() {
    let sum: Points = [0.1, 0.2, 1.15].map(|points| Points::new(points).unwrap()).into_iter().sum();
    assert_eq!(
        (sum.to_string(), serde_json::to_string(&sum).unwrap()),
        ("1.45".into(), "1.45".into())
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_written_is_read(
        name in "[a-zA-Zéß漢 #=]{0,12}",
        seeds in 0..=1000u32,
        hundredths in prop::array::uniform3(prop::option::of(0..1_000_000u32)),
    ) {
        let mut text = format!("version = 1\nname = \"{name}\"\nsecret_seeds = {seeds}\n[points]\n");
        for (test, points) in NAMES.iter().zip(hundredths) {
            text.extend(points.map(|points| format!("{test} = {}.{:02}\n", points / 100, points % 100)));
        }
        let expected = hundredths.map(|points| (f64::from(points.unwrap_or(700)) / 100.0).to_string());
        for bytes in savings(&text) {
            let course = parse(bytes).unwrap();
            prop_assert_eq!((&course.name, course.secret_seeds), (&name, seeds));
            prop_assert_eq!(&tests().map(|test| course.points_of(&test).to_string()), &expected);
        }
    }

    #[test]
    fn any_damage_is_read_or_refused_at_a_line_of_the_file(
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..5),
    ) {
        let mut bytes = b"version = 1\nname = 'x'\n[points]\nre_election_2A = 2.5\n".to_vec();
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        let lines = bytes.split(|byte| matches!(byte, b'\n' | b'\r')).count();
        match parse(&bytes) {
            Ok(course) => prop_assert!(course.points.keys().all(|test| NAMES.contains(&test.as_str()))),
            Err(mistake) => prop_assert!((1..=lines).contains(&mistake.line)),
        }
    }
}
