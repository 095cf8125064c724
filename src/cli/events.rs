//! Events files and recordings: one JSON object a line.

use serde_json::{Map, Value};

use super::failure::{Failure, Outcome};
use super::files::{decode_argument, is_standard_input, read_argument};
use super::options::ScriptOptions;
use crate::diagnostic::nearest;
use crate::limits;
use crate::sketch::Event;

/// Raised when an older `rustle` would replay a recording wrongly.
pub const VERSION: u64 = 1;
const FIELDS: [&str; 11] =
    ["frame", "mouse", "button", "wheel", "key", "key_down", "key_up", "set", "dt", "version", "seed"];

/// Something that happens just before a frame.
#[derive(Clone, Debug)]
pub enum Action {
    Send(Event),
    /// A `param` changes. The value is written as for `--set`.
    Set(String, String),
    /// The frame's `input.dt`.
    Dt(f64),
}

/// An events file, read.
#[derive(Debug, Default)]
pub struct Take {
    pub seed: Option<u64>,
    /// The values that `param`s start with.
    pub params: Vec<(String, String)>,
    /// By frame, and within one frame in the file's order.
    actions: Vec<(u64, Action)>,
}

impl Take {
    /// The take of `--events`, which is empty without it.
    pub fn named_by(options: &ScriptOptions) -> Outcome<Take> {
        let Some(path) = &options.events else { return Ok(Take::default()) };
        if is_standard_input(path) && is_standard_input(&options.script.file) {
            return Err(Failure::call("the script and --events cannot both be standard input"));
        }
        let bytes = read_argument(path, limits::EVENTS_BYTES + 1)?;
        if bytes.len() as u64 > limits::EVENTS_BYTES {
            let limit = limits::EVENTS_BYTES >> 20;
            return Err(Failure::Call(format!("\"{}\" passes the limit of {limit} MiB of events", path.display())));
        }
        let text = decode_argument(path, &bytes);
        Take::parse(&text).map_err(|(line, problem)| Failure::Call(format!("{}:{line}: {problem}", path.display())))
    }

    /// An error comes with its line. Objects may also be spread over lines, or gathered in an array.
    pub fn parse(text: &str) -> Result<Take, (usize, String)> {
        let text = plain_spaces(text);
        let (mut take, mut rest) = (Take::default(), text.as_str());
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || "[],\u{feff}\0\u{1a}".contains(c));
            let line = |rest: &str| text[..text.len() - rest.len()].matches('\n').count() + 1;
            if rest.starts_with('#') || rest.starts_with("//") {
                rest = rest.split_once('\n').map_or("", |(_, after)| after);
                continue;
            }
            let mut values = serde_json::Deserializer::from_str(rest).into_iter();
            let added = match values.next() {
                None => break,
                Some(Ok(Value::Object(fields))) => take.add(&fields),
                Some(Ok(_)) => Err(r#"expected an object, such as {"frame": 0, "key": "a"}"#.into()),
                Some(Err(error)) => Err(not_json(&error, rest)),
            };
            added.map_err(|problem| (line(rest), problem))?;
            rest = &rest[values.byte_offset()..];
        }
        take.actions.sort_by_key(|&(frame, _)| frame);
        Ok(take)
    }

    fn add(&mut self, fields: &Map<String, Value>) -> Result<(), String> {
        if let Some(version) = fields.get("version").filter(|version| whole(version).is_none_or(|v| v > VERSION)) {
            return Err(format!(
                "this is a recording of version {version}, and this rustle reads up to {VERSION}: update it"
            ));
        }
        let frame = fields.get("frame").map(|frame| whole(frame).ok_or(wrong("frame", "a whole number from 0", frame)));
        let frame = frame.transpose()?;
        for (name, value) in fields.iter().filter(|(_, value)| !value.is_null()) {
            match (name.as_str(), frame) {
                ("frame" | "version", _) => {}
                ("seed", _) => {
                    self.seed = Some(whole(value).ok_or_else(|| wrong(name, "a whole number from 0", value))?)
                }
                ("set", None) => self.params.extend(assignments(value)?),
                ("set", Some(frame)) => {
                    self.actions.extend(assignments(value)?.map(|(name, value)| (frame, Action::Set(name, value))));
                }
                _ => {
                    let action = action(name, value)?;
                    self.actions.push((frame.ok_or(format!("`{name}` needs a `frame` beside it"))?, action));
                }
            }
        }
        Ok(())
    }

    pub fn at(&self, frame: u64) -> impl Iterator<Item = &Action> {
        let first = self.actions.partition_point(|&(at, _)| at < frame);
        self.actions[first..].iter().take_while(move |(at, _)| *at == frame).map(|(_, action)| action)
    }

    /// The frames up to and with the last one that it names.
    pub fn frames(&self) -> Option<u64> {
        self.actions.last().map(|(frame, _)| frame.saturating_add(1))
    }

    /// The whole number of frames a second that it was recorded at, on average.
    pub fn fps(&self) -> Option<f64> {
        let times =
            self.actions.iter().filter_map(|(_, action)| if let Action::Dt(dt) = action { Some(dt) } else { None });
        let fps = times.clone().count() as f64 / times.sum::<f64>();
        fps.is_finite().then(|| fps.round().max(1.0))
    }
}

