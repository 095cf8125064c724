//! The lexer: characters to tokens.
//!
//! It always reaches the end of the text. What it cannot read is reported, and becomes an `Invalid` token, around which
//! the parser reports nothing more. Line breaks are not tokens: each token says whether it starts a line.

use std::borrow::Cow;
use std::sync::LazyLock;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while_m_n, take_while1};
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{not, opt, peek, recognize, value};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use strum::VariantArray;
use unicode_ident::{is_xid_continue, is_xid_start};

use super::ast::NumberForm;
use super::foreign_syntax;
use super::token::{Keyword, Punct, Terminal, Token, TokenKind};
use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::source::Span;

type LexResult<'s, T> = IResult<&'s str, T, ()>;

pub struct Lexed<'s> {
    /// The last is always `End`.
    pub tokens: Vec<Token<'s>>,
    pub problems: Vec<Problem>,
}

/// Splits text into tokens. `base` is the address of its first byte, which every span is offset by.
pub fn lex(text: &str, base: u32) -> Lexed<'_> {
    let lexed = Lexed { tokens: Vec::with_capacity(text.len() / 3), problems: Vec::new() };
    let mut lexer = Lexer { text, rest: text, base, lexed, interpolations: Vec::new() };
    if text.starts_with("#!") {
        lexer.take(take_till(|c| c == '\n'));
    }
    while !lexer.lexed.tokens.last().is_some_and(|token| matches!(token.kind, TokenKind::End)) {
        lexer.token();
    }
    lexer.lexed
}

struct Lexer<'s> {
    text: &'s str,
    /// The part of `text` that is still to be read.
    rest: &'s str,
    base: u32,
    lexed: Lexed<'s>,
    /// Each `${` that is open, innermost last.
    interpolations: Vec<Interpolation>,
}

struct Interpolation {
    /// The offset of the backtick that began its template string.
    template_start: usize,
    /// The braces that are open inside it. The next `}` ends it only if there are none.
    open_braces: usize,
}

impl<'s> Lexer<'s> {
    /// Runs a parser, and moves past what it matched.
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

