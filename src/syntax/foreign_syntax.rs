//! Hints for syntax that people bring from other languages. They only add to an error, and never change what is
//! accepted. Where the meaning is plain, the parser reports the error and reads on as if it were mended, so that it
//! hides no other.
//!
//! These are tables of what a user might have typed, so they are written as text and not as tokens.

use super::cursor::TokenCursor;
use super::token::{Contextual, KEYWORDS, Keyword, Punct, Terminal, Token, TokenKind};
use crate::diagnostic::{Code, Problem};
use crate::source::Span;

/// The hint for `pair.0`, which reads as a name and then the number `.0`.
pub const PAIR_INDEX_HINT: &str = "the parts of a pair are `.first` and `.rest`";

pub const LIST_TYPE_HINT: &str = "a list's type is written `list[T]`";

const STRUCT_HINT: &str = "a struct lists its fields, as in `let pos: vec2`, begins each method with `fn`, and is made \
    by `Ball { pos: p }`, with no constructor";

const NEW_HINT: &str =
    "there is no `new`: a struct is made with braces, as in `Ball { pos: p }`, and a list with `[0; 8]`";

/// The spelling of a keyword or of punctuation. It is empty for any other token.
fn spelling(token: &Token) -> &'static str {
    token.keyword().map(Terminal::spelling).or(token.punct().map(Terminal::spelling)).unwrap_or("")
}

/// What was most likely meant, judging by the tokens around the place where the parser has stopped.
pub fn hint(input: TokenCursor) -> Option<&'static str> {
    const LAMBDA: &str = "a lambda is written like `x => x * 2`";
    const IMPORT: &str = "an import lists its names, as in `import shapes { circle, rect }`";
    let before = input.previous();
    let here = input.current();
    let after = input.peek(1);
    Some(match (spelling(before), spelling(here), spelling(after)) {
        (_, "state", next) if next != "{" && !matches!(spelling(before), "let" | "const" | "fn") => {
            "the state is reached through a hook's parameter, as in `s.x`"
        }
        ("..", "=", _) => "a range that includes its end is written `a...b`",

        (_, ":", ":") | (":", ":", _) => "a variant or a member follows a dot, as in `Tool.Pen`",
        ("(" | ",", "|" | "||", _) => LAMBDA,
        (_, "=>", _) if input.before_block => "a lambda in the head of a statement goes between parentheses",
        ("import", "{", _) | ("{", "*", "}") => IMPORT,
        _ if here.name() == Some("use") => IMPORT,
        _ if before.name() == Some("new") && here.is_name() => NEW_HINT,
        ("let" | "const", "[" | "{", _) => {
            "only a pair is unpacked, as in `let (a, b) = (1, 2)`: read other parts one by one"
        }
        _ if here.name() == Some("elif") => "write `else if`",
        _ if here.name() == Some("switch") => "write `match value { 1 => { } else => { } }`",
        ("", "=", _) if matches!(before.name(), Some("color" | "render" | "origin" | "blend")) => {
            "a named argument takes a colon, as in `color: red`"
        }
        ("", "in", _) if after.is_name() => "to look for a value, write `xs.contains(x)`",
        ("=>", _, _) => "statements after `=>` go between braces",
        ("=", "{", _) => "a `struct` is written `Name { x: 1 }`, and a dictionary `[\"x\": 1]`",
        ("**", "=", _) => "`**` does not combine with `=`: write `x = x ** y`",
        ("(" | "," | "=" | "?" | ":" | "return", "+", _) => "a positive number has no sign: leave out the `+`",
        ("^", "^", _) => "two conditions differ when `a != b`",
        ("[" | ",", "...", _) => "to join two lists, write `xs.paste(xs.len, ys)`",
        ("try", "{", _) => "`try` takes one expression, and gives a result with `.ok`, `.value` and `.error`",
        ("?", "let" | "return" | ";" | "}", _) => {
            "a failure is passed on by hand: `if not r.ok { return error(r.error) }`"
        }
        (_, "match", _) if !here.starts_line => "`match` gives no value: assign or return in its arms",

        (":" | "->", "[", _) | ("", "[", "]") => LIST_TYPE_HINT,
        ("let", "(", _) => "a condition unwraps one name, as in `if let pair = optional { }`",
        (_, "(", _) if before.name() == Some("Some") => "an optional is unwrapped by `if let v = optional { }`",
        (_, "&" | "," | ")", _) if [before, after].iter().any(|token| token.name() == Some("self")) => {
            "a method lists no receiver: inside it, the struct is `this`"
        }
        ("", "<", _) if spelling(input.behind(2)) == "fn" => {
            "a function has no type parameters: write one for each type"
        }
        _ if matches!(here.kind, TokenKind::Number(..))
            && (before.is_name() || matches!(spelling(before), ")" | "]"))
            && before.span.end == here.span.start =>
        {
            PAIR_INDEX_HINT
        }

        (_, "#", _) => "comments start with //",
        (_, "<", _) if matches!(before.name(), Some("Vec" | "Array" | "List")) => LIST_TYPE_HINT,
        (_, "<", _) if before.name() == Some("Option") => "an optional's type is written `T?`",
        ("(", "const" | "let", _) if input.peek(2).name() == Some("of") || spelling(input.peek(2)) == "in" => {
            "to walk a list, write `for x in xs { }`"
        }
        _ => return None,
    })
}

