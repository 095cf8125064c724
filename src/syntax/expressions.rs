//! Expressions.

use nom::Parser;
use nom::combinator::{cond, opt};
use nom::sequence::{preceded, terminated};

use super::ast::{Argument, Expr, ExprKind, Ident, Lambda, Operator, Parameter, StructLiteral, Suffix, SuffixKind};
use super::input::{Input, Parsed, before_block, close, deeper, expect, list, member_name, name, nested, symbol};
use super::statements::block;
use super::token::{Kind, Token};
use super::types::{type_expr, type_in_expression};
use crate::diagnostic::{Code, Problem};

pub fn begins_expression(token: &Token) -> bool {
    match token.kind {
        Kind::Symbol(symbol) => {
            matches!(symbol, "(" | "[" | "`" | "-" | "!" | "++" | "--" | "not" | "try" | "true" | "false" | "none")
        }
        Kind::End => false,
        _ => true,
    }
}

fn finish<'t>(start: Input, rest: Input<'t>, kind: ExprKind) -> Parsed<'t, Expr> {
    Ok((rest, Expr { kind, span: rest.since(start) }))
}

pub fn expression(input: Input) -> Parsed<Expr> {
    let (mut rest, mut last) = binary(input, 0)?;
    let mut arms = Vec::new();
    while rest.is("?") {
        let (after, (value, _)) = (|input| deeper(input, expression), expect(":")).parse(rest.skip(1))?;
        let (after, next) = binary(after, 0)?;
        arms.push((std::mem::replace(&mut last, next), value));
        rest = after;
    }
    if arms.is_empty() { Ok((rest, last)) } else { finish(input, rest, ExprKind::Choose(arms, Box::new(last))) }
}

/// An expression that a block follows.
pub fn head(input: Input) -> Parsed<Expr> {
    before_block(input, expression)
}

/// The binary operator that comes next, and how tightly it binds.
fn infix(input: Input) -> Option<(Operator, u8)> {
    let token = input.next();
    let (symbol, level) = match token.symbol() {
        "or" | "||" => ("or", 0),
        "??" => ("??", 1),
        "and" | "&&" => ("and", 2),
        symbol @ ("==" | "!=") => (symbol, 3),
        symbol @ ("<" | "<=" | ">" | ">=") => (symbol, 4),
        symbol @ (".." | "...") => (symbol, 5),
        symbol @ ("&" | "|" | "^") => (symbol, 6),
        // In a struct, `+let` and `+fn` begin the next member.
        "+" if matches!(input.peek(1).symbol(), "let" | "fn") && !input.peek(1).starts_line => return None,
        symbol @ ("+" | "-") => (symbol, 7),
        symbol @ ("*" | "/" | "%") => (symbol, 8),
        // A variable may be called `is`, and begin the next statement.
        _ if input.is_word("is")
            && (input.peek(1).is_name() || matches!(input.peek(1).symbol(), "(" | "none" | "fn")) =>
        {
            ("is", 4)
        }
        _ => return None,
    };
    Some((Operator { symbol, span: token.span }, level))
}

/// Operators that bind at least as tightly as `lowest`. Each run of one level becomes one flat chain.
fn binary(input: Input, lowest: u8) -> Parsed<Expr> {
    let (mut rest, mut left) = power(input)?;
    let mut tests = 0;
    while let Some((first, level)) = infix(rest).filter(|(_, level)| *level >= lowest) {
        let kind = if first.symbol == "is" {
            tests += 1;
            if tests > 1 {
                return rest.fail(Problem::new(Code::UnexpectedToken, first.span, "`is` does not chain"));
            }
            let (after, ty) = type_in_expression(rest.skip(1))?;
            rest = after;
            ExprKind::Is(Box::new(left), Box::new(ty))
        } else {
            let mut links = Vec::new();
            while let Some((operator, _)) = infix(rest).filter(|(next, its)| *its == level && next.symbol != "is") {
                let (after, operand) = binary(rest.skip(1), level + 1)?;
                links.push((operator, operand));
                rest = after;
            }
            ExprKind::Chain(Box::new(left), links)
        };
        left = Expr { kind, span: rest.since(input) };
    }
    Ok((rest, left))
}