fn action(name: &str, value: &Value) -> Result<Action, String> {
    let key = || value.as_str().filter(|key| !key.is_empty()).map(key_name);
    let (action, expected) = match name {
        "dt" => {
            return number(value).filter(|dt| *dt >= 0.0).map(Action::Dt).ok_or_else(|| wrong(name, "seconds", value));
        }
        "mouse" => {
            let place = value.as_array().and_then(|place| place.iter().map(number).collect::<Option<Vec<_>>>());
            (place.and_then(|place| place.try_into().ok()).map(Event::Mouse), "[x, y] in pixels")
        }
        "button" => {
            let state = ["up", "down"]
                .iter()
                .position(|state| value.as_str().is_some_and(|v| v.trim().eq_ignore_ascii_case(state)));
            (state.map(|state| Event::Button(state == 1)), r#""down" or "up""#)
        }
        "wheel" => (number(value).map(Event::Wheel), "a number"),
        "key" => (key().map(Event::Key), "a key's name"),
        "key_down" => (key().map(Event::KeyDown), "a key's name"),
        "key_up" => (key().map(Event::KeyUp), "a key's name"),
        _ => {
            let hint = nearest(name, FIELDS)
                .map_or(format!("the fields are {}", FIELDS.join(", ")), |near| format!("did you mean `{near}`?"));
            return Err(format!("there is no field `{name:.40}`: {hint}"));
        }
    };
    action.map(Action::Send).ok_or_else(|| wrong(name, expected, value))
}

/// A printable key is its text. A name is in lower case, though browsers write `ArrowLeft`.
fn key_name(key: &str) -> String {
    if key.len() > 1 && key.is_ascii() { key.to_ascii_lowercase() } else { key.to_owned() }
}

fn assignments(value: &Value) -> Result<impl Iterator<Item = (String, String)>, String> {
    let params = value.as_object().ok_or_else(|| wrong("set", r#"an object, such as {"speed": 2}"#, value))?;
    Ok(params
        .iter()
        .map(|(name, value)| (name.clone(), value.as_str().map_or_else(|| value.to_string(), str::to_owned))))
}

/// Spreadsheets and converters quote numbers.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
}

fn whole(value: &Value) -> Option<u64> {
    let exact = value.as_u64().or_else(|| value.as_str()?.trim().parse().ok());
    exact.or_else(|| number(value).filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as u64))
}

fn wrong(name: &str, expected: &str, value: &Value) -> String {
    format!("`{name}` must be {expected}, not {:.60}", value.to_string())
}

fn not_json(error: &serde_json::Error, rest: &str) -> String {
    let line = rest.lines().next().unwrap_or("");
    let cause = match line.chars().find(|c| "“”„‘’−".contains(*c)) {
        Some('−') => "it has a Unicode minus (−): type `-`".to_owned(),
        Some(quote) => format!("it has a curly quote ({quote}): type `\"`"),
        None => error.to_string().split(" at line ").next().unwrap_or("").to_owned(),
    };
    format!("this is not JSON: {cause}\n  {line:.100}")
}

/// Outside strings, turns the spaces that JSON does not know, such as no-break ones, into plain ones.
fn plain_spaces(text: &str) -> String {
    let (mut quoted, mut escaped) = (false, false);
    let plain = |c: char| {
        quoted = c != '\n' && quoted != (c == '"' && !escaped);
        escaped = quoted && c == '\\' && !escaped;
        if !quoted && c.is_whitespace() && c != '\n' { ' ' } else { c }
    };
    text.chars().map(plain).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn actions(text: &str) -> String {
        format!("{:?}", Take::parse(text).unwrap().actions)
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
            (r#"{"version": 2, "novelty": 1}"#, "version 2"),
        ] {
            let (line, problem) = Take::parse(&format!("{{\"frame\": 0}}\n\n{bad}\n{{\"frame\": 0}}")).unwrap_err();
            assert!(line == 3 && problem.contains(cause), "{bad}: line {line}: {problem}");
        }
    }
}
