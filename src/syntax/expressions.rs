//! The grammar of expressions.
//!
//! From the loosest binding to the tightest, the levels are `?:`, the infix operators by [`Precedence`], `**`, the
//! prefix operators, suffixes (fields, calls, indexes, `@` and `as`), and atoms.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cond, opt};
use nom::sequence::{delimited, preceded, terminated};

use super::ast::{
    Argument, Expr, ExprKind, Ident, InfixOperator, LogicalOperator, Operator, PrefixOperator, StructLiteral, Suffix,
    SuffixKind, UpdateOperator,
};
use super::cursor::{
    ParseResult, TokenCursor, before_block, closing_bracket, comma_list, deeper, expect, member_name, name, nested,
    terminal,
};
use super::foreign_syntax;
use super::lambdas::{begins_lambda, lambda};
use super::token::{Contextual, Keyword, Punct, Terminal, Token, TokenKind};
use super::types::type_in_expression;
use crate::diagnostic::{Code, Problem};
use crate::operator::{BinaryOperator, Comparison, UnaryOperator};

pub fn begins_expression(token: &Token) -> bool {
    match token.kind {
        TokenKind::Name(..) | TokenKind::Number(..) | TokenKind::Color(_) | TokenKind::Text(_) | TokenKind::Invalid => {
            true
        }
        TokenKind::Keyword(Keyword::True | Keyword::False | Keyword::None)
        | TokenKind::Punct(Punct::OpenParen | Punct::OpenBracket | Punct::Backtick) => true,
        TokenKind::Keyword(_) | TokenKind::Punct(_) => prefix_operator(token).is_some(),
        TokenKind::End => false,
    }
}

/// The result of a parser that has read an expression from `start` up to `rest`.
fn finish<'t>(start: TokenCursor, rest: TokenCursor<'t>, kind: ExprKind) -> ParseResult<'t, Expr> {
    Ok((rest, Expr { kind, span: rest.since(start) }))
}

/// A whole expression: a run of `condition ? value :`, which may be empty, and then a last operand.
pub fn expression(input: TokenCursor) -> ParseResult<Expr> {
    let (mut rest, mut last) = binary(input, Precedence::Lowest)?;
    let mut arms = Vec::new();
    while rest.is(Punct::Question) {
        let (after, (value, _)) = (|input| deeper(input, expression), expect(Punct::Colon)).parse(rest.skip(1))?;
        let (after, next) = binary(after, Precedence::Lowest)?;
        arms.push((std::mem::replace(&mut last, next), value));
        rest = after;
    }
    if arms.is_empty() { Ok((rest, last)) } else { finish(input, rest, ExprKind::Conditional(arms, Box::new(last))) }
}

/// An expression that a block follows.
pub fn expression_before_block(input: TokenCursor) -> ParseResult<Expr> {
    before_block(input, expression)
}

/// How tightly an infix operator binds, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    /// Looser than every operator.
    Lowest,
    Or,
    Coalesce,
    And,
    Equality,
    /// `<`, `<=`, `>`, `>=` and `is`.
    Relational,
    Range,
    Bitwise,
    Shift,
    Sum,
    Product,
}

