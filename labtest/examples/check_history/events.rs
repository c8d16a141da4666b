//! Reads the lines of a history: flat maps in EDN, the notation of Clojure.

use std::collections::BTreeMap;

/// A line that cannot be used, and why.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct Malformed {
    pub line: usize,
    pub problem: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    Invoke,
    Ok,
    /// The operation certainly had no effect.
    Fail,
    /// The client gave up, so the operation may take effect at any time.
    Info,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Get,
    Put,
    Append,
}

pub struct Event {
    pub line: usize,
    pub process: usize,
    pub stage: Stage,
    pub function: Function,
    pub key: String,
    /// Empty for `nil`.
    pub value: String,
}

pub fn read(file: &[u8]) -> Result<Vec<Event>, Malformed> {
    let text = decode(file)?;
    let lines = (1..).zip(lines(&text)).filter(|(_, text)| !text.trim().is_empty());
    let parse = |(line, text)| event(line, text).map_err(|problem| Malformed { line, problem });
    lines.map(parse).collect()
}

/// Splits at LF, CRLF or CR.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'))
}

/// Decodes UTF-8, or UTF-16 if a byte-order mark says so.
fn decode(file: &[u8]) -> Result<String, Malformed> {
    let bad = |before: &str, encoding: &str| Malformed {
        line: lines(before).count(),
        problem: format!("this is not {encoding} text"),
    };
    let unit: fn([u8; 2]) -> u16 = match file {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => {
            return match file.utf8_chunks().next() {
                Some(chunk) if !chunk.invalid().is_empty() => Err(bad(chunk.valid(), "UTF-8")),
                chunk => Ok(chunk.map_or("", |chunk| chunk.valid()).to_owned()),
            };
        }
    };
    let (units, rest) = file.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(units.iter().copied().map(unit)) {
        text.push(character.map_err(|_| bad(&text, "UTF-16"))?);
    }
    if rest.is_empty() { Ok(text) } else { Err(bad(&text, "UTF-16")) }
}

fn event(line: usize, text: &str) -> Result<Event, String> {
    // Files that were joined have a byte-order mark at the start of each part.
    let fields = fields(text.trim_start_matches('\u{feff}').trim())?;
    let field = |name| fields.get(name).copied().ok_or_else(|| format!("{name} is missing"));

    let process = field(":process")?;
    let process =
        process.parse().map_err(|_| format!(":process is {process}, not a whole number"))?;
    let stage = match field(":type")? {
        ":invoke" => Stage::Invoke,
        ":ok" => Stage::Ok,
        ":fail" => Stage::Fail,
        ":info" => Stage::Info,
        other => return Err(format!(":type is {other}, not :invoke, :ok, :fail or :info")),
    };
    let function = match field(":f")? {
        ":get" => Function::Get,
        ":put" => Function::Put,
        ":append" => Function::Append,
        other => return Err(format!(":f is {other}, not :get, :put or :append")),
    };
    let key = string(":key", field(":key")?)?;
    let value = match (stage, function) {
        (Stage::Fail | Stage::Info, _) | (Stage::Invoke, Function::Get) => String::new(),
        (Stage::Ok, Function::Get) if field(":value")? == "nil" => String::new(),
        _ => string(":value", field(":value")?)?,
    };
    Ok(Event { line, process, stage, function, key, value })
}

/// Splits `{:a 1, :b "x"}` into its names and values, as they are written.
fn fields(text: &str) -> Result<BTreeMap<&str, &str>, String> {
    let mut rest = text.strip_prefix('{').ok_or("an event must begin with {")?;
    let mut fields = BTreeMap::new();
    loop {
        let name = token(&mut rest)?;
        if name == "}" {
            return match rest.trim() {
                "" => Ok(fields),
                extra => Err(format!("{extra} follows the end of the event")),
            };
        }
        if !name.starts_with(':') {
            return Err(format!("{name} stands where a name such as :key belongs"));
        }
        match token(&mut rest)? {
            "}" => return Err(format!("{name} has no value")),
            value if fields.insert(name, value).is_some() => {
                return Err(format!("{name} is given twice"));
            }
            _ => {}
        }
    }
}

/// Takes a word, a quoted string or the closing brace from the front of `rest`.
fn token<'a>(rest: &mut &'a str) -> Result<&'a str, String> {
    let is_gap = |c: char| c.is_whitespace() || c == ',';
    let text = rest.trim_start_matches(is_gap);
    let len = match text.chars().next().ok_or("the closing } is missing")? {
        '}' => 1,
        '"' => {
            let mut escaped = false;
            let closes = |c| {
                !std::mem::replace(&mut escaped, false) && {
                    escaped = c == '\\';
                    c == '"'
                }
            };
            text[1..].find(closes).ok_or("a string has no closing quote")? + 2
        }
        _ => text.find(|c| is_gap(c) || c == '}').unwrap_or(text.len()),
    };
    let token;
    (token, *rest) = text.split_at(len);
    Ok(token)
}

/// EDN's strings have the escapes of JSON's, but may also hold a bare tab.
fn string(name: &str, token: &str) -> Result<String, String> {
    serde_json::from_str(&token.replace('\t', "\\t"))
        .map_err(|_| format!("{name} needs a string in quotes with valid escapes, not {token}"))
}