    /// Records a problem, and gives the token that stands for the text which has it.
    fn report(&mut self, problem: Problem) -> TokenKind<'s> {
        if self.lexed.problems.len() <= limits::ERRORS_SHOWN {
            self.lexed.problems.push(problem);
        }
        TokenKind::Invalid
    }

    fn push(&mut self, kind: TokenKind<'s>, start: usize) {
        self.lexed.tokens.push(Token { kind, span: self.since(start), starts_line: false, comment: "" });
    }

    /// Reads one token, and the stretch of a template's text that follows it, if any.
    fn token(&mut self) {
        let (starts_line, comment) = self.trivia();
        let start = self.offset();
        let kind = self.rest.chars().next().map_or(TokenKind::End, |first| self.token_kind(first, start));
        let token = Token { kind, span: self.since(start), starts_line, comment };
        let punct = token.punct();
        self.lexed.tokens.push(token);
        if punct == Some(Punct::Backtick) {
            self.template_text(start);
        } else if let Some(interpolation) = self.interpolations.last_mut() {
            if punct == Some(Punct::OpenBrace) {
                interpolation.open_braces += 1;
            } else if punct == Some(Punct::CloseBrace) && interpolation.open_braces > 0 {
                interpolation.open_braces -= 1;
            } else if punct == Some(Punct::CloseBrace) {
                let template_start = interpolation.template_start;
                self.interpolations.pop();
                self.template_text(template_start);
            }
        }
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
                    let first_line = if comment.is_empty() { start } else { comment.start };
                    comment = first_line..self.offset();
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

    fn token_kind(&mut self, first: char, start: usize) -> TokenKind<'s> {
        if let Some(word) = self.take(word) {
            return match word.parse() {
                Ok(keyword) => TokenKind::Keyword(keyword),
                Err(_) => TokenKind::Name(word, word.parse().ok()),
            };
        }
        if let Some(digits) = self.take(hexadecimal) {
            let value = digits
                .chars()
                .filter_map(|digit| digit.to_digit(16))
                .fold(0.0, |high, low| high * 16.0 + f64::from(low));
            return self.number(value, NumberForm::Whole, start);
        }
        if let Some(digits) = self.take(number) {
            let form = if digits.contains(['.', 'e', 'E']) { NumberForm::Real } else { NumberForm::Whole };
            let digits = if digits.contains('_') { Cow::Owned(digits.replace('_', "")) } else { Cow::Borrowed(digits) };
            return digits.parse().map_or(TokenKind::Invalid, |value| self.number(value, form, start));
        }
        match first {
            '"' => self.string(start),
            '#' => self.color(start),
            _ => match punctuation(self.rest.as_bytes()) {
                Some(punct) => {
                    self.rest = &self.rest[punct.spelling().len()..];
                    if matches!(punct, Punct::EqualEqual | Punct::BangEqual) && self.take(char('=')).is_some() {
                        self.report(foreign_syntax::strict_comparison(punct, self.since(start)));
                    }
                    TokenKind::Punct(punct)
                }
                None => self.stray_character(first, start),
            },
        }
    }

    /// Reads the suffix of a number whose digits have been read.
    fn number(&mut self, value: f64, form: NumberForm, start: usize) -> TokenKind<'s> {
        let digits = &self.text[start..self.offset()];
        let Some(suffix) = self.take(word) else { return TokenKind::Number(value, form) };
        let problem =
            Problem::new(Code::InvalidToken, self.since(start), format!("`{digits}{suffix}` is not a number"));
        self.report(match suffix {
            "u" | "U" if form == NumberForm::Whole => return TokenKind::Number(value, NumberForm::Unsigned),
            "f" | "F" | "u" | "i" | "px" => {
                problem.fix("the only suffix is `u`, after a whole number", self.since(start), digits)
            }
            _ if digits == "0" && suffix.starts_with('x') => {
                problem.help("hexadecimal digits run from 0 to 9 and from a to f")
            }
            _ => problem.fix("to multiply, write `*`", self.since(start), format!("{digits} * {suffix}")),
        })
    }

    fn color(&mut self, start: usize) -> TokenKind<'s> {
        self.rest = &self.rest[1..];
        let digits = take_while::<_, _, ()>(is_xid_continue)(self.rest).map_or("", |(_, digits)| digits);
        // In a struct, `#let` and `#fn` begin a private member.
        if digits.is_empty() || matches!(digits.parse(), Ok(Keyword::Let | Keyword::Fn | Keyword::Const)) {
            return TokenKind::Punct(Punct::Hash);
        }
        self.rest = &self.rest[digits.len()..];
        let nibbles: Option<Vec<u8>> =
            digits.chars().map(|digit| digit.to_digit(16).map(|value| value as u8)).collect();
        let mut channels = [255; 4];
        match nibbles {
            Some(short) if matches!(short.len(), 3 | 4) => {
                for (channel, digit) in channels.iter_mut().zip(short) {
                    *channel = digit * 0x11;
                }
            }
            Some(long) if matches!(long.len(), 6 | 8) => {
                for (channel, digits) in channels.iter_mut().zip(long.chunks(2)) {
                    *channel = digits[0] * 16 + digits[1];
                }
            }
            _ => {
                let problem =
                    Problem::new(Code::InvalidToken, self.since(start), format!("`#{digits}` is not a colour"));
                if let Some(problem) = foreign_syntax::directive(digits, self.rest, self.since(start)) {
                    self.take(take_till(|c| c == '\n'));
                    return self.report(problem);
                }
                return self.report(problem.help("write #rgb, #rgba, #rrggbb or #rrggbbaa; comments start with //"));
            }
        }
        TokenKind::Color(channels)
    }

    fn string(&mut self, start: usize) -> TokenKind<'s> {
        self.rest = &self.rest[1..];
        let text = self.characters(|rest| rest.starts_with('"'));
        if self.take(char('"')).is_none() {
            self.unclosed(Code::UnterminatedString, "string", "\"", start);
            return TokenKind::Invalid;
        }
        TokenKind::Text(text)
    }

    /// Reads a template's text up to its next `${` or its end.
    fn template_text(&mut self, template_start: usize) {
        let start = self.offset();
        let text = self.characters(|rest| rest.starts_with('`') || rest.starts_with("${"));
        if !text.is_empty() {
            self.push(TokenKind::Text(text), start);
        }
        let start = self.offset();
        if self.take(tag(Punct::Backtick.spelling())).is_some() {
            self.push(TokenKind::Punct(Punct::Backtick), start);
        } else if self.take(tag(Punct::DollarBrace.spelling())).is_some() {
            self.interpolations.push(Interpolation { template_start, open_braces: 0 });
            self.push(TokenKind::Punct(Punct::DollarBrace), start);
        } else {
            self.unclosed(Code::UnterminatedString, "template string", "`", template_start);
        }
    }

    /// Reads text and resolves its escapes, until `ends` holds for what is left.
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
    fn stray_character(&mut self, found: char, start: usize) -> TokenKind<'s> {
        self.rest = &self.rest[found.len_utf8()..];
        // The character's name, and the operator that it looks like. A quote looks like none.
        let (name, meant) = match found {
            '“' | '”' | '„' => ("a curly quote", None),
            '‘' | '’' => ("a curly single quote", None),
            '\'' => ("a single quote", None),
            '−' => ("a Unicode minus sign", Some(Punct::Minus)),
            '–' | '—' => ("a dash", Some(Punct::Minus)),
            '×' => ("a multiplication sign", Some(Punct::Star)),
            '÷' => ("a division sign", Some(Punct::Slash)),
            '…' => ("an ellipsis", Some(Punct::DotDotDot)),
            '≤' => ("a less-or-equal sign", Some(Punct::LessEqual)),
            '≥' => ("a greater-or-equal sign", Some(Punct::GreaterEqual)),
            '≠' => ("a not-equal sign", Some(Punct::BangEqual)),
            '→' => ("an arrow", Some(Punct::Arrow)),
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
        if let Some(punct) = meant {
            let spelling = punct.spelling();
            self.report(problem.fix(format!("write `{spelling}` instead"), self.since(start), spelling));
            return TokenKind::Punct(punct);
        }
        let is_quote = |c| "\"“”„‘’'".contains(c);
        let quoted = self.take((take_till(|c| is_quote(c) || c == '\n'), satisfy(is_quote)));
        let replacement = quoted.map_or("\"".into(), |(text, _)| format!("\"{text}\""));
        let invalid =
            self.report(problem.fix("strings take straight double quotes: `\"`", self.since(start), replacement));
        quoted.map_or(invalid, |(text, _)| TokenKind::Text(text.into()))
    }
}

