//! Reads a recording. People also write these files by hand or convert them from spreadsheets, so the reader accepts
//! more than the recorder writes: comments, quoted numbers, and objects that span lines or stand in an array.

use serde_json::{Map, Value};

use super::{FORMAT_VERSION, InputAction, Recording};
use crate::diagnostic::{excerpt, nearest};
use crate::limits;
use crate::sketch::Event;

const FIELDS: [&str; 12] =
    ["frame", "mouse", "button", "wheel", "key", "key_down", "key_up", "size", "set", "dt", "version", "seed"];
/// What may stand between objects, besides white space: an array's punctuation, byte order marks, and the NUL or
/// Ctrl-Z with which some tools end a file.
const SEPARATORS: &str = "[],\u{feff}\0\u{1a}";

/// An error is a line number and a message.
pub fn parse(text: &str) -> Result<Recording, (usize, String)> {
    let text = normalize_spaces(text);
    let line_number = |rest: &str| text[..text.len() - rest.len()].matches('\n').count() + 1;
    let mut recording = Recording::default();
    let mut rest = text.as_str();
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || SEPARATORS.contains(c));
        if rest.starts_with('#') || rest.starts_with("//") {
            rest = rest.split_once('\n').map_or("", |(_, after)| after);
            continue;
        }
        let mut values = serde_json::Deserializer::from_str(rest).into_iter();
        let added = match values.next() {
            None => break,
            Some(Ok(Value::Object(fields))) => add_object(&mut recording, &fields),
            Some(Ok(_)) => Err(r#"expected an object, such as {"frame": 0, "key": "a"}"#.into()),
            Some(Err(error)) => Err(syntax_error(&error, rest)),
        };
        added.map_err(|message| (line_number(rest), message))?;
        rest = &rest[values.byte_offset()..];
    }
    recording.actions.sort_by_key(|&(frame, _)| frame);
    Ok(recording)
}

fn add_object(recording: &mut Recording, fields: &Map<String, Value>) -> Result<(), String> {
    if let Some(version) = fields.get("version")
        && as_whole_number(version).is_none_or(|version| version > FORMAT_VERSION)
    {
        let version = excerpt(&version.to_string(), 40);
        return Err(format!(
            "this is a recording of version {version}, and this rustle reads up to {FORMAT_VERSION}: update it"
        ));
    }
    let whole_number =
        |name, value| as_whole_number(value).ok_or_else(|| mismatch(name, "a whole number from 0", value));
    let frame = fields.get("frame").map(|value| whole_number("frame", value)).transpose()?;
    for (name, value) in fields.iter().filter(|(_, value)| !value.is_null()) {
        match (name.as_str(), frame) {
            ("frame" | "version", _) => {}
            ("seed", _) => recording.seed = Some(whole_number("seed", value)?),
            ("size", None) => recording.size = Some(as_size(value)?),
            ("set", None) => recording.params.extend(assignments(value)?),
            ("set", Some(frame)) => {
                for (name, value) in assignments(value)? {
                    recording.actions.push((frame, InputAction::SetParam { name, value }));
                }
            }
            _ => {
                let action = parse_action(name, value)?;
                let frame = frame.ok_or_else(|| format!("`{name}` needs a `frame` beside it"))?;
                recording.actions.push((frame, action));
            }
        }
    }
    Ok(())
}

fn parse_action(name: &str, value: &Value) -> Result<InputAction, String> {
    let key = || value.as_str().filter(|key| !key.is_empty()).map(normalize_key);
    let (event, expected) = match name {
        "dt" => {
            let dt = as_number(value).filter(|dt| *dt >= 0.0);
            return dt.map(InputAction::Dt).ok_or_else(|| mismatch(name, "seconds", value));
        }
        "size" => return as_size(value).map(|size| InputAction::Send(Event::Resize(size))),
        "mouse" => (as_point(value).map(Event::Mouse), "[x, y] in pixels"),
        "button" => (as_is_down(value).map(Event::Button), r#""down" or "up""#),
        "wheel" => (as_number(value).map(Event::Wheel), "a number"),
        "key" => (key().map(Event::Key), "a key's name"),
        "key_down" => (key().map(Event::KeyDown), "a key's name"),
        "key_up" => (key().map(Event::KeyUp), "a key's name"),
        _ => {
            let hint = match nearest(name, FIELDS) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("the fields are {}", FIELDS.join(", ")),
            };
            return Err(format!("there is no field `{}`: {hint}", excerpt(name, 40)));
        }
    };
    event.map(InputAction::Send).ok_or_else(|| mismatch(name, expected, value))
}

fn as_point(value: &Value) -> Option<[f64; 2]> {
    let [x, y] = value.as_array()?.as_slice() else { return None };
    Some([as_number(x)?, as_number(y)?])
}

