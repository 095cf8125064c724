//! Characters to tokens.

use std::borrow::Cow;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while_m_n, take_while1};
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{not, opt, peek, recognize, value};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use unicode_ident::{is_xid_continue, is_xid_start};

use super::token::{KEYWORDS, Kind, Token};
use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::source::Span;

type Lex<'s, T> = IResult<&'s str, T, ()>;

pub struct Lexed<'s> {
    /// The last is always `End`.
    pub tokens: Vec<Token<'s>>,
    pub problems: Vec<Problem>,
}

pub fn lex(text: &str, base: u32) -> Lexed<'_> {
    let lexed = Lexed { tokens: Vec::with_capacity(text.len() / 3), problems: Vec::new() };
    let mut lexer = Lexer { text, rest: text, base, lexed, templates: Vec::new() };
    if text.starts_with("#!") {
        lexer.take(take_till(|c| c == '\n'));
    }
    while lexer.token() {}
    lexer.lexed
}

struct Lexer<'s> {
    text: &'s str,
    rest: &'s str,
    base: u32,
    lexed: Lexed<'s>,
    /// For each `${` that is open: where its template began, and the braces open inside it.
    templates: Vec<(usize, usize)>,
}

impl<'s> Lexer<'s> {
    fn take<T>(&mut self, mut parser: impl Parser<&'s str, Output = T, Error = ()>) -> Option<T> {
        let (rest, value) = parser.parse(self.rest).ok()?;
        self.rest = rest;
        Some(value)
    }

    fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn span(&self, start: usize, end: usize) -> Span {
        Span { start: self.base + start as u32, end: self.base + end as u32 }
    }

    fn since(&self, start: usize) -> Span {
        self.span(start, self.offset())
    }