fn power(input: Input) -> Parsed<Expr> {
    let (mut rest, base) = prefixed(input)?;
    let (mut links, mut start) = (Vec::new(), input);
    while rest.is("**") {
        if start.is("-") {
            let problem =
                Problem::new(Code::UnexpectedToken, rest.since(start), "a sign before `**` needs parentheses");
            rest.report(
                problem.label("languages disagree on what this means").help("write `(-x) ** y` or `-(x ** y)`"),
            );
        }
        let operator = Operator { symbol: "**", span: rest.next().span };
        start = rest.skip(1);
        let (after, exponent) = prefixed(start)?;
        links.push((operator, exponent));
        rest = after;
    }
    if links.is_empty() { Ok((rest, base)) } else { finish(input, rest, ExprKind::Chain(Box::new(base), links)) }
}

fn prefixed(input: Input) -> Parsed<Expr> {
    let (symbol, operand): (_, fn(Input) -> Parsed<Expr>) = match input.next().symbol() {
        "not" | "!" => ("not", prefixed),
        symbol @ ("-" | "++" | "--") => (symbol, prefixed),
        "try" => ("try", expression),
        _ => return postfixed(input, false),
    };
    let (rest, operand) = deeper(input.skip(1), operand)?;
    finish(input, rest, ExprKind::Prefix(Operator { symbol, span: input.next().span }, Box::new(operand)))
}

/// The right side of `@` takes only its chain of fields, calls and indexes.
fn postfixed(input: Input, after_at: bool) -> Parsed<Expr> {
    let (mut rest, base) = atom(input)?;
    let mut suffixes = Vec::new();
    while let (after, Some(kind)) = opt(|input| suffix(input, after_at)).parse(rest)? {
        suffixes.push(Suffix { kind, span: after.since(rest) });
        rest = after;
    }
    if suffixes.is_empty() {
        Ok((rest, base))
    } else {
        finish(input, rest, ExprKind::Postfix(Box::new(base), suffixes))
    }
}

fn suffix(input: Input, after_at: bool) -> Parsed<SuffixKind> {
    let (token, after) = (input.next(), input.skip(1));
    match token.symbol() {
        "." => member_name.map(SuffixKind::Field).parse(after),
        "?." => member_name.map(SuffixKind::OptionalField).parse(after),
        "(" if !token.starts_line => list("(", ")", argument).map(SuffixKind::Call).parse(input),
        "[" if !token.starts_line => {
            let (rest, index) = nested(after, expression)?;
            Ok((close(rest, "]", token.span)?.0, SuffixKind::Index(index)))
        }
        _ if after_at => input.no_match(),
        "@" => postfixed(after, true).map(|(rest, operand)| (rest, SuffixKind::At(operand))),
        "as" => type_in_expression.map(SuffixKind::As).parse(after),
        symbol @ ("++" | "--") if !token.starts_line && !steps_next_statement(input) => {
            Ok((after, SuffixKind::Step(Operator { symbol, span: token.span })))
        }
        _ => input.no_match(),
    }
}

/// In `a = 1  ++b` the `++` belongs to the name that it touches.
fn steps_next_statement(input: Input) -> bool {
    let (step, after) = (input.next().span, input.peek(1));
    input.last_span().end < step.start && after.is_name() && after.span.start == step.end
}

fn argument(input: Input) -> Parsed<Argument> {
    let is_named = input.next().is_name() && input.peek(1).symbol() == ":";
    (cond(is_named, terminated(name, symbol(":"))), opt(symbol("...")), expression)
        .map(|(name, dots, value)| Argument { name, is_spread: dots.is_some(), value })
        .parse(input)
}

fn atom(input: Input) -> Parsed<Expr> {
    let one = |kind| Ok((input.skip(1), kind));
    let (rest, kind) = match &input.next().kind {
        Kind::Number(number) => one(ExprKind::Number(*number)),
        Kind::Color(channels) => one(ExprKind::Color(*channels)),
        Kind::Text(text) => one(ExprKind::Text(text.as_ref().into())),
        Kind::Invalid => one(ExprKind::Broken),
        Kind::Name(_) if begins_struct_literal(input) => struct_literal(input),
        Kind::Name(name) => one(ExprKind::Name((*name).into())),
        Kind::Symbol(truth @ ("true" | "false")) => one(ExprKind::Bool(*truth == "true")),
        Kind::Symbol("none") => one(ExprKind::None),
        Kind::Symbol("[") => list("[", "]", expression).map(ExprKind::List).parse(input),
        Kind::Symbol("`") => nested(input.skip(1), template),
        Kind::Symbol("(") if begins_lambda(input) => {
            lambda.map(|lambda| ExprKind::Lambda(Box::new(lambda))).parse(input)
        }
        Kind::Symbol("(") => bracketed(input),
        _ => input.fail(missing_value(input)),
    }?;
    finish(input, rest, kind)
}

