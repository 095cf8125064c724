//! Declarations at the top level of a file.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cond, opt};
use nom::sequence::{preceded, separated_pair};

use super::ast::{Enum, Function, Ident, Import, Item, Let, Module, Param, Struct, StructField};
use super::expressions::{expression, lambda};
use super::input::{Input, Parsed, close, expect, list, member_name, name, symbol};
use super::statements::{binding, recover, skip_semicolons, statement};
use super::token::Kind;
use super::types::type_expr;
use crate::diagnostic::{Code, Problem};
use crate::types::Name;

pub fn module(input: Input) -> Module {
    let mut items = Vec::new();
    let mut rest = skip_semicolons(input);
    while !rest.is_at_end() {
        let (after, item) = item(rest).unwrap_or_else(|stop| {
            let (after, broken) = recover(rest, stop);
            (after, Item::Stmt(broken))
        });
        items.push(item);
        rest = skip_semicolons(after);
    }
    Module { items }
}

/// Whether what comes next can only stand at the top level.
pub fn begins_item(input: Input) -> bool {
    let (word, after) = (input.next(), input.peek(1));
    let is_hook =
        word.symbol() == "fn" && matches!(after.kind, Kind::Name("on_init" | "on_update" | "on_drag" | "on_exit"));
    let is_declaration = matches!(word.symbol(), "import" | "struct" | "enum")
        && (after.is_name() || matches!(after.kind, Kind::Text(_)));
    is_hook || is_declaration || word.symbol() == "state" && after.symbol() == "{" || begins_with_word(input, "param")
}

/// `param x = ` or `type X = `
fn begins_with_word(input: Input, word: &str) -> bool {
    input.is_word(word)
        && input.peek(1).is_name()
        && !input.peek(1).starts_line
        && matches!(input.peek(2).symbol(), "=" | ":")
}

pub fn begins_function(input: Input) -> bool {
    let keyword = input.skip((input.is_word("gpu") && !input.peek(1).starts_line).into());
    keyword.is("fn") && keyword.peek(2).symbol() == "("
}

fn item(input: Input) -> Parsed<Item> {
    let after = input.skip(1);
    match input.next().symbol() {
        "import" => import.map(Item::Import).parse(after),
        "struct" => structure.map(Item::Struct).parse(after),
        "enum" => enumeration.map(Item::Enum).parse(after),
        "state" => members(after, state_field).map(|(rest, fields)| (rest, Item::State(input.next().span, fields))),
        _ if begins_function(input) => function.map(Item::Function).parse(input),
        _ if begins_with_word(input, "type") => {
            separated_pair(name, expect("="), type_expr).map(|(name, ty)| Item::Alias(name, ty)).parse(after)
        }
        _ if begins_with_word(input, "param") => {
            let (rest, binding) = binding(after, true)?;
            let (rest, range) = opt(preceded(symbol("in"), expression)).parse(rest)?;
            Ok((rest, Item::Param(Param { binding, range, doc: doc_comment(input) })))
        }
        _ => statement.map(Item::Stmt).parse(input),
    }
}

fn doc_comment(input: Input) -> Option<Name> {
    let lines = input.next().comment.lines().map(|line| line.trim().trim_start_matches('/'));
    let lines: Vec<&str> = lines.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
    (!lines.is_empty()).then(|| lines.join("\n").into())
}

pub fn function(input: Input) -> Parsed<Function> {
    let is_gpu = input.is_word("gpu");
    preceded(expect("fn"), (name, lambda))
        .map(|(name, lambda)| Function { name, doc: doc_comment(input), is_gpu, lambda })
        .parse(input.skip(is_gpu.into()))
}

fn import(input: Input) -> Parsed<Import> {
    let (rest, source, is_file) = match &input.next().kind {
        Kind::Text(path) => (input.skip(1), Ident { name: path.as_ref().into(), span: input.next().span }, true),
        _ => name(input).map(|(rest, namespace)| (rest, namespace, false))?,
    };
    let (rest, names) = cond(rest.is("{"), list("{", "}", name)).parse(rest)?;
    Ok((rest, Import { source, is_file, names }))
}

/// Declarations between braces, with commas, semicolons or nothing between them.
fn members<'t, T>(input: Input<'t>, member: fn(Input<'t>) -> Parsed<'t, T>) -> Parsed<'t, Vec<T>> {
    let (mut rest, opening) = expect("{")(input)?;
    let mut found = Vec::new();
    while !rest.is("}") && !rest.is_at_end() && !begins_item(rest) {
        let (after, (value, _)) = (member, opt(alt((symbol(","), symbol(";"))))).parse(rest)?;
        found.push(value);
        rest = after;
    }
    Ok((close(rest, "}", opening)?.0, found))
}

fn state_field(input: Input) -> Parsed<Let> {
    match input.next().symbol() {
        "let" | "const" | "fn" => binding(input.skip(1), input.is("const")),
        _ => input
            .fail(input.unexpected(Code::MissingToken, "`let`").help("a state block holds fields such as `let t = 0`")),
    }
}

enum Member {
    Field(StructField),
    Method(Function, bool),
}

fn structure(input: Input) -> Parsed<Struct> {
    let (rest, name) = name(input)?;
    let (rest, members) = members(rest, struct_member)?;
    let mut declared = Struct { name, fields: Vec::new(), methods: Vec::new() };
    for member in members {
        match member {
            Member::Field(field) => declared.fields.push(field),
            Member::Method(method, is_private) => declared.methods.push((method, is_private)),
        }
    }
    Ok((rest, declared))
}

fn struct_member(input: Input) -> Parsed<Member> {
    let is_private = input.is("#");
    let rest = input.skip((is_private || input.is("+")).into());
    if begins_function(rest) {
        return function
            .map(|method| Member::Method(Function { doc: doc_comment(input), ..method }, is_private))
            .parse(rest);
    }
    let (rest, (_, name, ty, default)) = (
        opt(symbol("let")),
        member_name,
        opt(preceded(symbol(":"), type_expr)),
        opt(preceded(symbol("="), expression)),
    )
        .parse(rest)?;
    if ty.is_none() && default.is_none() {
        return rest.fail(Problem::new(
            Code::MissingToken,
            name.span,
            format!("the field `{}` needs a type or a value", name.name),
        ));
    }
    Ok((rest, Member::Field(StructField { name, ty, default, is_private })))
}

fn enumeration(input: Input) -> Parsed<Enum> {
    let variant = |input| {
        let (rest, name) = name(input)?;
        if rest.is("(") {
            let advice = format!("name its fields between braces, as in `{} {{ size: float }}`", name.name);
            return rest.fail(rest.unexpected(Code::UnexpectedToken, "`{`").help(advice));
        }
        let field =
            |input| preceded(opt(symbol("let")), separated_pair(member_name, expect(":"), type_expr)).parse(input);
        let (rest, fields) = if rest.is("{") { members(rest, field)? } else { (rest, Vec::new()) };
        Ok((rest, (name, fields)))
    };
    let (rest, name) = name(input)?;
    members(rest, variant).map(|(rest, variants)| (rest, Enum { name, variants }))
}
