//! The parser's input, which is a cursor into the tokens, and the small parsers that the grammar is built from.

use std::cell::{Cell, RefCell};

use nom::error::{ErrorKind, ParseError};
use nom::{IResult, Parser};

use super::ast::Ident;
use super::token::{Keyword, Punct, Terminal, Token, TokenKind};
use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::source::Span;

/// The problems of one file. Every copy of the cursor reports to the same log.
pub struct ErrorLog {
    problems: RefCell<Vec<Problem>>,
    /// A limit was passed, so nothing more is read or reported.
    gave_up: Cell<bool>,
    /// Something was named `state`, and that was reported. Its uses are then read as a name.
    has_named_state: Cell<bool>,
}

impl ErrorLog {
    pub fn new(problems: Vec<Problem>) -> Self {
        ErrorLog { problems: RefCell::new(problems), gave_up: Cell::new(false), has_named_state: Cell::new(false) }
    }

    pub fn into_problems(self) -> Vec<Problem> {
        self.problems.into_inner()
    }
}

/// A position in the tokens. A parser takes one, and gives back the position after what it read.
#[derive(Clone, Copy)]
pub struct TokenCursor<'t> {
    tokens: &'t [Token<'t>],
    errors: &'t ErrorLog,
    position: u32,
    /// The levels of nesting that are open here.
    depth: u16,
    /// In the head of an `if`, a loop or a `match`, outside any bracket: a `{` here begins the body, and a `=>` an arm.
    pub before_block: bool,
    /// In an `out` or a `console` statement, outside any bracket: a `<<` here begins the next operand.
    pub in_stream: bool,
}

/// The position at which a parser stopped. In a `nom::Err::Error`, the rule does not begin there and another may be
/// tried. In a `Failure`, the text is wrong and the problem has been reported.
pub struct ParseStop(pub u32);

impl<'t> ParseError<TokenCursor<'t>> for ParseStop {
    fn from_error_kind(input: TokenCursor<'t>, _: ErrorKind) -> Self {
        ParseStop(input.position)
    }