    fn report(&mut self, problem: Problem) -> Kind<'s> {
        if self.lexed.problems.len() <= limits::ERRORS_SHOWN {
            self.lexed.problems.push(problem);
        }
        Kind::Invalid
    }

    fn push(&mut self, kind: Kind<'s>, start: usize) {
        self.lexed.tokens.push(Token { kind, span: self.since(start), starts_line: false, comment: "" });
    }

    /// Reads one token, or one stretch of a template. False at the end.
    fn token(&mut self) -> bool {
        let (starts_line, comment) = self.trivia();
        let start = self.offset();
        let kind = self.rest.chars().next().map_or(Kind::End, |first| self.kind(first, start));
        let (symbol, more) = (if let Kind::Symbol(symbol) = kind { symbol } else { "" }, kind != Kind::End);
        self.lexed.tokens.push(Token { kind, span: self.since(start), starts_line, comment });
        match (symbol, self.templates.last_mut()) {
            ("`", _) => self.template_text(start),
            ("{", Some((_, braces))) => *braces += 1,
            ("}", Some(&mut (opening, 0))) => {
                self.templates.pop();
                self.template_text(opening);
            }
            ("}", Some((_, braces))) => *braces -= 1,
            _ => {}
        }
        more
    }

    /// Skips space and comments. Gives whether a line began, and the `//` lines that end right above.
    fn trivia(&mut self) -> (bool, &'s str) {
        let mut starts_line = self.lexed.tokens.is_empty();
        let mut comment = 0..0;
        loop {
            let space = self.take(take_while(is_space)).unwrap_or("");
            let breaks = space.bytes().filter(|byte| *byte == b'\n').count();
            starts_line |= breaks > 0;
            if breaks > 1 {
                comment = 0..0;
            }
            let start = self.offset();
            if self.take((tag("//"), take_till(|c| c == '\n'))).is_some() {
                if starts_line {
                    comment = if comment.is_empty() { start } else { comment.start }..self.offset();
                }
            } else if self.rest.starts_with("/*") {
                comment = 0..0;
                match self.take(delimited(tag("/*"), take_until("*/"), tag("*/"))) {
                    Some(inside) => starts_line |= inside.contains('\n'),
                    None => self.unclosed(Code::UnterminatedComment, "comment", "*/", start),
                }
            } else {
                return (starts_line, &self.text[comment]);
            }
        }
    }

    /// Reports something that runs to the end of the file, and skips it.
    fn unclosed(&mut self, code: Code, what: &str, closer: &str, start: usize) {
        let problem =
            Problem::new(code, self.span(start, start + closer.len()), format!("this {what} is never closed"));
        let kind = self.report(problem.label("it starts here").help(format!("end it with {closer}")));
        self.rest = "";
        self.push(kind, start);
    }

    fn kind(&mut self, first: char, start: usize) -> Kind<'s> {
        if let Some(word) = self.take(word) {
            return KEYWORDS
                .iter()
                .find(|keyword| **keyword == word)
                .map_or(Kind::Name(word), |word| Kind::Symbol(word));
        }
        if let Some(digits) = self.take(number) {
            return self.number(digits, start);
        }
        match first {
            '"' => self.string(start),
            '#' => self.color(start),
            _ => match punctuation(self.rest.as_bytes()) {
                Some(symbol) => {
                    self.rest = &self.rest[symbol.len()..];
                    Kind::Symbol(symbol)
                }
                None => self.stray(first, start),
            },
        }
    }

    fn number(&mut self, digits: &str, start: usize) -> Kind<'s> {
        let digits = if digits.contains('_') { Cow::Owned(digits.replace('_', "")) } else { Cow::Borrowed(digits) };
        let Some(suffix) = self.take(word) else { return digits.parse().map_or(Kind::Invalid, Kind::Number) };
        let problem =
            Problem::new(Code::InvalidToken, self.since(start), format!("`{digits}{suffix}` is not a number"));
        self.report(match suffix {
            "f" | "u" | "i" | "px" => problem.fix("numbers have no suffix", self.since(start), digits),
            _ if digits == "0" && suffix.starts_with('x') => {
                problem.help("numbers are decimal, and colours start with #")
            }
            _ => problem.fix("to multiply, write `*`", self.since(start), format!("{digits} * {suffix}")),
        })
    }

    fn color(&mut self, start: usize) -> Kind<'s> {
        self.rest = &self.rest[1..];
        let digits = take_while::<_, _, ()>(is_xid_continue)(self.rest).map_or("", |(_, digits)| digits);
        if matches!(digits, "let" | "fn" | "const" | "") {
            return Kind::Symbol("#");
        }
        self.rest = &self.rest[digits.len()..];
        let nibbles: Option<Vec<u8>> =
            digits.chars().map(|digit| digit.to_digit(16).map(|value| value as u8)).collect();
        let mut channels = [255; 4];
        match nibbles {
            Some(short) if short.len() == 3 => {
                channels.iter_mut().zip(short).for_each(|(out, digit)| *out = digit * 17)
            }
            Some(long) if matches!(long.len(), 6 | 8) => {
                channels.iter_mut().zip(long.chunks(2)).for_each(|(out, digits)| *out = digits[0] * 16 + digits[1]);
            }
            _ => {
                let problem =
                    Problem::new(Code::InvalidToken, self.since(start), format!("`#{digits}` is not a colour"));
                if digits == "define" {
                    self.take(take_till(|c| c == '\n'));
                    return self.report(problem.help("there are no macros: write `const N = 4`, or a function"));
                }
                return self.report(problem.help("write #rgb, #rrggbb or #rrggbbaa; comments start with //"));
            }
        }
        Kind::Color(channels)
    }

    fn string(&mut self, start: usize) -> Kind<'s> {
        self.rest = &self.rest[1..];
        let text = self.characters(|rest| rest.starts_with('"'));
        if self.take(char('"')).is_none() {
            self.unclosed(Code::UnterminatedString, "string", "\"", start);
            return Kind::Invalid;
        }
        Kind::Text(text)
    }

    /// Reads a template's text up to its next `${` or its end.
    fn template_text(&mut self, opening: usize) {
        let start = self.offset();
        let text = self.characters(|rest| rest.starts_with('`') || rest.starts_with("${"));
        if !text.is_empty() {
            self.push(Kind::Text(text), start);
        }
        let start = self.offset();
        match self.take(alt((value("`", tag("`")), value("${", tag("${"))))) {
            Some(symbol) => {
                self.templates.extend((symbol == "${").then_some((opening, 0)));
                self.push(Kind::Symbol(symbol), start);
            }
            None => self.unclosed(Code::UnterminatedString, "template string", "`", opening),
        }
    }

    fn characters(&mut self, ends: impl Fn(&str) -> bool) -> Cow<'s, str> {
        let mut text = Cow::Borrowed("");
        loop {
            text += self.take(take_till(|c| matches!(c, '"' | '`' | '$' | '\\'))).unwrap_or("");
            let start = self.offset();
            if self.rest.is_empty() || ends(self.rest) {
                return text;
            } else if let Some(character) = self.take(alt((escape, one_of("\"`$")))) {
                text.to_mut().push(character);
            } else {
                let written = self.take(recognize((char('\\'), opt(satisfy(|c| c != '\n'))))).unwrap_or("");
                let problem =
                    Problem::new(Code::UnknownEscape, self.since(start), format!("`{written}` is not an escape"));
                self.report(problem.help(r#"the escapes are \n, \t, \", \\ and \u{e9}; write \\ for a backslash"#));
            }
        }
    }

    /// Reports a character that means nothing here. A look-alike is read as what was meant.
    fn stray(&mut self, found: char, start: usize) -> Kind<'s> {
        self.rest = &self.rest[found.len_utf8()..];
        let (name, meant) = match found {
            '“' | '”' | '„' => ("a curly quote", "\""),
            '‘' | '’' => ("a curly single quote", "\""),
            '\'' => ("a single quote", "\""),
            '−' => ("a Unicode minus sign", "-"),
            '–' | '—' => ("a dash", "-"),
            '×' => ("a multiplication sign", "*"),
            '÷' => ("a division sign", "/"),
            '…' => ("an ellipsis", "..."),
            '≤' => ("a less-or-equal sign", "<="),
            '≥' => ("a greater-or-equal sign", ">="),
            '≠' => ("a not-equal sign", "!="),
            '→' => ("an arrow", "->"),
            _ => {
                let span = self.since(start);
                self.take(take_while(|c| c == found));
                let message = format!("unexpected character `{}` (U+{:04X})", found.escape_debug(), u32::from(found));
                return self.report(Problem::new(Code::InvalidToken, span, message));
            }
        };
        let problem = Problem::new(
            Code::InvalidToken,
            self.since(start),
            format!("`{found}` is {name} (U+{:04X})", u32::from(found)),
        );
        if meant != "\"" {
            self.report(problem.fix(format!("write `{meant}` instead"), self.since(start), meant));
            return Kind::Symbol(meant);
        }
        let is_quote = |c| "\"“”„‘’'".contains(c);
        let quoted = self.take((take_till(|c| is_quote(c) || c == '\n'), satisfy(is_quote)));
        let replacement = quoted.map_or("\"".into(), |(text, _)| format!("\"{text}\""));
        self.report(problem.fix("strings take straight double quotes: `\"`", self.since(start), replacement))
    }
}