fn missing_value(input: Input) -> Problem {
    let problem = input.unexpected(Code::UnexpectedToken, "a value");
    match input.next().symbol() {
        "fn" if input.peek(1).symbol() == "(" => {
            problem.help("a lambda has no `fn`: `(x: float) -> float { return x }`")
        }
        "if" if !input.next().starts_line => problem.help("to choose between values, write `condition ? a : b`"),
        _ => problem,
    }
}

fn bracketed(input: Input) -> Parsed<ExprKind> {
    let (rest, mut values) = list("(", ")", expression)(input)?;
    if rest.is("->") || rest.is("=>") && values.len() < 2 && !input.before_block {
        let problem = Problem::new(Code::MissingToken, rest.since(input), "a lambda's parameters need types");
        return rest.fail(problem.help("write it like `(x: float) -> float { return x * 2 }`"));
    }
    Ok((
        rest,
        if values.len() == 1 { ExprKind::Bracketed(Box::new(values.remove(0))) } else { ExprKind::Tuple(values) },
    ))
}

fn template(mut input: Input) -> Parsed<ExprKind> {
    let mut pieces = Vec::new();
    while !input.is("`") {
        let (rest, piece) = match &input.next().kind {
            Kind::Text(text) => finish(input, input.skip(1), ExprKind::Text(text.as_ref().into()))?,
            _ => (expect("${"), expression, expect("}")).map(|(_, value, _)| value).parse(input)?,
        };
        pieces.push(piece);
        input = rest;
    }
    Ok((input.skip(1), ExprKind::Template(pieces)))
}

fn begins_lambda(input: Input) -> bool {
    matches!(input.peek(1).symbol(), ")" | "...") || input.peek(2).symbol() == ":"
}

/// From the parameters to the end of the body.
pub fn lambda(input: Input) -> Parsed<Lambda> {
    let (rest, params) = list("(", ")", parameter)(input)?;
    let (rest, result) = opt(preceded(symbol("->"), type_expr)).parse(rest)?;
    if rest.is(":") && result.is_none() {
        return rest.fail(rest.unexpected(Code::UnexpectedToken, "`->` or `{`").fix(
            "the result follows an arrow",
            rest.next().span,
            " ->",
        ));
    }
    block(rest).map(|(rest, body)| (rest, Lambda { params, result, body }))
}

fn parameter(input: Input) -> Parsed<Parameter> {
    let (rest, (dots, name)) = (opt(symbol("...")), name).parse(input)?;
    if !rest.is(":") {
        let problem =
            Problem::new(Code::MissingToken, name.span, format!("the parameter `{}` needs a type", name.name));
        return rest.fail(match &rest.next().kind {
            Kind::Name(second) => problem.fix(
                "the type follows the name",
                name.span.to(rest.next().span),
                format!("{second}: {}", name.name),
            ),
            _ => problem.fix("give it one", rest.after_last(), ": float"),
        });
    }
    let (rest, ty) = type_expr(rest.skip(1))?;
    if rest.is("=") {
        return rest.fail(Problem::new(
            Code::UnexpectedToken,
            rest.next().span,
            "a parameter cannot have a default value",
        ));
    }
    Ok((rest, Parameter { name, ty, is_rest: dots.is_some() }))
}

/// No statement begins with `name:` or `..`, so only `Name {}` is in doubt, and only before a block.
fn begins_struct_literal(input: Input) -> bool {
    let brace = if input.peek(1).symbol() == "." && input.peek(2).is_name() { 3 } else { 1 };
    let (first, second) = (input.peek(brace + 1), input.peek(brace + 2));
    let is_certain = first.symbol() == ".." || second.symbol() == ":" && first.symbol() != "let";
    let is_likely = first.symbol() == "}" || first.is_name() && matches!(second.symbol(), "," | "}");
    input.peek(brace).symbol() == "{"
        && (is_certain || is_likely && !input.before_block && !input.peek(brace).starts_line)
}

fn struct_literal(input: Input) -> Parsed<ExprKind> {
    let (rest, (name, variant)) = (name, opt(preceded(symbol("."), name))).parse(input)?;
    let (rest, entries) = list("{", "}", struct_entry)(rest)?;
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
fn struct_entry(input: Input) -> Parsed<(Option<Ident>, Expr)> {
    if input.is("..") {
        return expression.map(|other| (None, other)).parse(input.skip(1));
    }
    let (rest, (name, value)) = (member_name, opt(preceded(symbol(":"), expression))).parse(input)?;
    let value = value.unwrap_or_else(|| Expr { kind: ExprKind::Name(name.name.clone()), span: name.span });
    Ok((rest, (Some(name), value)))
}
