//! What the fuzz targets share.

use std::time::Duration;

use rustle_gpu::{Error, Options, Script, Sketch};

/// The value, or `None` for an error in the script. It panics if the error cannot be shown, or blames the compiler.
pub fn ok_or_script_error<T>(result: Result<T, Error>) -> Option<T> {
    let report = |error: &Error| assert!(!error.render(false).contains("bug in rustle"), "{error}");
    result.inspect_err(report).ok()
}

/// Compiles a script and runs its start-up, within tight limits.
pub fn start(bytes: &[u8]) -> Option<Sketch> {
    let script = ok_or_script_error(Script::compile("fuzz.rustle", str::from_utf8(bytes).ok()?))?;
    // The text is not needed, but making it must not panic.
    for warning in script.warnings() {
        warning.render(false);
    }
    drop(script.explain());
    let mut options = Options::default();
    options.timeout = Duration::from_millis(20);
    options.memory = 16 << 20;
    ok_or_script_error(Sketch::start(&script, &options, Box::new(())))
}

#[derive(PartialEq)]
enum TokenClass {
    Number,
    Word,
    Operator,
    Other,
}

fn class(character: char) -> TokenClass {
    match character {
        '0'..='9' => TokenClass::Number,
        _ if character.is_alphabetic() || character == '_' => TokenClass::Word,
        _ if "+-*/%<>=!&|^?".contains(character) => TokenClass::Operator,
        _ => TokenClass::Other,
    }
}

fn class_of(token: &str) -> TokenClass {
    token.chars().next().map_or(TokenClass::Other, class)
}

fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let continues =
            |next: char| class(next) == class(first) || class(first) == TokenClass::Word && next.is_ascii_digit();
        let end =
            if class(first) == TokenClass::Other { Some(first.len_utf8()) } else { text.find(|next| !continues(next)) };
        let (token, rest) = text.split_at(end.unwrap_or(text.len()));
        tokens.push(token);
        text = rest;
    }
    tokens
}

const NUMBERS: [&str; 10] = ["0", "1", "-1", "0.5", "3", "1e39", "1e-46", "1e308", "sqrt(-1)", "16777217"];
const OPERATORS: [&str; 16] = ["+", "-", "*", "/", "%", "**", "<", "==", "!=", "&", "??", "=", "+=", "++", "&&", "||"];

/// Changes a script by whole tokens, brackets and lines. Changed bytes would seldom get past the parser.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut rng = fastrand::Rng::with_seed(seed.into());
    let text = String::from_utf8_lossy(&data[..size]).into_owned();
    let mut parts = if rng.u8(..4) == 0 { text.split_inclusive('\n').collect() } else { tokens(&text) };
    if parts.is_empty() || rng.u8(..20) == 0 {
        return libfuzzer_sys::fuzzer_mutate(data, size, max_size);
    }
    let mut pick = || (0..8).map(|_| rng.usize(..parts.len())).find(|at| class_of(parts[*at]) != TokenClass::Other);
    let at = pick().unwrap_or(0);
    let other = pick().unwrap_or(0);
    match (rng.u8(..8), class_of(parts[at])) {
        (0..=2, TokenClass::Number) => parts[at] = NUMBERS[rng.usize(..NUMBERS.len())],
        (0..=4, TokenClass::Operator) => parts[at] = OPERATORS[rng.usize(..OPERATORS.len())],
        (0..=3, _) => parts[at] = parts[other],
        (4 | 5, _) => {
            let replacement = parts[call_at(&parts, other)].to_vec();
            parts.splice(call_at(&parts, at), replacement);
        }
        (6, _) => parts.insert(at, parts[other]),
        _ => {
            parts.remove(at);
        }
    }
    let mutated = parts.concat();
    let size = mutated.len().min(max_size);
    data[..size].copy_from_slice(&mutated.as_bytes()[..size]);
    size
}

/// The range of a token, together with the bracketed group that follows it if there is one.
fn call_at(parts: &[&str], at: usize) -> std::ops::Range<usize> {
    let mut depth = 0;
    let is_inside = |part: &&&str| {
        let was_inside = depth > 0;
        depth += i32::from(matches!(**part, "(" | "[")) - i32::from(matches!(**part, ")" | "]"));
        was_inside || depth > 0
    };
    at..at + 1 + parts[at + 1..].iter().take_while(is_inside).count()
}