fn as_size(value: &Value) -> Result<[u32; 2], String> {
    let is_side = |side: &f64| side.fract() == 0.0 && (1.0..=limits::CANVAS_SIDE.into()).contains(side);
    let size = as_point(value).filter(|size| size.iter().all(is_side)).map(|size| size.map(|side| side as u32));
    size.ok_or_else(|| mismatch("size", &format!("[width, height], from 1 to {} pixels", limits::CANVAS_SIDE), value))
}

fn as_is_down(value: &Value) -> Option<bool> {
    match value.as_str()?.trim().to_ascii_lowercase().as_str() {
        "down" => Some(true),
        "up" => Some(false),
        _ => None,
    }
}

/// A printable key is its text, and keeps its case. Other keys have names in lower case, though browsers write
/// `ArrowLeft`.
fn normalize_key(key: &str) -> String {
    if key.len() > 1 && key.is_ascii() { key.to_ascii_lowercase() } else { key.to_owned() }
}

fn assignments(value: &Value) -> Result<impl Iterator<Item = (String, String)>, String> {
    let params = value.as_object().ok_or_else(|| mismatch("set", r#"an object, such as {"speed": 2}"#, value))?;
    let as_text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    Ok(params.iter().map(move |(name, value)| (name.clone(), as_text(value))))
}

/// Also takes a number in quotes, as spreadsheets and converters write them.
fn as_number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
}

fn as_whole_number(value: &Value) -> Option<u64> {
    let exact = value.as_u64().or_else(|| value.as_str()?.trim().parse().ok());
    let from_float = as_number(value).filter(|number| *number >= 0.0 && number.fract() == 0.0);
    exact.or(from_float.map(|number| number as u64))
}

fn mismatch(name: &str, expected: &str, value: &Value) -> String {
    format!("`{name}` must be {expected}, not {}", excerpt(&value.to_string(), 60))
}

fn syntax_error(error: &serde_json::Error, rest: &str) -> String {
    let line = rest.lines().next().unwrap_or("");
    let cause = match line.chars().find(|c| "“”„‘’−".contains(*c)) {
        Some('−') => "it has a Unicode minus (−): type `-`".to_owned(),
        Some(quote) => format!("it has a curly quote ({quote}): type `\"`"),
        None => error.to_string().split(" at line ").next().unwrap_or("").to_owned(),
    };
    format!("this is not JSON: {cause}\n  {}", excerpt(line, 100))
}

/// Outside strings, turns the spaces that JSON does not know, such as no-break ones, into plain ones.
fn normalize_spaces(text: &str) -> String {
    let mut normalized = String::with_capacity(text.len());
    let mut is_in_string = false;
    let mut is_escaped = false;
    for c in text.chars() {
        if c == '\n' {
            // A comment may have an unmatched quote, which must not affect the next line.
            is_in_string = false;
        } else if c == '"' && !is_escaped {
            is_in_string = !is_in_string;
        }
        is_escaped = is_in_string && c == '\\' && !is_escaped;
        normalized.push(if !is_in_string && c.is_whitespace() && c != '\n' { ' ' } else { c });
    }
    normalized
}

#[cfg(test)]
mod tests {
    use super::*;

    fn actions(text: &str) -> String {
        format!("{:?}", parse(text).unwrap().actions)
    }

    #[test]
    fn other_spellings_mean_the_same() {
        let clean = actions("{\"frame\": 1, \"mouse\": [2, 3]}\n{\"frame\": 2, \"key\": \"enter\"}\n");
        for text in [
            "[\n  {\"frame\": 1,\n \"mouse\": [2, 3]},\n  {\"frame\": 2, \"key\": \"enter\"}\n]",
            "# a \"take\n\n{\"key\":\u{a0}\"Enter\", \"frame\": 2.0}\n// late\n{\"frame\": \"1\", \"mouse\": [\"2\", 3e0], \"key\": null}",
        ] {
            assert_eq!(actions(text), clean, "{text}");
        }
    }

    #[test]
    fn errors_name_their_line_and_cause() {
        for (bad, cause) in [
            (r#"{"frame": 1, "mose": [1, 2]}"#, "did you mean `mouse`?"),
            (r#"{"frame": -1, "key": "a"}"#, "`frame` must be a whole number"),
            (r#"{"key": "a"}"#, "needs a `frame`"),
            (r#"{"frame": 1, "mouse": [1]}"#, "[x, y]"),
            (r#"{"frame": 1, "button": "left"}"#, r#""down" or "up", not "left""#),
            (r#"{“frame”: 1}"#, "curly quote"),
            (r#"{"frame": 1, "key": "a""#, "not JSON"),
            (r#"{"frame": 1, "size": [0, 9]}"#, "from 1 to 16384 pixels"),
            (r#"{"size": [9, 16385]}"#, "from 1 to 16384 pixels"),
            (r#"{"version": 3, "novelty": 1}"#, "version 3"),
        ] {
            let (line, problem) = parse(&format!("{{\"frame\": 0}}\n\n{bad}\n{{\"frame\": 0}}")).unwrap_err();
            assert!(line == 3 && problem.contains(cause), "{bad}: line {line}: {problem}");
        }
    }
}
