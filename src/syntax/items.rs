//! The grammar of a file's top level: imports, functions, structs, enums, the state and `param`s.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cond, opt};
use nom::sequence::{preceded, separated_pair};

use super::ast::{
    Enum, EnumVariant, Function, Ident, Import, Item, Let, Method, Module, Mutability, ParamDecl, Struct, StructField,
};
use super::cursor::{ParseResult, TokenCursor, closing_bracket, comma_list, expect, member_name, name, terminal};
use super::expressions::expression;
use super::foreign_syntax;
use super::lambdas::declared_function;
use super::recovery::skip_broken_statement;
use super::statements::{binding, foreign_declaration, let_declaration, skip_semicolons, statement};
use super::token::{Contextual, HookName, Keyword, Punct, TokenKind};
use super::types::type_expr;
use crate::diagnostic::{Code, Problem};
use crate::types::Name;

pub fn module(input: TokenCursor) -> Module {
    let mut items = Vec::new();
    let mut rest = skip_semicolons(input);
    while !rest.is_at_end() {
        let (after, item) = item(rest).unwrap_or_else(|stop| {
            let (after, broken) = skip_broken_statement(rest, stop);
            (after, Item::Stmt(broken))
        });
        items.push(item);
        rest = skip_semicolons(after);
    }
    Module { items }
}

/// Whether what comes next can only stand at the top level.
pub fn begins_item(input: TokenCursor) -> bool {
    let second = input.peek(1);
    match input.current().keyword() {
        Some(Keyword::Fn) => second.name().is_some_and(|name| name.parse::<HookName>().is_ok()),
        Some(Keyword::Import | Keyword::Struct | Keyword::Enum) => {
            matches!(second.kind, TokenKind::Name(..) | TokenKind::Text(_))
        }
        Some(Keyword::State) => second.is(Punct::OpenBrace),
        _ => begins_contextual_declaration(input, Contextual::Param) || begins_gpu_let(input),
    }
}

pub fn begins_gpu_let(input: TokenCursor) -> bool {
    input.is(Contextual::Gpu) && input.peek(1).is(Keyword::Let) && !input.peek(1).starts_line
}

/// Whether the word begins a declaration here, as in `param x = ` or `type X = `, and is not a variable's name.
fn begins_contextual_declaration(input: TokenCursor, word: Contextual) -> bool {
    input.is(word)
        && input.peek(1).is_name()
        && !input.peek(1).starts_line
        && matches!(input.peek(2).punct(), Some(Punct::Equal | Punct::Colon))
}

pub fn begins_function(input: TokenCursor) -> bool {
    let keyword = input.skip_if(input.is(Contextual::Gpu) && !input.peek(1).starts_line);
    (keyword.is(Keyword::Fn) || foreign_syntax::begins_declaration(input, "function"))
        && keyword.peek(2).is(Punct::OpenParen)
}

fn item(input: TokenCursor) -> ParseResult<Item> {
    let after = input.skip(1);
    match input.current().keyword() {
        Some(Keyword::Import) => import.map(Item::Import).parse(after),
        Some(Keyword::Struct) => struct_declaration.map(Item::Struct).parse(after),
        Some(Keyword::Enum) => enum_declaration.map(Item::Enum).parse(after),
        Some(Keyword::State) if !input.is_misnamed_state() => {
            let (rest, fields) = members(after, state_field)?;
            Ok((rest, Item::State(input.current().span, fields)))
        }
        _ if begins_gpu_let(input) => let_declaration.map(Item::GpuLet).parse(after),
        _ if begins_function(input) => function.map(Item::Function).parse(input),
        _ if begins_contextual_declaration(input, Contextual::Type) => {
            separated_pair(name, expect(Punct::Equal), type_expr).map(|(name, ty)| Item::Alias(name, ty)).parse(after)
        }
        _ if begins_contextual_declaration(input, Contextual::Param) => {
            let (rest, binding) = binding(after, Mutability::Constant)?;
            let (rest, range) = opt(preceded(terminal(Keyword::In), expression)).parse(rest)?;
            Ok((rest, Item::Param(ParamDecl { binding, range, doc: doc_comment(input) })))
        }
        _ => statement.map(Item::Stmt).parse(input),
    }
}

/// The comment right above the current token, without its slashes.
fn doc_comment(input: TokenCursor) -> Option<Name> {
    let lines = input.current().comment.lines().map(|line| line.trim().trim_start_matches('/'));
    let lines: Vec<&str> = lines.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
    (!lines.is_empty()).then(|| lines.join("\n").into())
}

pub fn function(input: TokenCursor) -> ParseResult<Function> {
    let is_gpu = input.is(Contextual::Gpu);
    let keyword = input.skip_if(is_gpu);
    if let Some(word) = keyword.current().name() {
        input.report(foreign_syntax::declaration_error(keyword, word));
    }
    (name, declared_function)
        .map(|(name, lambda)| Function { name, doc: doc_comment(input), is_gpu, lambda })
        .parse(keyword.skip(1))
}

