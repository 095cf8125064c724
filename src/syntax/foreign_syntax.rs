//! Hints for syntax that people bring from other languages. They only add to an error, and never change what parses.
//!
//! These are tables of what a user might have typed, so they are written as text and not as tokens.

use super::cursor::TokenCursor;
use super::token::{KEYWORDS, Terminal, Token, TokenKind};
use crate::diagnostic::{Code, Problem};

/// The hint for `pair.0`, which reads as a name and then the number `.0`.
pub const PAIR_INDEX_HINT: &str = "the parts of a pair are `.first` and `.rest`";

pub const LIST_TYPE_HINT: &str = "a list's type is written `list[T]`";

/// The spelling of a keyword or of punctuation. It is empty for any other token.
fn spelling(token: &Token) -> &'static str {
    token.keyword().map(Terminal::spelling).or(token.punct().map(Terminal::spelling)).unwrap_or("")
}

/// What was most likely meant, judging by the tokens around the place where the parser has stopped.
pub fn hint(input: TokenCursor) -> Option<&'static str> {
    const LAMBDA: &str = "a lambda is written like `(x: float) -> float { return x * 2 }`";
    const IMPORT: &str = "an import lists its names, as in `import shapes { circle, rect }`";
    let before = input.previous();
    let here = input.current();
    let after = input.peek(1);
    Some(match (spelling(before), spelling(here), spelling(after)) {
        (_, "state", next) if next != "{" && !matches!(spelling(before), "let" | "const" | "fn") => {
            "the state is reached through a hook's parameter, as in `s.x`"
        }
        ("..", "=", _) => "a range that includes its end is written `a...b`",
        ("==" | "!=", "=", _) => "comparison is `==` and `!=`",
        (_, ":", ":") | (":", ":", _) => "a variant or a member follows a dot, as in `Tool.Pen`",
        ("(" | ",", "|" | "||", _) => LAMBDA,
        ("", "=>", _) if before.is_name() => LAMBDA,
        (_, "<<", _) => "`<<` only draws and prints; to shift a number, write `x * 2 ** n`",
        ("import", "{", _) | ("{", "*", "}") => IMPORT,
        _ if here.name() == Some("use") => IMPORT,
        _ if here.name() == Some("elif") => "write `else if`",
        _ if here.name() == Some("switch") => "write `match value { 1 => { } else => { } }`",
        ("", "=", _) if matches!(before.name(), Some("color" | "render" | "origin" | "blend")) => {
            "a named argument takes a colon, as in `color: red`"
        }
        ("", "in", _) if after.is_name() => "to look for a value, write `xs.contains(x)`",
        ("=>", _, _) => "an arm's statements go between braces",
        ("=", "{", _) => "a value with named fields needs a `struct`, and is written `Name { x: 1 }`",
        ("**" | "&" | "|" | "^", "=", _) => "only `+ - * / %` combine with `=`: write `x = x ** y`",
        ("[" | ",", "...", _) => "to join two lists, write `xs.paste(xs.len, ys)`",
        ("try", "{", _) => "`try` takes one expression, and gives a result with `.ok`, `.value` and `.error`",
        ("?", "let" | "return" | ";" | "}", _) => {
            "a failure is passed on by hand: `if not r.ok { return error(r.error) }`"
        }
        (_, "match", _) if !here.starts_line => "`match` gives no value: assign or return in its arms",
        (_, ";", _) if spelling(input.peek(2)) == "]" => "start with `[]`, and `push` in a loop",
        (":" | "->", "[", _) | ("", "[", "]") => LIST_TYPE_HINT,
        ("let", "(", _) => "a condition unwraps one name, as in `if let pair = optional { }`",
        (_, "(", _) if before.name() == Some("Some") => "an optional is unwrapped by `if let v = optional { }`",
        (_, "&" | "," | ")", _) if [before, after].iter().any(|token| token.name() == Some("self")) => {
            "a method lists no receiver: inside it, the struct is `this`"
        }
        ("", "<", _) if spelling(input.behind(2)) == "fn" => {
            "a function has no type parameters: write one for each type"
        }
        _ if matches!(here.kind, TokenKind::Number(_))
            && (before.is_name() || matches!(spelling(before), ")" | "]"))
            && before.span.end == here.span.start =>
        {
            PAIR_INDEX_HINT
        }
        (_, "#", _) => "comments start with //",
        (_, "<", _) if matches!(before.name(), Some("Vec" | "Array" | "List")) => LIST_TYPE_HINT,
        (_, "<", _) if before.name() == Some("Option") => "an optional's type is written `T?`",
        ("(", "const" | "let", _) if input.peek(2).name() == Some("of") || spelling(input.peek(2)) == "in" => {
            "to walk a list, write `foreach x in xs { }`"
        }
        _ => return None,
    })
}

/// The error for a statement that begins with two names, such as `float x = 1`, `var x = 1` or `function f() {}`.
pub fn declaration_error(input: TokenCursor, word: &str) -> Problem {
    let span = input.current().span;
    let problem = Problem::new(Code::UnexpectedToken, span, format!("`{word}` does not begin a statement"));
    match (word, spelling(input.peek(2))) {
        ("impl", "{") => problem.help("methods are written inside the `struct`, where they have `this`"),
        ("class", "{") => problem.fix("it is called `struct` here", span, "struct"),
        (_, "(") => problem.fix("a function is declared with `fn`", span, "fn"),
        (_, "=" | ":") => problem.fix("a variable is declared with `let`", span, "let"),
        _ => problem.suggest(span, word, KEYWORDS),
    }
}