    fn append(_: TokenCursor<'t>, _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub type ParseResult<'t, T> = IResult<TokenCursor<'t>, T, ParseStop>;

/// Any nom parser over tokens.
pub trait TokenParser<'t, T>: Parser<TokenCursor<'t>, Output = T, Error = ParseStop> {}
impl<'t, T, P: Parser<TokenCursor<'t>, Output = T, Error = ParseStop>> TokenParser<'t, T> for P {}

impl<'t> TokenCursor<'t> {
    pub fn new(tokens: &'t [Token<'t>], errors: &'t ErrorLog) -> Self {
        TokenCursor { tokens, errors, position: 0, depth: 0, before_block: false, in_stream: false }
    }

    /// A token after the current one. Past the end, it is the `End` token.
    pub fn peek(self, ahead: usize) -> &'t Token<'t> {
        &self.tokens[(self.position as usize + ahead).min(self.tokens.len() - 1)]
    }

    pub fn current(self) -> &'t Token<'t> {
        self.peek(0)
    }

    pub fn is(self, terminal: impl Terminal) -> bool {
        self.current().is(terminal)
    }

    /// Whether these two tokens come next, with no space between them.
    pub fn is_joined(self, first: Punct, second: Punct) -> bool {
        self.is(first) && self.peek(1).is(second) && self.current().span.end == self.peek(1).span.start
    }

    /// Whether a use of a variable that was wrongly named `state` comes next.
    pub fn is_misnamed_state(self) -> bool {
        let begins_block = self.current().starts_line && self.peek(1).is(Punct::OpenBrace);
        self.is(Keyword::State) && self.errors.has_named_state.get() && !begins_block
    }

    pub fn is_at_end(self) -> bool {
        matches!(self.current().kind, TokenKind::End) || self.errors.gave_up.get()
    }

    pub fn skip(self, count: u32) -> Self {
        TokenCursor { position: (self.position + count).min(self.tokens.len() as u32 - 1), ..self }
    }

    /// Moves past the current token if the condition holds.
    pub fn skip_if(self, condition: bool) -> Self {
        self.skip(condition.into())
    }

    pub fn in_stream(self, in_stream: bool) -> Self {
        TokenCursor { in_stream, ..self }
    }

    pub fn position(self) -> u32 {
        self.position
    }

    pub fn behind(self, count: u32) -> &'t Token<'t> {
        &self.tokens[self.position.saturating_sub(count) as usize]
    }

    pub fn previous(self) -> &'t Token<'t> {
        self.behind(1)
    }

    pub fn previous_span(self) -> Span {
        self.previous().span
    }

    /// The span of what was read since `start`.
    pub fn since(self, start: TokenCursor) -> Span {
        start.current().span.to(self.previous_span())
    }

    /// Records a problem that parsing can go on after.
    pub fn report(self, problem: Problem) {
        let mut problems = self.errors.problems.borrow_mut();
        // An unreadable token was reported already, and would only cause noise.
        let is_noise = self.previous().kind == TokenKind::Invalid || self.current().kind == TokenKind::Invalid;
        let is_repeat = problems.last().is_some_and(|last| last.span == problem.span);
        if !is_noise && !is_repeat && !self.errors.gave_up.get() {
            problems.push(problem);
            self.errors.gave_up.set(problems.len() > limits::ERRORS_SHOWN);
        }
    }

    /// Records a problem, and abandons the statement that is being read.
    pub fn fail<T>(self, problem: Problem) -> ParseResult<'t, T> {
        self.report(match super::foreign_syntax::hint(self) {
            Some(hint) => Problem { fix: None, ..problem.help(hint) },
            None => problem,
        });
        Err(nom::Err::Failure(ParseStop(self.position)))
    }

    pub fn no_match<T>(self) -> ParseResult<'t, T> {
        Err(nom::Err::Error(ParseStop(self.position)))
    }

    /// The error for something else standing where `what` belongs.
    pub fn unexpected(self, code: Code, what: &str) -> Problem {
        let found = self.current();
        // When the line just stops short, the place to look is its end.
        let stops_short = found.starts_line && self.position > 0 || found.kind == TokenKind::End;
        let span = if stops_short { self.after_previous() } else { found.span };
        Problem::new(code, span, format!("expected {what}, found {}", found.describe()))
            .label(format!("expected {what}"))
    }

    fn missing(self, wanted: impl Terminal) -> Problem {
        self.unexpected(Code::MissingToken, &format!("`{}`", wanted.spelling()))
    }

    /// The empty span right after the previous token.
    pub fn after_previous(self) -> Span {
        Span { start: self.previous_span().end, end: self.previous_span().end }
    }
}

/// Reads a keyword or punctuation, if it is there.
pub fn terminal<'t>(wanted: impl Terminal) -> impl Fn(TokenCursor<'t>) -> ParseResult<'t, Span> {
    move |input| if input.is(wanted) { Ok((input.skip(1), input.current().span)) } else { input.no_match() }
}

/// As [`terminal`], but it is an error if something else is there.
pub fn expect<'t>(wanted: impl Terminal) -> impl Fn(TokenCursor<'t>) -> ParseResult<'t, Span> {
    move |input| terminal(wanted)(input).or_else(|_| input.fail(input.missing(wanted)))
}