fn import(input: TokenCursor) -> ParseResult<Import> {
    let token = input.current();
    let is_file = matches!(token.kind, TokenKind::Text(_));
    let (rest, source) = if let TokenKind::Text(path) = &token.kind {
        (input.skip(1), Ident { name: path.as_ref().into(), span: token.span })
    } else {
        name(input)?
    };
    let (rest, names) =
        cond(rest.is(Punct::OpenBrace), comma_list(Punct::OpenBrace, Punct::CloseBrace, name)).parse(rest)?;
    Ok((rest, Import { source, is_file, names }))
}

/// Declarations between braces, with commas, semicolons or nothing between them.
fn members<'t, T>(
    input: TokenCursor<'t>,
    member: fn(TokenCursor<'t>) -> ParseResult<'t, T>,
) -> ParseResult<'t, Vec<T>> {
    let (mut rest, opening) = expect(Punct::OpenBrace)(input)?;
    let mut found = Vec::new();
    while !rest.is(Punct::CloseBrace) && !rest.is_at_end() && !begins_item(rest) {
        let (after, (value, _)) =
            (member, opt(alt((terminal(Punct::Comma), terminal(Punct::Semicolon))))).parse(rest)?;
        found.push(value);
        rest = after;
    }
    Ok((closing_bracket(rest, Punct::CloseBrace, opening)?.0, found))
}

fn state_field(input: TokenCursor) -> ParseResult<Let> {
    if matches!(input.current().keyword(), Some(Keyword::Let | Keyword::Const | Keyword::Fn)) {
        return let_declaration(input);
    }
    if foreign_syntax::begins_declaration(input, "var") {
        return foreign_declaration(input);
    }
    let problem = input.unexpected(Code::MissingToken, "`let`").help("a state block holds fields such as `let t = 0`");
    if !input.current().is_name()
        || !matches!(input.peek(1).punct(), Some(Punct::Equal | Punct::Comma | Punct::Semicolon))
    {
        return input.fail(problem);
    }
    input.report(problem);
    binding(input, Mutability::Variable)
}

enum StructMember {
    Field(StructField),
    Method(Method),
}

fn struct_declaration(input: TokenCursor) -> ParseResult<Struct> {
    let (rest, name) = name(input)?;
    let (rest, members) = members(rest, struct_member)?;
    let mut declared = Struct { name, fields: Vec::new(), methods: Vec::new() };
    for member in members {
        match member {
            StructMember::Field(field) => declared.fields.push(field),
            StructMember::Method(method) => declared.methods.push(method),
        }
    }
    Ok((rest, declared))
}

/// A field or a method, after an optional `#` for private or `+` for public.
fn struct_member(input: TokenCursor) -> ParseResult<StructMember> {
    let is_private = input.is(Punct::Hash);
    let rest = input.skip_if(is_private || input.is(Punct::Plus));
    if begins_function(rest) {
        let (rest, function) = function(rest)?;
        // The comment belongs to the `#` or `+`, if there is one.
        let function = Function { doc: doc_comment(input), ..function };
        return Ok((rest, StructMember::Method(Method { function, is_private })));
    }
    if let Some(problem) = foreign_syntax::member_error(rest) {
        return rest.fail(problem);
    }
    let (rest, name) = preceded(opt(terminal(Keyword::Let)), member_name).parse(rest)?;
    let (rest, ty) = opt(preceded(terminal(Punct::Colon), type_expr)).parse(rest)?;
    let (rest, default) = opt(preceded(terminal(Punct::Equal), expression)).parse(rest)?;
    if ty.is_none() && default.is_none() {
        return rest.fail(Problem::new(
            Code::MissingToken,
            name.span,
            format!("the field `{}` needs a type or a value", name.name),
        ));
    }
    Ok((rest, StructMember::Field(StructField { name, ty, default, is_private })))
}

fn enum_declaration(input: TokenCursor) -> ParseResult<Enum> {
    let (rest, name) = name(input)?;
    let (rest, variants) = members(rest, enum_variant)?;
    Ok((rest, Enum { name, variants }))
}

fn enum_variant(input: TokenCursor) -> ParseResult<EnumVariant> {
    let (rest, name) = name(input)?;
    if rest.is(Punct::OpenParen) {
        let hint = format!("name its fields between braces, as in `{} {{ size: float }}`", name.name);
        return rest.fail(rest.unexpected(Code::UnexpectedToken, "`{`").help(hint));
    }
    let field = |input| {
        preceded(opt(terminal(Keyword::Let)), separated_pair(member_name, expect(Punct::Colon), type_expr)).parse(input)
    };
    let (rest, fields) = if rest.is(Punct::OpenBrace) { members(rest, field)? } else { (rest, Vec::new()) };
    Ok((rest, EnumVariant { name, fields }))
}