/// The infix operator at the cursor. `is` and `**` have rules of their own.
fn infix_operator(input: TokenCursor) -> Option<(Operator<InfixOperator>, Precedence)> {
    use InfixOperator::{Binary, Coalesce, Logical, Range};
    let compare = |comparison| Binary(BinaryOperator::Compare(comparison));
    let token = input.current();
    if input.is_joined(Punct::Greater, Punct::Greater) {
        let span = token.span.to(input.peek(1).span);
        return Some((Operator { kind: Binary(BinaryOperator::ShiftRight), span }, Precedence::Shift));
    }
    let (kind, precedence) = match (token.keyword(), token.punct()) {
        // This is `>>=`.
        _ if input.is_joined(Punct::Greater, Punct::GreaterEqual) => return None,
        (_, Some(Punct::LessLess)) if !input.in_stream => (Binary(BinaryOperator::ShiftLeft), Precedence::Shift),
        (Some(Keyword::Or), _) | (_, Some(Punct::PipePipe)) => (Logical(LogicalOperator::Or), Precedence::Or),
        (_, Some(Punct::QuestionQuestion)) => (Coalesce, Precedence::Coalesce),
        (Some(Keyword::And), _) | (_, Some(Punct::AmpAmp)) => (Logical(LogicalOperator::And), Precedence::And),
        (_, Some(Punct::EqualEqual)) => (compare(Comparison::Equal), Precedence::Equality),
        (_, Some(Punct::BangEqual)) => (compare(Comparison::NotEqual), Precedence::Equality),
        (_, Some(Punct::Less)) => (compare(Comparison::Less), Precedence::Relational),
        (_, Some(Punct::LessEqual)) => (compare(Comparison::LessEqual), Precedence::Relational),
        (_, Some(Punct::Greater)) => (compare(Comparison::Greater), Precedence::Relational),
        (_, Some(Punct::GreaterEqual)) => (compare(Comparison::GreaterEqual), Precedence::Relational),
        (_, Some(Punct::DotDot)) => (Range { inclusive: false }, Precedence::Range),
        (_, Some(Punct::DotDotDot)) => (Range { inclusive: true }, Precedence::Range),
        (_, Some(Punct::Amp)) => (Binary(BinaryOperator::BitAnd), Precedence::Bitwise),
        (_, Some(Punct::Pipe)) => (Binary(BinaryOperator::BitOr), Precedence::Bitwise),
        (_, Some(Punct::Caret)) => (Binary(BinaryOperator::BitXor), Precedence::Bitwise),
        (_, Some(Punct::Plus)) if !begins_public_member(input) => (Binary(BinaryOperator::Add), Precedence::Sum),
        (_, Some(Punct::Minus)) => (Binary(BinaryOperator::Subtract), Precedence::Sum),
        (_, Some(Punct::Star)) => (Binary(BinaryOperator::Multiply), Precedence::Product),
        (_, Some(Punct::Slash)) => (Binary(BinaryOperator::Divide), Precedence::Product),
        (_, Some(Punct::Percent)) => (Binary(BinaryOperator::Remainder), Precedence::Product),
        _ => return None,
    };
    Some((Operator { kind, span: token.span }, precedence))
}

/// In a struct, `+let` and `+fn` begin the next member.
fn begins_public_member(plus: TokenCursor) -> bool {
    matches!(plus.peek(1).keyword(), Some(Keyword::Let | Keyword::Fn)) && !plus.peek(1).starts_line
}

/// Whether `is` and a type come next. A variable may also be called `is`, and begin the next statement.
fn begins_type_test(input: TokenCursor) -> bool {
    input.is(Contextual::Is)
        && matches!(
            input.peek(1).kind,
            TokenKind::Name(..) | TokenKind::Punct(Punct::OpenParen) | TokenKind::Keyword(Keyword::None | Keyword::Fn)
        )
}

/// Precedence climbing over the operators that bind more tightly than `floor`. Each run of operators of one
/// precedence becomes one flat chain.
fn binary(input: TokenCursor, floor: Precedence) -> ParseResult<Expr> {
    let (mut rest, mut left) = power(input)?;
    let mut has_type_test = false;
    loop {
        let kind = if let Some((_, precedence)) = infix_operator(rest)
            && precedence > floor
        {
            let mut terms = Vec::new();
            while let Some((operator, next_precedence)) = infix_operator(rest)
                && next_precedence == precedence
            {
                let is_two_tokens = operator.kind == InfixOperator::Binary(BinaryOperator::ShiftRight);
                let (after, operand) = binary(rest.skip(1).skip_if(is_two_tokens), precedence)?;
                terms.push((operator, operand));
                rest = after;
            }
            ExprKind::Chain(Box::new(left), terms)
        } else if Precedence::Relational > floor && begins_type_test(rest) {
            if has_type_test {
                return rest.fail(Problem::new(Code::UnexpectedToken, rest.current().span, "`is` does not chain"));
            }
            has_type_test = true;
            let (after, ty) = type_in_expression(rest.skip(1))?;
            rest = after;
            ExprKind::Is(Box::new(left), Box::new(ty))
        } else {
            return Ok((rest, left));
        };
        left = Expr { kind, span: rest.since(input) };
    }
}

