//! The parser's input, and the small parsers that all the grammar is built from.

use std::cell::{Cell, RefCell};

use nom::error::{ErrorKind, ParseError};
use nom::{IResult, Parser};

use super::ast::Ident;
use super::token::{KEYWORDS, Kind, Token};
use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::source::Span;

pub struct Context {
    problems: RefCell<Vec<Problem>>,
    /// A limit was passed, so nothing more is read or reported.
    gave_up: Cell<bool>,
}

impl Context {
    pub fn new(problems: Vec<Problem>) -> Self {
        Context { problems: RefCell::new(problems), gave_up: Cell::new(false) }
    }

    pub fn into_problems(self) -> Vec<Problem> {
        self.problems.into_inner()
    }
}

#[derive(Clone, Copy)]
pub struct Input<'t> {
    tokens: &'t [Token<'t>],
    context: &'t Context,
    at: u32,
    depth: u16,
    /// In the head of an `if`, a loop or a `match`, outside any bracket: a `{` here begins the body.
    pub before_block: bool,
}

/// Where a parser stopped. As a `nom::Err::Error` it found nothing of its own; as a `Failure` it has reported why.
pub struct Stop(pub u32);

impl<'t> ParseError<Input<'t>> for Stop {
    fn from_error_kind(input: Input<'t>, _: ErrorKind) -> Self {
        Stop(input.at)
    }

    fn append(_: Input<'t>, _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub type Parsed<'t, T> = IResult<Input<'t>, T, Stop>;

/// Any nom parser over tokens.
pub trait Grammar<'t, T>: Parser<Input<'t>, Output = T, Error = Stop> {}
impl<'t, T, P: Parser<Input<'t>, Output = T, Error = Stop>> Grammar<'t, T> for P {}

impl<'t> Input<'t> {
    pub fn new(tokens: &'t [Token<'t>], context: &'t Context) -> Self {
        Input { tokens, context, at: 0, depth: 0, before_block: false }
    }

    pub fn peek(self, ahead: usize) -> &'t Token<'t> {
        &self.tokens[(self.at as usize + ahead).min(self.tokens.len() - 1)]
    }

    pub fn next(self) -> &'t Token<'t> {
        self.peek(0)
    }

    pub fn is(self, symbol: &str) -> bool {
        self.next().symbol() == symbol
    }

    pub fn is_word(self, word: &str) -> bool {
        self.next().is_word(word)
    }

    pub fn is_at_end(self) -> bool {
        self.next().kind == Kind::End || self.context.gave_up.get()
    }

    pub fn skip(self, count: u32) -> Self {
        Input { at: (self.at + count).min(self.tokens.len() as u32 - 1), ..self }
    }

    pub fn position(self) -> u32 {
        self.at
    }

    pub fn behind(self, count: u32) -> &'t Token<'t> {
        &self.tokens[self.at.saturating_sub(count) as usize]
    }

    pub fn last(self) -> &'t Token<'t> {
        self.behind(1)
    }

    pub fn last_span(self) -> Span {
        self.last().span
    }

    /// The span of what was read since `start`.
    pub fn since(self, start: Input) -> Span {
        start.next().span.to(self.last_span())
    }

    pub fn report(self, problem: Problem) {
        let mut problems = self.context.problems.borrow_mut();
        // An unreadable token was reported already, and would only cause noise.
        let is_noise =
            [self.at.saturating_sub(1), self.at].iter().any(|at| self.tokens[*at as usize].kind == Kind::Invalid);
        let is_repeat = problems.last().is_some_and(|last| last.span == problem.span);
        if !is_noise && !is_repeat && !self.context.gave_up.get() {
            problems.push(problem);
            self.context.gave_up.set(problems.len() > limits::ERRORS_SHOWN);
        }
    }

    pub fn fail<T>(self, problem: Problem) -> Parsed<'t, T> {
        self.report(match super::habits::advice(self) {
            Some(advice) => Problem { fix: None, ..problem.help(advice) },
            None => problem,
        });
        Err(nom::Err::Failure(Stop(self.at)))
    }

    pub fn no_match<T>(self) -> Parsed<'t, T> {
        Err(nom::Err::Error(Stop(self.at)))
    }

    /// The error for something else standing where `what` belongs.
    pub fn unexpected(self, code: Code, what: &str) -> Problem {
        let found = self.next();
        // When the line just stops short, the place to look is its end.
        let span =
            if found.starts_line && self.at > 0 || found.kind == Kind::End { self.after_last() } else { found.span };
        Problem::new(code, span, format!("expected {what}, found {}", found.describe()))
            .label(format!("expected {what}"))
    }

    pub fn after_last(self) -> Span {
        Span { start: self.last_span().end, end: self.last_span().end }
    }
}

