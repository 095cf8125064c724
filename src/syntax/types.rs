//! The grammar of types.

use nom::Parser;
use nom::combinator::{cond, opt};
use nom::sequence::{delimited, preceded, separated_pair};

use super::ast::{TypeExpr, TypeKind};
use super::cursor::{ParseResult, TokenCursor, comma_list, deeper, expect, name, terminal};
use super::expressions::{begins_expression, expression};
use super::foreign_syntax::LIST_TYPE_HINT;
use super::lambdas::begins_inout;
use super::token::{Contextual, Keyword, Punct};
use crate::diagnostic::{Code, Problem};
use crate::source::Span;

pub fn type_expr(input: TokenCursor) -> ParseResult<TypeExpr> {
    possibly_optional_type(input, |_| true)
}

/// A type after `is` or `as`, where a `?` may begin a conditional instead.
pub fn type_in_expression(input: TokenCursor) -> ParseResult<TypeExpr> {
    // In `x as dict[0]` and `x as dict < 1`, the type is one of the script's own.
    let is_operator = matches!(input.peek(1).punct(), Some(Punct::OpenBracket | Punct::Less));
    if input.is(Contextual::Dict) && is_operator && !input.peek(3).is(Punct::Comma) {
        let (rest, kind) = named_type(input)?;
        return Ok((rest, TypeExpr { kind, span: rest.since(input) }));
    }
    possibly_optional_type(input, |after| !begins_expression(after.current()))
}

/// `is_optional` is given what follows a `?`, and decides whether that `?` belongs to the type.
fn possibly_optional_type<'t>(
    input: TokenCursor<'t>,
    is_optional: fn(TokenCursor) -> bool,
) -> ParseResult<'t, TypeExpr> {
    let (rest, kind) = deeper(input, plain_type)?;
    let plain = TypeExpr { kind, span: rest.since(input) };
    if !rest.is(Punct::Question) || rest.current().starts_line || !is_optional(rest.skip(1)) {
        return Ok((rest, plain));
    }
    let rest = rest.skip(1);
    Ok((rest, TypeExpr { kind: TypeKind::Optional(Box::new(plain)), span: rest.since(input) }))
}

/// A type without the `?` that makes it optional.
fn plain_type(input: TokenCursor) -> ParseResult<TypeKind> {
    let boxed = || type_expr.map(Box::new);
    let after = input.skip(1);
    match (input.current().contextual(), after.current().punct()) {
        (Some(Contextual::List), Some(Punct::OpenBracket)) => {
            delimited(terminal(Punct::OpenBracket), boxed(), expect(Punct::CloseBracket))
                .map(TypeKind::List)
                .parse(after)
        }
        (Some(Contextual::List), Some(Punct::Less)) => {
            after.fail(after.unexpected(Code::UnexpectedToken, "`[`").help(LIST_TYPE_HINT))
        }
        (Some(Contextual::Dict), Some(Punct::OpenBracket)) => {
            let arguments = separated_pair(type_expr, expect(Punct::Comma), type_expr);
            delimited(terminal(Punct::OpenBracket), arguments, expect(Punct::CloseBracket))
                .map(|types| TypeKind::Dict(Box::new(types.into())))
                .parse(after)
        }
        (Some(Contextual::Dict), Some(Punct::Less)) => {
            after.fail(after.unexpected(Code::UnexpectedToken, "`[`").help("write it like `dict[string, float]`"))
        }
        (Some(Contextual::Res), Some(Punct::Less)) => {
            delimited(terminal(Punct::Less), boxed(), expect(Punct::Greater)).map(TypeKind::Result).parse(after)
        }
        (Some(Contextual::Array), Some(Punct::OpenBracket)) => {
            let arguments = separated_pair(boxed(), expect(Punct::Comma), expression);
            delimited(terminal(Punct::OpenBracket), arguments, expect(Punct::CloseBracket))
                .map(|(element, length)| TypeKind::Array(element, Box::new(length)))
                .parse(after)
        }
        _ if input.current().is_name() => named_type(input),
        _ if input.is(Keyword::Fn) => function_type(after),
        _ if input.is(Keyword::None) => Ok((after, TypeKind::None)),
        _ if input.is(Punct::OpenParen) => parenthesized_type(input),
        _ => input.fail(input.unexpected(Code::UnexpectedToken, "a type")),
    }
}

fn named_type(input: TokenCursor) -> ParseResult<TypeKind> {
    let (rest, first) = name(input)?;
    // In `x as string.trim()`, the dot begins a method call.
    let is_qualified = rest.is(Punct::Dot) && !rest.current().starts_line && !rest.peek(2).is(Punct::OpenParen);
    let (rest, member) = cond(is_qualified, preceded(terminal(Punct::Dot), name)).parse(rest)?;
    Ok((rest, TypeKind::Named(first, member)))
}

/// `(T)`, or the pair `(T, U)`.
fn parenthesized_type(input: TokenCursor) -> ParseResult<TypeKind> {
    let (rest, mut parts) = comma_list(Punct::OpenParen, Punct::CloseParen, type_expr)(input)?;
    if parts.len() == 1 {
        return Ok((rest, parts.remove(0).kind));
    }
    match parts.try_into() {
        Ok(pair) => Ok((rest, TypeKind::Pair(pair))),
        Err(_) => rest.fail(not_a_pair(rest.since(input))),
    }
}

/// The error for parentheses around any number of parts but two, in a type, a pattern or a value.
pub fn not_a_pair(span: Span) -> Problem {
    Problem::new(Code::UnexpectedToken, span, "a pair has exactly two parts")
        .help("for more, nest pairs, as in `(a, (b, c))`, or use a struct")
}

fn function_type(input: TokenCursor) -> ParseResult<TypeKind> {
    let marker = |input| cond(begins_inout(input), terminal(Contextual::Inout)).parse(input);
    let param = (marker, opt(terminal(Punct::DotDotDot)), type_expr);
    let (rest, params) = comma_list(Punct::OpenParen, Punct::CloseParen, param)(input)?;
    let (rest, result) = opt(preceded(terminal(Punct::Arrow), type_expr.map(Box::new))).parse(rest)?;
    let variadic = params.last().is_some_and(|(_, dots, _)| dots.is_some());
    let inout = (0..params.len()).filter(|&position| params[position].0.is_some()).collect();
    Ok((rest, TypeKind::Function { params: params.into_iter().map(|(.., ty)| ty).collect(), variadic, inout, result }))
}