fn power(input: TokenCursor) -> ParseResult<Expr> {
    let (mut rest, base) = prefixed(input)?;
    let mut terms = Vec::new();
    let mut operand_start = input;
    while rest.is(Punct::StarStar) {
        if operand_start.is(Punct::Minus) {
            let problem =
                Problem::new(Code::UnexpectedToken, rest.since(operand_start), "a sign before `**` needs parentheses");
            rest.report(
                problem.label("languages disagree on what this means").help("write `(-x) ** y` or `-(x ** y)`"),
            );
        }
        let operator = Operator { kind: InfixOperator::Binary(BinaryOperator::Power), span: rest.current().span };
        operand_start = rest.skip(1);
        let (after, exponent) = prefixed(operand_start)?;
        terms.push((operator, exponent));
        rest = after;
    }
    if terms.is_empty() { Ok((rest, base)) } else { finish(input, rest, ExprKind::Chain(Box::new(base), terms)) }
}

fn prefix_operator(token: &Token) -> Option<PrefixOperator> {
    match (token.keyword(), token.punct()) {
        (Some(Keyword::Not), _) | (_, Some(Punct::Bang)) => Some(PrefixOperator::Unary(UnaryOperator::Not)),
        (_, Some(Punct::Minus)) => Some(PrefixOperator::Unary(UnaryOperator::Negate)),
        (_, Some(Punct::Tilde)) => Some(PrefixOperator::Unary(UnaryOperator::BitNot)),
        (Some(Keyword::Try), _) => Some(PrefixOperator::Try),
        _ => update_operator(token).map(PrefixOperator::Update),
    }
}

fn update_operator(token: &Token) -> Option<UpdateOperator> {
    match token.punct() {
        Some(Punct::PlusPlus) => Some(UpdateOperator::Increment),
        Some(Punct::MinusMinus) => Some(UpdateOperator::Decrement),
        _ => None,
    }
}

fn prefixed(input: TokenCursor) -> ParseResult<Expr> {
    let Some(kind) = prefix_operator(input.current()) else { return postfixed(input, suffix) };
    let (rest, operand) = match kind {
        PrefixOperator::Unary(_) | PrefixOperator::Update(_) => deeper(input.skip(1), prefixed),
        PrefixOperator::Try => deeper(input.skip(1), expression),
    }?;
    finish(input, rest, ExprKind::Prefix(Operator { kind, span: input.current().span }, Box::new(operand)))
}

/// An atom, and as many suffixes as `suffix` reads.
fn postfixed<'t>(
    input: TokenCursor<'t>,
    suffix: impl Fn(TokenCursor<'t>) -> ParseResult<'t, SuffixKind>,
) -> ParseResult<'t, Expr> {
    let (mut rest, base) = atom(input)?;
    let mut suffixes = Vec::new();
    while let (after, Some(kind)) = opt(&suffix).parse(rest)? {
        suffixes.push(Suffix { kind, span: after.since(rest) });
        rest = after;
    }
    if suffixes.is_empty() {
        Ok((rest, base))
    } else {
        finish(input, rest, ExprKind::Postfix(Box::new(base), suffixes))
    }
}

fn suffix(input: TokenCursor) -> ParseResult<SuffixKind> {
    let token = input.current();
    if token.is(Punct::At) {
        // The operand takes only fields, calls and indexes, so that in `shape@a@b` both transforms apply to the shape.
        let (rest, operand) = postfixed(input.skip(1), access_suffix)?;
        Ok((rest, SuffixKind::Transform(operand)))
    } else if token.is(Keyword::As) {
        type_in_expression.map(SuffixKind::Cast).parse(input.skip(1))
    } else if let Some(kind) = update_operator(token)
        && !token.starts_line
        && !updates_next_name(input)
    {
        Ok((input.skip(1), SuffixKind::Update(Operator { kind, span: token.span })))
    } else {
        access_suffix(input)
    }
}

/// A field, a call or an index. A bracket that starts a line begins the next statement instead.
fn access_suffix(input: TokenCursor) -> ParseResult<SuffixKind> {
    let token = input.current();
    match token.punct() {
        Some(Punct::Dot) => member_name.map(SuffixKind::Field).parse(input.skip(1)),
        Some(Punct::QuestionDot) => member_name.map(SuffixKind::OptionalField).parse(input.skip(1)),
        Some(Punct::OpenParen) if !token.starts_line => {
            comma_list(Punct::OpenParen, Punct::CloseParen, argument).map(SuffixKind::Call).parse(input)
        }
        Some(Punct::OpenBracket) if !token.starts_line => {
            let (rest, index) = nested(input.skip(1), expression)?;
            Ok((closing_bracket(rest, Punct::CloseBracket, token.span)?.0, SuffixKind::Index(index)))
        }
        _ => input.no_match(),
    }
}