/// The error for a statement that begins with two names, such as `float x = 1`, `var x = 1` or `function f() {}`.
pub fn declaration_error(input: TokenCursor, word: &str) -> Problem {
    let span = input.current().span;
    let problem = Problem::new(Code::UnexpectedToken, span, format!("`{word}` does not begin a statement"));
    let name = input.peek(1).name().unwrap_or_default();
    let both_words = span.to(input.peek(1).span);
    match (word, spelling(input.peek(2))) {
        _ if word == "precision" => problem.help("leave it out: GPU code always computes in f32"),
        _ if word == "uniform" => {
            problem.help("a value that is set from outside is a `param`, as in `param speed = 1`")
        }
        (_, "(") if is_glsl_type(word) => {
            let result = if word == "void" { String::new() } else { format!(" -> {word}") };
            problem.help(format!("a function is written `fn {name}(x: float){result} {{ }}`"))
        }
        (_, "=") if matches!(word, "int" | "uint") => {
            problem.fix("a variable is declared with `let`", both_words, format!("let {name}: {word}"))
        }
        (_, ";") if is_glsl_type(word) && word != "void" => {
            let zero = match word {
                "float" => "0".into(),
                "bool" => "false".into(),
                _ => format!("{word}(0)"),
            };
            problem.fix(
                "a variable is declared with `let`, and needs a first value",
                both_words,
                format!("let {name} = {zero}"),
            )
        }
        (_, ",") if is_glsl_type(word) => {
            problem.help(format!("each variable has its own `let` and a first value: `let {name} = ...`"))
        }
        (_, "[") if is_glsl_type(word) => {
            problem.help(format!("an array is a list: `let {name} = [a, b, c]`, or `[value; count]`"))
        }
        ("impl", "{") => problem.help("methods are written inside the `struct`, where they have `this`"),
        ("class", "{") => problem.fix(format!("it is called `struct` here; {STRUCT_HINT}"), span, "struct"),
        ("class", _) => problem.help("it is called `struct` here, and extends no other: hold that one in a field"),
        ("new", _) => problem.help("there is no `new`: a struct is made with braces, as in `Ball { pos: p }`"),
        (_, "(") => problem.fix("a function is declared with `fn`", span, "fn"),
        (_, "=" | ":") => problem.fix("a variable is declared with `let`", span, "let"),
        _ => problem.suggest(span, word, KEYWORDS),
    }
}

/// The error for `===` or `!==`.
pub fn strict_comparison(meant: Punct, span: Span) -> Problem {
    let meant = meant.spelling();
    Problem::new(Code::UnexpectedToken, span, format!("there is no `{meant}=`")).fix(
        "comparison is `==` and `!=`",
        span,
        meant,
    )
}

/// Whether this word and a name come next. At the start of a statement, no valid text does that.
pub fn begins_declaration(input: TokenCursor, word: &str) -> bool {
    let name = input.peek(1);
    input.current().name() == Some(word) && name.is_name() && !name.starts_line && !name.is(Contextual::Is)
}

/// Whether `new Class` comes next, between brackets. Elsewhere it reads as two statements, which the checker reports.
pub fn begins_new(input: TokenCursor) -> bool {
    begins_declaration(input, "new")
        && matches!(spelling(input.previous()), "(" | "[" | ",")
        && input.peek(1).name().is_some_and(|class| class == "p5" || class.starts_with(char::is_uppercase))
}

pub fn new_error(input: TokenCursor) -> Problem {
    Problem::new(Code::UnexpectedToken, input.current().span, "`new` does not make a value").help(NEW_HINT)
}

/// Whether the comma that comes next adds a variable to a declaration, as in `let a = 1, b = 2`.
pub fn continues_declaration(input: TokenCursor) -> bool {
    if !input.is(Punct::Comma) || !input.peek(1).is_name() {
        return false;
    }
    for count in 1..=input.position() {
        let token = input.behind(count);
        if matches!(spelling(token), "let" | "const") || token.name() == Some("var") {
            return matches!(spelling(input.peek(2)), "=" | "," | ";" | ":") || input.peek(2).starts_line;
        }
        if token.is(Punct::Semicolon) || token.starts_line && !input.behind(count + 1).is(Punct::Comma) {
            break;
        }
    }
    false
}