/// A reserved word or punctuation.
pub fn symbol<'t>(wanted: &'static str) -> impl Fn(Input<'t>) -> Parsed<'t, Span> {
    move |input| if input.is(wanted) { Ok((input.skip(1), input.next().span)) } else { input.no_match() }
}

/// As [`symbol`], where nothing else will do.
pub fn expect<'t>(wanted: &'static str) -> impl Fn(Input<'t>) -> Parsed<'t, Span> {
    move |input| {
        symbol(wanted)(input).or_else(|_| input.fail(input.unexpected(Code::MissingToken, &format!("`{wanted}`"))))
    }
}

pub fn name(input: Input) -> Parsed<Ident> {
    match input.next().kind {
        Kind::Name(name) => Ok((input.skip(1), Ident { name: name.into(), span: input.next().span })),
        Kind::Symbol(word) if KEYWORDS.contains(&word) && !input.next().starts_line => {
            let problem = input.unexpected(Code::UnexpectedToken, "a name");
            input.fail(problem.fix(
                format!("`{word}` is reserved: pick another name"),
                input.next().span,
                format!("{word}_"),
            ))
        }
        _ => input.fail(input.unexpected(Code::MissingToken, "a name")),
    }
}

/// The name of a field or a method, which may be a reserved word, as in `shape.in(1, 2)`.
pub fn member_name(input: Input) -> Parsed<Ident> {
    match input.next().symbol() {
        word if KEYWORDS.contains(&word) && !input.next().starts_line => {
            Ok((input.skip(1), Ident { name: word.into(), span: input.next().span }))
        }
        _ => name(input),
    }
}

/// Runs a parser one level deeper, where a `{` no longer begins an outer body.
pub fn nested<'t, T>(input: Input<'t>, parser: impl FnOnce(Input<'t>) -> Parsed<'t, T>) -> Parsed<'t, T> {
    deeper(Input { before_block: false, ..input }, parser)
        .map(|(rest, value)| (Input { before_block: input.before_block, ..rest }, value))
}

/// Runs a parser on what comes before a body.
pub fn before_block<'t, T>(input: Input<'t>, parser: fn(Input<'t>) -> Parsed<'t, T>) -> Parsed<'t, T> {
    parser(Input { before_block: true, ..input })
        .map(|(rest, value)| (Input { before_block: input.before_block, ..rest }, value))
}

/// Runs a parser one level deeper.
pub fn deeper<'t, T>(input: Input<'t>, parser: impl FnOnce(Input<'t>) -> Parsed<'t, T>) -> Parsed<'t, T> {
    if usize::from(input.depth) >= limits::NESTING {
        let message = format!("this passes the nesting limit of {} levels", limits::NESTING);
        let problem = Problem::new(Code::TooComplex, input.next().span, message)
            .help("move inner parts into variables or functions");
        let failure = input.fail(problem);
        input.context.gave_up.set(true);
        return failure;
    }
    parser(Input { depth: input.depth + 1, ..input }).map(|(rest, value)| (Input { depth: input.depth, ..rest }, value))
}

/// The bracket that closes the one at `opening`.
pub fn close<'t>(input: Input<'t>, closer: &'static str, opening: Span) -> Parsed<'t, Span> {
    symbol(closer)(input).or_else(|_| {
        input.fail(input.unexpected(Code::MissingToken, &format!("`{closer}`")).related(opening, "to close this"))
    })
}

/// Items between brackets, separated by commas, with an optional comma at the end.
pub fn list<'t, T>(
    opener: &'static str,
    closer: &'static str,
    mut item: impl Grammar<'t, T>,
) -> impl FnMut(Input<'t>) -> Parsed<'t, Vec<T>> {
    move |input| {
        let (input, opening) = expect(opener)(input)?;
        nested(input, |mut input| {
            let mut items = Vec::new();
            while !input.is(closer) {
                let (rest, value) = item.parse(input)?;
                items.push(value);
                // Between braces, a new line separates as well as a comma.
                let is_separated = rest.is(",") || closer == "}" && rest.next().starts_line && rest.next().is_name();
                input = rest.skip(rest.is(",").into());
                if !is_separated {
                    break;
                }
            }
            Ok((close(input, closer, opening)?.0, items))
        })
    }
}