/// In `a = 1  ++b` the `++` belongs to the name that it touches.
fn updates_next_name(input: TokenCursor) -> bool {
    let operator = input.current().span;
    let next = input.peek(1);
    input.previous_span().end < operator.start && next.is_name() && next.span.start == operator.end
}

fn argument(input: TokenCursor) -> ParseResult<Argument> {
    let is_named = input.current().is_name() && input.peek(1).is(Punct::Colon);
    (cond(is_named, terminated(name, terminal(Punct::Colon))), opt(terminal(Punct::DotDotDot)), expression)
        .map(|(name, dots, value)| Argument { name, is_spread: dots.is_some(), value })
        .parse(input)
}

fn atom(input: TokenCursor) -> ParseResult<Expr> {
    let single_token = |kind| Ok((input.skip(1), kind));
    let (rest, kind) = match &input.current().kind {
        TokenKind::Number(number, form) => single_token(ExprKind::Number(*number, *form)),
        TokenKind::Color(channels) => single_token(ExprKind::Color(*channels)),
        TokenKind::Text(text) => single_token(ExprKind::Text(text.as_ref().into())),
        TokenKind::Invalid => single_token(ExprKind::Broken),
        TokenKind::Name(..) | TokenKind::Punct(Punct::OpenParen) if begins_lambda(input) => {
            lambda.map(|lambda| ExprKind::Lambda(Box::new(lambda))).parse(input)
        }
        TokenKind::Name(..) if begins_struct_literal(input) => struct_literal(input),
        TokenKind::Name(..) if foreign_syntax::begins_new(input) => {
            input.report(foreign_syntax::new_error(input));
            deeper(input.skip(1), |input| postfixed(input, access_suffix)).map(|(rest, _)| (rest, ExprKind::Broken))
        }
        TokenKind::Keyword(word) if input.is_misnamed_state() => single_token(ExprKind::Name(word.spelling().into())),
        TokenKind::Name(name, _) => single_token(ExprKind::Name((*name).into())),
        TokenKind::Keyword(Keyword::True) => single_token(ExprKind::Bool(true)),
        TokenKind::Keyword(Keyword::False) => single_token(ExprKind::Bool(false)),
        TokenKind::Keyword(Keyword::None) => single_token(ExprKind::None),
        TokenKind::Punct(Punct::OpenBracket) => list_or_dict(input),
        TokenKind::Punct(Punct::Backtick) => nested(input.skip(1), template),
        TokenKind::Punct(Punct::OpenParen) => parenthesized(input),
        TokenKind::Keyword(_) | TokenKind::Punct(_) | TokenKind::End => input.fail(missing_value(input)),
    }?;
    finish(input, rest, kind)
}

fn missing_value(input: TokenCursor) -> Problem {
    let problem = input.unexpected(Code::UnexpectedToken, "a value");
    if input.is(Keyword::Fn) && input.peek(1).is(Punct::OpenParen) {
        problem.help("a lambda has no `fn`: `x => x * 2`")
    } else if input.is(Keyword::If) && !input.current().starts_line {
        problem.help("to choose between values, write `condition ? a : b`")
    } else {
        problem
    }
}

/// What may follow the first expression of an element between square brackets.
enum ElementTail {
    /// `; count`
    Count(Expr),
    /// `: value`
    Value(Expr),
}

/// `[a, b, c]`, `[value; count]`, `[key: value, ..]` or `[:]`.
fn list_or_dict(input: TokenCursor) -> ParseResult<ExprKind> {
    if input.peek(1).is(Punct::Colon) && input.peek(2).is(Punct::CloseBracket) {
        return Ok((input.skip(3), ExprKind::Dict(Vec::new())));
    }
    let count = preceded(terminal(Punct::Semicolon), expression).map(ElementTail::Count);
    let value = preceded(terminal(Punct::Colon), expression).map(ElementTail::Value);
    let element = (expression, opt(alt((count, value))));
    let (rest, elements) = comma_list(Punct::OpenBracket, Punct::CloseBracket, element)(input)?;
    let is_alone = elements.len() == 1;
    let (mut values, mut entries) = (Vec::new(), Vec::new());
    for (first, tail) in elements {
        let span = first.span;
        match tail {
            None => values.push(first),
            Some(ElementTail::Value(value)) => entries.push([first, value]),
            Some(ElementTail::Count(count)) if is_alone => {
                return Ok((rest, ExprKind::Repeat(Box::new([first, count]))));
            }
            Some(ElementTail::Count(count)) => {
                let problem =
                    Problem::new(Code::UnexpectedToken, count.span, "`[value; count]` repeats only one value");
                return rest.fail(problem.help("elements are separated by commas"));
            }
        }
        if !values.is_empty() && !entries.is_empty() {
            let problem = Problem::new(Code::UnexpectedToken, span, "some of these have a key, and some have none");
            return rest.fail(problem.help("a list is written `[1, 2]`, and a dictionary `[\"a\": 1, \"b\": 2]`"));
        }
    }
    Ok((rest, if entries.is_empty() { ExprKind::List(values) } else { ExprKind::Dict(entries) }))
}