/// Reads the head of `for (let x of xs)` or the like up to its list, from after the `for`. It gives the positions of
/// the name and of the list.
pub fn foreach_head(input: TokenCursor) -> Option<(TokenCursor, TokenCursor)> {
    let inside = input.skip_if(input.is(Punct::OpenParen));
    let declares = matches!(spelling(inside.current()), "let" | "const")
        || inside.current().name() == Some("var") && inside.peek(2).name() == Some("of");
    let name = inside.skip_if(declares);
    // With a declaration, JavaScript's `in` gives indexes, so its meaning is another.
    let is_foreign =
        name.peek(1).name() == Some("of") || input.is(Punct::OpenParen) && !declares && name.peek(1).is(Keyword::In);
    (name.current().is_name() && is_foreign).then(|| (name, name.skip(2)))
}

fn is_glsl_type(word: &str) -> bool {
    let family = word.strip_suffix(['2', '3', '4']);
    matches!(word, "void" | "bool" | "float" | "int" | "uint")
        || matches!(family, Some("vec" | "ivec" | "uvec" | "mat"))
}

/// The error for `const float x`, if a type and a name come next.
pub fn typed_binding_error(input: TokenCursor) -> Option<Problem> {
    let ty = input.current().name().filter(|word| is_glsl_type(word))?;
    let name = input.peek(1).name().filter(|_| !input.peek(1).starts_line)?;
    let span = input.current().span.to(input.peek(1).span);
    let problem = Problem::new(Code::UnexpectedToken, span, format!("the type of `{name}` stands before it"));
    Some(problem.fix("the type follows the name", span, format!("{name}: {ty}")))
}

/// The error for a struct's member that is written as in JavaScript or GLSL, such as `show() {}` or `vec3 from;`.
pub fn member_error(input: TokenCursor) -> Option<Problem> {
    let ty = input.current().name()?;
    if input.peek(1).is(Punct::OpenParen) {
        let span = input.current().span;
        return Some(if ty == "constructor" {
            Problem::new(Code::UnexpectedToken, span, "a struct has no constructor").help(STRUCT_HINT)
        } else {
            let problem = Problem::new(Code::MissingToken, span, format!("the method `{ty}` lacks its keyword"));
            problem.fix("a method is declared with `fn`", Span { end: span.start, ..span }, "fn ")
        });
    }
    let name = input.peek(1).name().filter(|_| !input.peek(1).starts_line)?;
    let span = input.current().span.to(input.peek(1).span);
    let problem = Problem::new(Code::UnexpectedToken, span, format!("the type of `{name}` stands before it"));
    Some(problem.fix("the type follows the name", span, format!("let {name}: {ty}")))
}

/// The error for a parameter that is written as in GLSL, such as `vec2 p` or `out float d`.
pub fn parameter_error(input: TokenCursor) -> Option<Problem> {
    let is_inout = input.is(Keyword::Out) || input.is(Contextual::Inout) && input.peek(1).is_name();
    let has_qualifier = is_inout || input.is(Keyword::In) || input.is(Keyword::Const);
    let first = input.skip_if(has_qualifier);
    let marker = if is_inout { "inout " } else { "" };
    let word = first.current().name()?;
    if let Some(name) = first.peek(1).name() {
        let problem =
            Problem::new(Code::MissingToken, first.current().span, format!("the parameter `{word}` needs a type"));
        let span = input.current().span.to(first.peek(1).span);
        return Some(problem.fix("the type follows the name", span, format!("{marker}{name}: {word}")));
    }
    (has_qualifier && !input.is(Contextual::Inout) && first.peek(1).is(Punct::Colon)).then(|| {
        let span = Span { end: first.current().span.start, ..input.current().span };
        input.unexpected(Code::UnexpectedToken, "a parameter").fix(
            "a parameter is a copy, unless it is `inout`",
            span,
            marker,
        )
    })
}

/// The error for a line of the C preprocessor. `word` follows its `#`, which `span` covers too, and `rest` follows
/// that.
pub fn directive(word: &str, rest: &str, span: Span) -> Option<Problem> {
    let problem = Problem::new(Code::InvalidToken, span, format!("there is no preprocessor, so no `#{word}`"));
    Some(match word {
        "define" => {
            let after_space = rest.trim_start_matches([' ', '\t']);
            let after_name = after_space.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
            let name = &after_space[..after_space.len() - after_name.len()];
            let has_value = after_name.lines().next().is_some_and(|value| !value.trim().is_empty());
            if after_name.starts_with('(') || name.is_empty() {
                problem.help("write a function: `fn name(x: float) -> float { return x * 2 }`")
            } else {
                let span = Span { end: span.end + (rest.len() - after_name.len()) as u32, ..span };
                problem.fix("write a constant", span, format!("const {name} ={}", if has_value { "" } else { " true" }))
            }
        }
        "if" | "ifdef" | "ifndef" | "elif" | "else" | "endif" => {
            problem.help("write an `if` on a `const`, which costs nothing")
        }
        "include" => problem.help("write `import \"file.rustle\" { name }`"),
        "version" | "extension" | "pragma" | "undef" => problem.help("leave it out"),
        _ => return None,
    })
}
