//! Advice for syntax that people bring from other languages.

use super::input::Input;
use super::token::Kind;

/// For `pair.0`, which reads as a name and then the number `.0`.
pub const PAIR_PARTS: &str = "the parts of a pair are `.first` and `.rest`";

/// What was most likely meant, where the parser has stopped.
pub fn advice(input: Input) -> Option<&'static str> {
    const LAMBDA: &str = "a lambda is written like `(x: float) -> float { return x * 2 }`";
    const LIST: &str = "a list's type is written `list[T]`";
    const IMPORT: &str = "an import lists its names, as in `import shapes { circle, rect }`";
    let (before, here, after) = (input.last(), input.next(), input.peek(1));
    Some(match (before.symbol(), here.symbol(), after.symbol()) {
        (_, "state", next) if next != "{" && !matches!(before.symbol(), "let" | "const" | "fn") => {
            "the state is reached through a hook's parameter, as in `s.x`"
        }
        ("..", "=", _) => "a range that includes its end is written `a...b`",
        ("==" | "!=", "=", _) => "comparison is `==` and `!=`",
        (_, ":", ":") | (":", ":", _) => "a variant or a member follows a dot, as in `Tool.Pen`",
        ("(" | ",", "|" | "||", _) => LAMBDA,
        ("", "=>", _) if before.is_name() => LAMBDA,
        (_, "<<", _) => "`<<` only draws and prints; to shift a number, write `x * 2 ** n`",
        ("import", "{", _) | ("{", "*", "}") => IMPORT,
        _ if here.is_word("use") => IMPORT,
        _ if here.is_word("elif") => "write `else if`",
        _ if here.is_word("switch") => "write `match value { 1 => { } else => { } }`",
        ("", "=", _) if ["color", "render", "origin", "blend"].iter().any(|word| before.is_word(word)) => {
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
        (_, ";", _) if input.peek(2).symbol() == "]" => "start with `[]`, and `push` in a loop",
        (":" | "->", "[", _) | ("", "[", "]") => LIST,
        ("let", "(", _) => "a condition unwraps one name, as in `if let pair = optional { }`",
        (_, "(", _) if before.is_word("Some") => "an optional is unwrapped by `if let v = optional { }`",
        (_, "&" | "," | ")", _) if [before, after].iter().any(|token| token.is_word("self")) => {
            "a method lists no receiver: inside it, the struct is `this`"
        }
        ("", "<", _) if input.behind(2).symbol() == "fn" => {
            "a function has no type parameters: write one for each type"
        }
        _ if matches!(here.kind, Kind::Number(_))
            && (before.is_name() || matches!(before.symbol(), ")" | "]"))
            && before.span.end == here.span.start =>
        {
            PAIR_PARTS
        }
        (_, "#", _) => "comments start with //",
        (_, "<", _) if ["Vec", "Array", "List"].iter().any(|word| before.is_word(word)) => LIST,
        (_, "<", _) if before.is_word("Option") => "an optional's type is written `T?`",
        ("(", "const" | "let", _) if ["of", "in"].iter().any(|word| input.peek(2).spells(word)) => {
            "to walk a list, write `foreach x in xs { }`"
        }
        _ => return None,
    })
}