pub fn name(input: TokenCursor) -> ParseResult<Ident> {
    let token = input.current();
    if let Some(name) = token.name() {
        return Ok((input.skip(1), Ident { name: name.into(), span: token.span }));
    }
    // A keyword on a new line more likely begins the next statement than is meant as a name.
    if let Some(keyword) = token.keyword()
        && !token.starts_line
    {
        let word = keyword.spelling();
        let problem = input.unexpected(Code::UnexpectedToken, "a name");
        if keyword == Keyword::State {
            input.errors.has_named_state.set(true);
            input.report(
                problem.help("`state` is reserved: pick another name, such as `mode`, here and wherever it is used"),
            );
            return Ok((input.skip(1), Ident { name: word.into(), span: token.span }));
        }
        return input.fail(problem.fix(
            format!("`{word}` is reserved: pick another name"),
            token.span,
            format!("{word}_"),
        ));
    }
    input.fail(input.unexpected(Code::MissingToken, "a name"))
}

/// The name of a field or a method, which may be a keyword, as in `shape.in(1, 2)`.
pub fn member_name(input: TokenCursor) -> ParseResult<Ident> {
    let token = input.current();
    if let Some(keyword) = token.keyword()
        && !token.starts_line
    {
        return Ok((input.skip(1), Ident { name: keyword.spelling().into(), span: token.span }));
    }
    name(input)
}

/// Runs a parser one level deeper, inside brackets, where the statement around them has no say.
pub fn nested<'t, T>(
    input: TokenCursor<'t>,
    parser: impl FnOnce(TokenCursor<'t>) -> ParseResult<'t, T>,
) -> ParseResult<'t, T> {
    let (rest, value) = deeper(TokenCursor { before_block: false, in_stream: false, ..input }, parser)?;
    Ok((TokenCursor { before_block: input.before_block, in_stream: input.in_stream, ..rest }, value))
}

/// Runs a parser on what comes before a body.
pub fn before_block<'t, T>(
    input: TokenCursor<'t>,
    parser: fn(TokenCursor<'t>) -> ParseResult<'t, T>,
) -> ParseResult<'t, T> {
    let (rest, value) = parser(TokenCursor { before_block: true, ..input })?;
    Ok((TokenCursor { before_block: input.before_block, ..rest }, value))
}

/// Runs a parser one level deeper. The limit on depth keeps the parser, and every later pass, within its stack.
pub fn deeper<'t, T>(
    input: TokenCursor<'t>,
    parser: impl FnOnce(TokenCursor<'t>) -> ParseResult<'t, T>,
) -> ParseResult<'t, T> {
    if usize::from(input.depth) >= limits::NESTING {
        let message = format!("this passes the nesting limit of {} levels", limits::NESTING);
        let problem = Problem::new(Code::TooComplex, input.current().span, message)
            .help("move inner parts into variables or functions");
        let failure = input.fail(problem);
        input.errors.gave_up.set(true);
        return failure;
    }
    let (rest, value) = parser(TokenCursor { depth: input.depth + 1, ..input })?;
    Ok((TokenCursor { depth: input.depth, ..rest }, value))
}

/// The bracket that closes the one at `opening`.
pub fn closing_bracket(input: TokenCursor, closer: Punct, opening: Span) -> ParseResult<Span> {
    terminal(closer)(input).or_else(|_| input.fail(input.missing(closer).related(opening, "to close this")))
}

/// Items between brackets, separated by commas, with an optional comma at the end.
pub fn comma_list<'t, T>(
    opener: Punct,
    closer: Punct,
    mut item: impl TokenParser<'t, T>,
) -> impl FnMut(TokenCursor<'t>) -> ParseResult<'t, Vec<T>> {
    move |input| {
        let (input, opening) = expect(opener)(input)?;
        nested(input, |mut input| {
            let mut items = Vec::new();
            while !input.is(closer) {
                let (rest, value) = item.parse(input)?;
                items.push(value);
                let has_comma = rest.is(Punct::Comma);
                // Between braces, a new line separates as well as a comma.
                let has_line_break =
                    closer == Punct::CloseBrace && rest.current().starts_line && rest.current().is_name();
                input = rest.skip_if(has_comma);
                if !has_comma && !has_line_break {
                    break;
                }
            }
            Ok((closing_bracket(input, closer, opening)?.0, items))
        })
    }
}
