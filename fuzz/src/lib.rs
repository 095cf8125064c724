//! What the fuzz targets share.

use std::time::Duration;

use rustle_gpu::{Error, Options, Script, Sketch};

/// An error is a fine outcome, as long as it can be shown and is about the script.
pub fn clean<T>(outcome: Result<T, Error>) -> Option<T> {
    let report = |error: &Error| assert!(!error.render(false).contains("bug in rustle"), "{error}");
    outcome.inspect_err(report).ok()
}

/// Compiles a script and runs its start-up, within tight limits.
pub fn start(bytes: &[u8]) -> Option<Sketch> {
    let script = clean(Script::compile("fuzz.rustle", str::from_utf8(bytes).ok()?))?;
    script.warnings().iter().for_each(|warning| drop(warning.render(false)));
    drop(script.explain());
    let mut options = Options::default();
    (options.timeout, options.memory) = (Duration::from_millis(20), 16 << 20);
    clean(Sketch::start(&script, &options, Box::new(())))
}

#[derive(PartialEq)]
enum Class {
    Number,
    Word,
    Operator,
    Other,
}

fn class(character: char) -> Class {
    match character {
        '0'..='9' => Class::Number,
        _ if character.is_alphabetic() || character == '_' => Class::Word,
        _ if "+-*/%<>=!&|^?".contains(character) => Class::Operator,
        _ => Class::Other,
    }
}

fn class_of(token: &str) -> Class {
    token.chars().next().map_or(Class::Other, class)
}

fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let goes_on = |next: char| class(next) == class(first) || class(first) == Class::Word && next.is_ascii_digit();
        let end = if class(first) == Class::Other { Some(first.len_utf8()) } else { text.find(|next| !goes_on(next)) };
        let (token, rest) = text.split_at(end.unwrap_or(text.len()));
        tokens.push(token);
        text = rest;
    }
    tokens
}

const NUMBERS: [&str; 10] = ["0", "1", "-1", "0.5", "3", "1e39", "1e-46", "1e308", "sqrt(-1)", "16777217"];
const OPERATORS: [&str; 16] = ["+", "-", "*", "/", "%", "**", "<", "==", "!=", "&", "??", "=", "+=", "++", "&&", "||"];

/// Changes a script by whole tokens, brackets and lines. Changed bytes would seldom get past the parser.
pub fn mutate(data: &mut [u8], size: usize, most: usize, seed: u32) -> usize {
    let mut dice = fastrand::Rng::with_seed(seed.into());
    let text = String::from_utf8_lossy(&data[..size]).into_owned();
    let mut parts = if dice.u8(..4) == 0 { text.split_inclusive('\n').collect() } else { tokens(&text) };
    if parts.is_empty() || dice.u8(..20) == 0 {
        return libfuzzer_sys::fuzzer_mutate(data, size, most);
    }
    let mut pick = || (0..8).map(|_| dice.usize(..parts.len())).find(|at| class_of(parts[*at]) != Class::Other);
    let (at, other) = (pick().unwrap_or(0), pick().unwrap_or(0));
    match (dice.u8(..8), class_of(parts[at])) {
        (0..=2, Class::Number) => parts[at] = NUMBERS[dice.usize(..NUMBERS.len())],
        (0..=4, Class::Operator) => parts[at] = OPERATORS[dice.usize(..OPERATORS.len())],
        (0..=3, _) => parts[at] = parts[other],
        (4 | 5, _) => drop(parts.splice(call_at(&parts, at), parts[call_at(&parts, other)].to_vec())),
        (6, _) => parts.insert(at, parts[other]),
        _ => drop(parts.remove(at)),
    }
    let mutated = parts.concat();
    let size = mutated.len().min(most);
    data[..size].copy_from_slice(&mutated.as_bytes()[..size]);
    size
}

/// A token, and the bracket that follows it if one does.
fn call_at(parts: &[&str], at: usize) -> std::ops::Range<usize> {
    let mut depth = 0;
    let is_inside = |part: &&&str| {
        let was_inside = depth > 0;
        depth += i32::from(matches!(**part, "(" | "[")) - i32::from(matches!(**part, ")" | "]"));
        was_inside || depth > 0
    };
    at..at + 1 + parts[at + 1..].iter().take_while(is_inside).count()
}