fn parenthesized(input: TokenCursor) -> ParseResult<ExprKind> {
    let (rest, mut values) = comma_list(Punct::OpenParen, Punct::CloseParen, expression)(input)?;
    if rest.is(Punct::Arrow) {
        let problem = Problem::new(Code::MissingToken, rest.since(input), "a lambda's parameters need types");
        return rest.fail(problem.help("write it like `x => x * 2`, or `(x: float) -> float { return x * 2 }`"));
    }
    let kind =
        if values.len() == 1 { ExprKind::Parenthesized(Box::new(values.remove(0))) } else { ExprKind::Tuple(values) };
    Ok((rest, kind))
}

/// The pieces of a template string, after its opening backtick.
fn template(mut input: TokenCursor) -> ParseResult<ExprKind> {
    let mut pieces = Vec::new();
    while !input.is(Punct::Backtick) {
        let (rest, piece) = if let TokenKind::Text(text) = &input.current().kind {
            finish(input, input.skip(1), ExprKind::Text(text.as_ref().into()))?
        } else {
            delimited(expect(Punct::DollarBrace), expression, expect(Punct::CloseBrace)).parse(input)?
        };
        pieces.push(piece);
        input = rest;
    }
    Ok((input.skip(1), ExprKind::Template(pieces)))
}

/// Whether `Name {` or `Enum.Variant {` begins a literal, and is not a name followed by a block. No statement begins
/// with `name:` or `..`, so only `Name {}` and `Name { x }` are in doubt, and only where a block may follow.
fn begins_struct_literal(input: TokenCursor) -> bool {
    let brace = if input.peek(1).is(Punct::Dot) && input.peek(2).is_name() { 3 } else { 1 };
    let first = input.peek(brace + 1);
    let second = input.peek(brace + 2);
    let is_certain = first.is(Punct::DotDot) || second.is(Punct::Colon) && !first.is(Keyword::Let);
    let is_likely = first.is(Punct::CloseBrace)
        || first.is_name() && matches!(second.punct(), Some(Punct::Comma | Punct::CloseBrace));
    input.peek(brace).is(Punct::OpenBrace)
        && (is_certain || is_likely && !input.before_block && !input.peek(brace).starts_line)
}

fn struct_literal(input: TokenCursor) -> ParseResult<ExprKind> {
    let (rest, (name, variant)) = (name, opt(preceded(terminal(Punct::Dot), name))).parse(input)?;
    let (rest, entries) = comma_list(Punct::OpenBrace, Punct::CloseBrace, struct_entry)(rest)?;
    let mut literal = StructLiteral { name, variant, fields: Vec::new(), rest: None };
    for (name, value) in entries {
        match name {
            Some(name) => literal.fields.push((name, value)),
            None if literal.rest.is_some() => {
                rest.report(Problem::new(Code::UnexpectedToken, value.span, "only one `..` is allowed"))
            }
            None => literal.rest = Some(value),
        }
    }
    Ok((rest, ExprKind::Struct(Box::new(literal))))
}

/// `name: value`, `name` for short, or `..other`.
fn struct_entry(input: TokenCursor) -> ParseResult<(Option<Ident>, Expr)> {
    if input.is(Punct::DotDot) {
        return expression.map(|other| (None, other)).parse(input.skip(1));
    }
    let (rest, (name, value)) = (member_name, opt(preceded(terminal(Punct::Colon), expression))).parse(input)?;
    let value = value.unwrap_or_else(|| Expr { kind: ExprKind::Name(name.name.clone()), span: name.span });
    Ok((rest, (Some(name), value)))
}
