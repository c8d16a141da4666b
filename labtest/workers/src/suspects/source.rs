//! Reads just enough of a Rust file to see which of std's items it names.

use std::collections::BTreeMap;

use super::Habit;

const ITEMS: [(&str, Habit); 19] = [
    ("std::time::Instant", Habit::RealClock),
    ("std::time::SystemTime", Habit::RealClock),
    ("std::thread::spawn", Habit::RealThread),
    ("std::thread::scope", Habit::RealThread),
    ("std::thread::Builder", Habit::RealThread),
    ("std::thread::sleep", Habit::RealWait),
    ("std::thread::park", Habit::RealWait),
    ("std::thread::park_timeout", Habit::RealWait),
    ("std::sync::Mutex", Habit::RealWait),
    ("std::sync::RwLock", Habit::RealWait),
    ("std::sync::Condvar", Habit::RealWait),
    ("std::sync::Barrier", Habit::RealWait),
    ("std::sync::mpsc", Habit::RealWait),
    ("std::io::stdin", Habit::RealWait),
    ("std::thread::current", Habit::ThreadLocal),
    ("std::collections::HashMap", Habit::HashOrder),
    ("std::collections::HashSet", Habit::HashOrder),
    ("std::process::exit", Habit::EndsProcess),
    ("std::process::abort", Habit::EndsProcess),
];

/// Parts of the names of types whose value can change behind a shared reference.
const CHANGING_TYPES: [&str; 5] = ["Atomic", "Mutex", "RwLock", "Once", "Lazy"];

/// A word, `::` or one other character, with its line.
#[derive(Clone, Copy)]
struct Token<'a> {
    text: &'a str,
    line: usize,
}

/// Each habit in `text`, with its line and its name.
pub(super) fn habits(text: &str) -> Vec<(Habit, usize, String)> {
    let tokens = tokens(text);
    let mut imports = Imports::default();
    let mut found = Vec::new();
    let mut rest = &tokens[..];
    while let Some(&Token { text: word, line }) = rest.first() {
        if begins_with(rest, &["#", "[", "cfg", "(", "test", ")", "]"]) {
            rest = after_item(rest);
        } else if word == "use" {
            rest = imports.read_tree(&rest[1..], "");
        } else if word == "static" {
            let mut declaration = rest.iter().skip(2).take_while(|token| token.text != "=");
            if declaration.any(|token| CHANGING_TYPES.iter().any(|it| token.text.contains(it))) {
                found.push((Habit::ChangingStatic, line, format!("the static {}", rest[1].text)));
            }
            rest = &rest[1..];
        } else if is_word(word) {
            let path;
            (path, rest) = read_path(rest);
            if path.ends_with("thread_local") && begins_with(rest, &["!"]) {
                found.push((Habit::ThreadLocal, line, "thread_local!".into()));
                rest = after_item(rest);
            } else if let Some((name, habit)) =
                imports.meanings(&path).iter().find_map(|path| item(path))
            {
                found.push((habit, line, name.into()));
            }
        } else {
            // A method or a field is none of std's items, whatever its name.
            let is_member = word == "." && rest.get(1).is_some_and(|next| is_word(next.text));
            rest = &rest[if is_member { 2 } else { 1 }..];
        }
    }
    found
}

/// The entry of [`ITEMS`] that `path` names, or names a part of.
fn item(path: &str) -> Option<(&'static str, Habit)> {
    ITEMS.into_iter().find(|(name, _)| {
        path.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
    })
}

/// What the `use` declarations so far have brought in.
#[derive(Default)]
struct Imports {
    names: BTreeMap<String, String>,
    globs: Vec<String>,
}

impl Imports {
    /// Reads one tree of a `use`, below `prefix`, and returns what follows it.
    fn read_tree<'t, 'a>(&mut self, tokens: &'t [Token<'a>], prefix: &str) -> &'t [Token<'a>] {
        /// No handwritten path is longer, and this bounds the recursion.
        const LONGEST_PREFIX: usize = 200;
        let (path, mut rest) = read_path(tokens);
        let whole = format!("{prefix}{path}");
        if begins_with(rest, &["*"]) {
            self.globs.push(whole);
            return &rest[1..];
        }
        if begins_with(rest, &["{"]) && !path.is_empty() && whole.len() < LONGEST_PREFIX {
            while begins_with(rest, &["{"]) || begins_with(rest, &[","]) {
                rest = self.read_tree(&rest[1..], &whole);
            }
            return rest.get(1..).unwrap_or_default();
        }
        let whole = whole.trim_end_matches("::self");
        let mut name = whole.rsplit("::").next().unwrap_or_default();
        if begins_with(rest, &["as"]) && rest.len() > 1 {
            name = rest[1].text;
            rest = &rest[2..];
        }
        self.names.insert(name.into(), whole.into());
        rest
    }

    /// The full paths that `path` may stand for.
    fn meanings(&self, path: &str) -> Vec<String> {
        let first = path.split("::").next().unwrap_or_default();
        if let Some(import) = self.names.get(first) {
            return vec![format!("{import}{}", &path[first.len()..])];
        }
        let through_globs = self.globs.iter().map(|glob| format!("{glob}{path}"));
        through_globs.chain([path.to_owned()]).collect()
    }
}

/// The path at the front of `tokens`, such as `a::b` or `a::b::`, and what follows it.
fn read_path<'t, 'a>(mut tokens: &'t [Token<'a>]) -> (String, &'t [Token<'a>]) {
    let mut path = String::new();
    while let Some((token, rest)) = tokens.split_first() {
        let wants_word = path.is_empty() || path.ends_with("::");
        if token.text != "::" && !(wants_word && is_word(token.text)) {
            break;
        }
        path += token.text;
        tokens = rest;
    }
    (path.trim_start_matches("::").into(), tokens)
}