/// Also the invisible characters that come along when code is pasted from a page.
fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{2060}' | '\u{1a}')
}

fn word(text: &str) -> Lex<'_, &str> {
    recognize((satisfy(|c| c == '_' || is_xid_start(c)), take_while(is_xid_continue))).parse(text)
}

/// `1.` and `1.e3` are numbers, as in GLSL, but `0..9` is a range and `1.x` a field.
fn number(text: &str) -> Lex<'_, &str> {
    let digits = || (digit1, take_while(|c: char| c.is_ascii_digit() || c == '_'));
    let fraction = || recognize((char('.'), digits()));
    let exponent = || (one_of("eE"), opt(one_of("+-")), take_while1(|c: char| c.is_ascii_digit()));
    let bare_dot =
        recognize((char('.'), alt((value((), peek(exponent())), not(satisfy(|c| c == '.' || is_xid_continue(c)))))));
    recognize((alt((recognize((digits(), opt(alt((fraction(), bare_dot))))), fraction())), opt(exponent()))).parse(text)
}

fn escape(text: &str) -> Lex<'_, char> {
    let hex = take_while_m_n(1, 6, |c: char| c.is_ascii_hexdigit());
    let unicode =
        delimited(tag("u{"), hex, char('}')).map_opt(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?));
    let letter = alt((value('\n', char('n')), value('\t', char('t')), value('\r', char('r'))));
    preceded(char('\\'), alt((letter, one_of("\"\\`$'"), unicode))).parse(text)
}

fn punctuation(text: &[u8]) -> Option<&'static str> {
    let candidates: &[&str] = match text {
        // `a ?.5 : 1` is a choice, not an optional field.
        [b'?', b'.', b'0'..=b'9', ..] => &["?"],
        [b'?', ..] => &["??", "?.", "?"],
        [b'.', ..] => &["...", "..", "."],
        [b'+', ..] => &["++", "+=", "+"],
        [b'-', ..] => &["--", "-=", "->", "-"],
        [b'*', ..] => &["**", "*=", "*"],
        [b'=', ..] => &["==", "=>", "="],
        [b'<' | b'>', ..] => &["<<", "<=", "<", ">=", ">"],
        [b'/' | b'%' | b'!', ..] => &["/=", "/", "%=", "%", "!=", "!"],
        [b'&' | b'|' | b'^', ..] => &["&&", "&", "||", "|", "^"],
        _ => &["(", ")", ",", "{", "}", ":", "[", "]", ";", "@", "`"],
    };
    candidates.iter().copied().find(|symbol| text.starts_with(symbol.as_bytes()))
}