/// White space, and the invisible characters that come along when code is pasted from a page.
fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{2060}' | '\u{1a}')
}

fn word(text: &str) -> LexResult<'_, &str> {
    recognize((satisfy(|c| c == '_' || is_xid_start(c)), take_while(is_xid_continue))).parse(text)
}

/// `1.` and `1.e3` are numbers, as in GLSL, but `0..9` is a range and `1.x` a field.
fn number(text: &str) -> LexResult<'_, &str> {
    let digits = || (digit1, take_while(|c: char| c.is_ascii_digit() || c == '_'));
    let fraction = || recognize((char('.'), digits()));
    let exponent = || (one_of("eE"), opt(one_of("+-")), take_while1(|c: char| c.is_ascii_digit()));
    let bare_dot =
        recognize((char('.'), alt((value((), peek(exponent())), not(satisfy(|c| c == '.' || is_xid_continue(c)))))));
    let with_whole_part = recognize((digits(), opt(alt((fraction(), bare_dot)))));
    recognize((alt((with_whole_part, fraction())), opt(exponent()))).parse(text)
}

/// The digits of `0xff`.
fn hexadecimal(text: &str) -> LexResult<'_, &str> {
    let digits = (satisfy(|c| c.is_ascii_hexdigit()), take_while(|c: char| c.is_ascii_hexdigit() || c == '_'));
    preceded((char('0'), one_of("xX")), recognize(digits)).parse(text)
}

fn escape(text: &str) -> LexResult<'_, char> {
    let hex = take_while_m_n(1, 6, |c: char| c.is_ascii_hexdigit());
    let unicode =
        delimited(tag("u{"), hex, char('}')).map_opt(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?));
    let letter = alt((value('\n', char('n')), value('\t', char('t')), value('\r', char('r'))));
    preceded(char('\\'), alt((letter, one_of("\"\\`$'"), unicode))).parse(text)
}

/// The punctuation that begins with each ASCII character, longest first.
static PUNCTUATION_BY_FIRST_BYTE: LazyLock<[Vec<Punct>; 128]> = LazyLock::new(|| {
    let mut table = [const { Vec::new() }; 128];
    for &punct in Punct::VARIANTS.iter().filter(|punct| **punct != Punct::DollarBrace) {
        let candidates: &mut Vec<Punct> = &mut table[usize::from(punct.spelling().as_bytes()[0])];
        let place = candidates.partition_point(|other| other.spelling().len() >= punct.spelling().len());
        candidates.insert(place, punct);
    }
    table
});

/// The longest punctuation that the text begins with.
fn punctuation(text: &[u8]) -> Option<Punct> {
    // `a ?.5 : 1` is a conditional, not an optional field.
    if let [b'?', b'.', b'0'..=b'9', ..] = text {
        return Some(Punct::Question);
    }
    let candidates = PUNCTUATION_BY_FIRST_BYTE.get(usize::from(*text.first()?))?;
    candidates.iter().copied().find(|punct| text.starts_with(punct.spelling().as_bytes()))
}

#[cfg(test)]
mod tests;