/// What follows the item at the front of `tokens`, which ends with a `;` or a block.
fn after_item<'t, 'a>(tokens: &'t [Token<'a>]) -> &'t [Token<'a>] {
    let mut depth = 0;
    for (position, token) in tokens.iter().enumerate() {
        match token.text {
            "{" | "(" | "[" => depth += 1,
            "}" | ")" | "]" => depth -= 1,
            _ => {}
        }
        if depth <= 0 && matches!(token.text, ";" | "}") {
            return &tokens[position + 1..];
        }
    }
    &[]
}

fn begins_with(tokens: &[Token<'_>], texts: &[&str]) -> bool {
    tokens.len() >= texts.len() && tokens.iter().zip(texts).all(|(token, text)| token.text == *text)
}

fn is_word(text: &str) -> bool {
    text.starts_with(is_word_character)
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The tokens of `text`, without comments, literal text and lifetimes.
fn tokens(mut text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut line = 1;
    while let Some(first) = text.chars().next() {
        let ignored = ignored_length(text);
        let length = match ignored {
            Some(length) => length,
            None if is_word_character(first) => word_length(text),
            None if text.starts_with("::") => 2,
            None => first.len_utf8(),
        };
        let (front, rest) = text.split_at(length);
        match ignored {
            Some(_) => line += front.matches('\n').count(),
            None => tokens.push(Token { text: front, line }),
        }
        text = rest;
    }
    tokens
}

fn word_length(text: &str) -> usize {
    text.find(|character| !is_word_character(character)).unwrap_or(text.len())
}

/// The length of the space, comment, literal or lifetime at the front of `text`, if there is one.
fn ignored_length(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| {
        text[from..].find(end).map_or(text.len(), |found| from + found + end.len())
    };
    let mut characters = text.chars();
    match (characters.next()?, characters.next()) {
        (first, _) if first.is_whitespace() => Some(text.len() - text.trim_start().len()),
        ('/', Some('/')) => Some(through(2, "\n")),
        ('/', Some('*')) => Some(through(2, "*/")),
        ('"', _) => Some(quoted_length(text, '"')),
        ('\'', second) if second == Some('\\') || characters.next() == Some('\'') => {
            Some(quoted_length(text, '\''))
        }
        ('\'', _) => Some(1 + word_length(&text[1..])),
        ('r', Some('"' | '#')) => {
            let hashes = text[1..].len() - text[1..].trim_start_matches('#').len();
            let end = format!("\"{}", "#".repeat(hashes));
            text[1 + hashes..].starts_with('"').then(|| through(2 + hashes, &end))
        }
        _ => None,
    }
}

fn quoted_length(text: &str, quote: char) -> usize {
    let mut is_escaped = false;
    for (position, character) in text.char_indices().skip(1) {
        if character == quote && !is_escaped {
            return position + 1;
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn names(text: &str) -> Vec<String> {
        habits(text).into_iter().map(|(_, line, name)| format!("{line} {name}")).collect()
    }

    #[test]
    fn an_item_is_found_however_it_is_imported() {
        for text in [
            "\nlet t = std::time::Instant::now();",
            "\u{feff}use std::time::{Duration, Instant};\r\nInstant::now()",
            "use std::{sync::Arc, time::{self, Duration},};\ntime::Instant::now()",
            "use ::std::time::Instant as Clock;\nstruct S { at: Option<Clock> }",
            "use std::time::*;\nInstant::now()",
            "let quote = '\"'; let s = \"\\\"\n\"; std::time::Instant::now()",
            "#[cfg(test)] mod tests { fn f() {} }\nstd::time::Instant::now()",
        ] {
            assert_eq!(names(text), ["2 std::time::Instant"], "{text}");
        }
    }

    #[test]
    fn statics_that_change_and_thread_locals_are_found() {
        let text = "static ID: AtomicU64 = AtomicU64::new(0);\n\
                    thread_local!(static SEEN: OnceCell<u8> = OnceCell::new());\n\
                    pub static ALL: LazyLock<Vec<u8>> = LazyLock::new(Vec::new);";
        assert_eq!(names(text), ["1 the static ID", "2 thread_local!", "3 the static ALL"]);
    }

    #[test]
    fn what_only_looks_alike_is_not() {
        for text in [
            "use labrt::time::Instant; use std::time::*; Instant::now()",
            "// std::time::Instant\n/* std::thread::spawn */ \"std::process::exit\"",
            "r#\"a \" std::time::Instant\"#",
            "#[cfg(test)] mod tests { use std::time::Instant; fn f() { Instant::now(); } }",
            "static NAMES: [&'static str; 1] = [\"Mutex\"]; fn f(x: &'static Mutex<u8>) {}",
            "use std::process::exit; door.exit()",
        ] {
            assert_eq!(names(text), [""; 0], "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_text_is_read_to_its_end(words in prop::collection::vec(prop::sample::select(&[
            "use ", "static ", "std", "::", "{", "}", ",", "as ", "'", "\"", "\\", "r", "#", "é",
            "/*", "//", "\n", ".", "*", "thread_local", "!", "Mutex ", "std::time::Instant ",
        ][..]), 0..30)) {
            let text = words.concat();
            prop_assert!(habits(&text).iter().all(|&(_, line, _)| line <= text.lines().count()));
        }
    }
}
