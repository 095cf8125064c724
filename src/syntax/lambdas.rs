//! The grammar of a function's parameters and body, which declarations and lambdas share.

use nom::Parser;
use nom::combinator::{cond, opt};
use nom::sequence::preceded;

use super::ast::{FunctionBody, FunctionParam, Lambda, TypeExpr, TypeKind};
use super::cursor::{ParseResult, TokenCursor, comma_list, deeper, name, terminal};
use super::expressions::{begins_expression, expression};
use super::foreign_syntax;
use super::statements::block;
use super::token::{Contextual, Keyword, Punct};
use super::types::type_expr;
use crate::diagnostic::{Code, Problem};
use crate::source::Span;

/// Whether a lambda begins at this name or parenthesis. The `=>` of a `match` arm does not make one.
pub fn begins_lambda(input: TokenCursor) -> bool {
    let is_arrow = |at: TokenCursor| at.is(Punct::FatArrow) && !input.before_block;
    if !input.is(Punct::OpenParen) {
        return is_arrow(input.skip(1));
    }
    let mut param = input.skip(1);
    if param.is(Punct::CloseParen) {
        return true;
    }
    while param.current().is_name() && param.peek(1).is(Punct::Comma) {
        param = param.skip(2);
    }
    let closer = param.skip_if(param.current().is_name());
    // `(inout is Tool.Pen)` tests a variable.
    let ends_name = matches!(param.peek(2).punct(), Some(Punct::Colon | Punct::Comma | Punct::CloseParen));
    param.is(Punct::DotDotDot)
        || begins_inout(param) && ends_name
        || param.peek(1).is(Punct::Colon)
        || closer.is(Punct::CloseParen) && is_arrow(closer.skip(1))
}

/// Whether `inout` comes next as a marker, and not as the name of a parameter or of a type.
pub fn begins_inout(input: TokenCursor) -> bool {
    input.is(Contextual::Inout) && input.peek(1).is_name()
}

/// A declared function, from its parameters to the end of its body.
pub fn declared_function(input: TokenCursor) -> ParseResult<Lambda> {
    let (rest, mut params) = comma_list(Punct::OpenParen, Punct::CloseParen, parameter)(input)?;
    let (rest, mut result) = opt(preceded(terminal(Punct::Arrow), type_expr)).parse(rest)?;
    let is_untyped = params.iter().any(|param| param.ty.is_none());
    for untyped in params.iter_mut().filter(|param| param.ty.is_none()) {
        let name = &untyped.name;
        let problem =
            Problem::new(Code::MissingToken, name.span, format!("the parameter `{}` needs a type", name.name));
        input.report(problem.fix("give it one", Span { start: name.span.end, ..name.span }, ": float"));
        untyped.ty = Some(TypeExpr { kind: TypeKind::Broken, span: name.span });
    }
    if rest.is(Punct::Colon) && result.is_none() {
        let problem = rest.unexpected(Code::UnexpectedToken, "`->` or `{`");
        return rest.fail(problem.fix("the result follows an arrow", rest.current().span, " ->"));
    }
    let (end, body) = block(rest)?;
    // The checker cannot name the type of a result that is computed from parameters which have none.
    if is_untyped && result.is_none() && returns_value(rest, end) {
        let span = rest.after_previous();
        let problem = Problem::new(Code::MissingToken, span, "this function returns a value, and needs its type");
        rest.report(problem.fix("give it one", span, " -> float"));
        result = Some(TypeExpr { kind: TypeKind::Broken, span });
    }
    Ok((end, Lambda { params, result, body: FunctionBody::Block(body) }))
}

/// Whether a `return` with a value on its line stands between two positions.
fn returns_value(start: TokenCursor, end: TokenCursor) -> bool {
    (0..end.position() - start.position())
        .map(|ahead| start.skip(ahead))
        .any(|at| at.is(Keyword::Return) && begins_expression(at.peek(1)) && !at.peek(1).starts_line)
}

pub fn lambda(input: TokenCursor) -> ParseResult<Lambda> {
    let (rest, params) = if input.is(Punct::OpenParen) {
        comma_list(Punct::OpenParen, Punct::CloseParen, parameter)(input)?
    } else {
        parameter.map(|only| vec![only]).parse(input)?
    };
    let (rest, result) = opt(preceded(terminal(Punct::Arrow), type_expr)).parse(rest)?;
    let is_typed = params.iter().all(|param| param.ty.is_some());
    let (rest, body) = if rest.is(Punct::FatArrow) && rest.peek(1).is(Punct::OpenBrace) {
        block.map(FunctionBody::ArrowBlock).parse(rest.skip(1))?
    } else if rest.is(Punct::FatArrow) {
        let (rest, value) = deeper(rest.skip(1), expression)?;
        (rest, FunctionBody::ArrowValue(value))
    } else if is_typed && !rest.is(Punct::Colon) {
        block.map(FunctionBody::Block).parse(rest)?
    } else {
        // It lacks a type or an arrow, which is reported as it is for a declaration.
        return declared_function(input);
    };
    Ok((rest, Lambda { params, result, body }))
}

fn parameter(input: TokenCursor) -> ParseResult<FunctionParam> {
    if let Some(problem) = foreign_syntax::parameter_error(input) {
        return input.fail(problem);
    }
    let is_inout = begins_inout(input);
    let (rest, (dots, name)) = (opt(terminal(Punct::DotDotDot)), name).parse(input.skip_if(is_inout))?;
    let (rest, ty) = cond(rest.is(Punct::Colon), preceded(terminal(Punct::Colon), type_expr)).parse(rest)?;
    if rest.is(Punct::Equal) {
        let message = "a parameter cannot have a default value";
        return rest.fail(Problem::new(Code::UnexpectedToken, rest.current().span, message));
    }
    Ok((rest, FunctionParam { name, ty, is_inout, is_rest: dots.is_some() }))
}
