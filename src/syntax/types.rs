//! Types as they are written.

use nom::Parser;
use nom::combinator::opt;
use nom::sequence::{delimited, preceded};

use super::ast::{TypeExpr, TypeKind};
use super::expressions::{begins_expression, expression};
use super::input::{Input, Parsed, deeper, expect, list, name, symbol};
use crate::diagnostic::{Code, Problem};

pub fn type_expr(input: Input) -> Parsed<TypeExpr> {
    with_question_mark(input, |_| true)
}

/// A type after `is` or `as`, where a `?` may begin a choice instead.
pub fn type_in_expression(input: Input) -> Parsed<TypeExpr> {
    with_question_mark(input, |after| !begins_expression(after.next()))
}

fn with_question_mark<'t>(input: Input<'t>, is_optional: fn(Input) -> bool) -> Parsed<'t, TypeExpr> {
    let (rest, kind) = deeper(input, plain_type)?;
    let plain = TypeExpr { kind, span: rest.since(input) };
    if !rest.is("?") || rest.next().starts_line || !is_optional(rest.skip(1)) {
        return Ok((rest, plain));
    }
    let rest = rest.skip(1);
    Ok((rest, TypeExpr { kind: TypeKind::Optional(Box::new(plain)), span: rest.since(input) }))
}

fn plain_type(input: Input) -> Parsed<TypeKind> {
    let boxed = || type_expr.map(Box::new);
    let opens = |word, bracket| input.is_word(word) && input.peek(1).symbol() == bracket;
    match input.next().symbol() {
        "fn" => function_type(input.skip(1)),
        "none" => Ok((input.skip(1), TypeKind::None)),
        "(" => {
            let (rest, mut inside) = list("(", ")", type_expr)(input)?;
            match (inside.pop(), inside.pop(), inside.is_empty()) {
                (Some(only), None, _) => Ok((rest, only.kind)),
                (Some(second), Some(first), true) => Ok((rest, TypeKind::Pair(Box::new([first, second])))),
                _ => rest.fail(not_a_pair(rest.since(input))),
            }
        }
        _ if opens("list", "[") => {
            delimited(symbol("["), boxed(), expect("]")).map(TypeKind::List).parse(input.skip(1))
        }
        _ if opens("res", "<") => {
            delimited(symbol("<"), boxed(), expect(">")).map(TypeKind::Result).parse(input.skip(1))
        }
        _ if opens("array", "[") => (symbol("["), boxed(), expect(","), expression, expect("]"))
            .map(|(_, element, _, length, _)| TypeKind::Array(element, Box::new(length)))
            .parse(input.skip(1)),
        _ if opens("list", "<") => input
            .skip(1)
            .fail(input.skip(1).unexpected(Code::UnexpectedToken, "`[`").help("a list's type is written `list[T]`")),
        _ if input.next().is_name() => {
            let (rest, named) = name(input)?;
            let has_variant = rest.is(".") && !rest.next().starts_line && rest.peek(2).symbol() != "(";
            let (rest, variant) = nom::combinator::cond(has_variant, preceded(symbol("."), name)).parse(rest)?;
            Ok((rest, TypeKind::Named(named, variant)))
        }
        _ => input.fail(input.unexpected(Code::UnexpectedToken, "a type")),
    }
}

pub fn not_a_pair(span: crate::source::Span) -> Problem {
    Problem::new(Code::UnexpectedToken, span, "a pair has exactly two parts")
        .help("for more, nest pairs, as in `(a, (b, c))`, or use a struct")
}

fn function_type(input: Input) -> Parsed<TypeKind> {
    let (rest, params) = list("(", ")", (opt(symbol("...")), type_expr))(input)?;
    let (rest, result) = opt(preceded(symbol("->"), type_expr.map(Box::new))).parse(rest)?;
    let variadic = params.last().is_some_and(|(dots, _)| dots.is_some());
    Ok((rest, TypeKind::Function { params: params.into_iter().map(|(_, ty)| ty).collect(), variadic, result }))
}
