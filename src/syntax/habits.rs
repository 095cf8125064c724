//! Advice for syntax that people bring from other languages.

use super::input::Input;

/// What was most likely meant, where the parser has stopped.
pub fn advice(input: Input) -> Option<&'static str> {
    const LAMBDA: &str = "a lambda is written like `(x: float) -> float { return x * 2 }`";
    const IMPORT: &str = "an import lists its names, as in `import shapes { circle, rect }`";
    let (before, here, after) = (input.last(), input.next(), input.peek(1));
    Some(match (before.symbol(), here.symbol(), after.symbol()) {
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
        (_, "#", _) => "comments start with //",
        (_, "<", _) if ["Vec", "Array", "List"].iter().any(|word| before.is_word(word)) => {
            "a list's type is written `list[T]`"
        }
        (_, "<", _) if before.is_word("Option") => "an optional's type is written `T?`",
        ("(", "const" | "let", _) if ["of", "in"].iter().any(|word| input.peek(2).spells(word)) => {
            "to walk a list, write `foreach x in xs { }`"
        }
        _ => return None,
    })
}
