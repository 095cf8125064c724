//! Statements, blocks, and recovery from errors in them.

use nom::Parser;
use nom::combinator::{cond, opt};
use nom::sequence::{preceded, terminated};

use super::ast::{Block, Condition, Each, Expr, ExprKind, For, Ident, Let, Operator, Pattern, Stmt, StmtKind};
use super::expressions::{begins_expression, expression, head};
use super::input::{Input, Parsed, Stop, before_block, close, expect, list, member_name, name, nested, symbol};
use super::items::{begins_function, begins_item, function};
use super::token::Kind;
use super::types::{not_a_pair, type_expr};
use crate::diagnostic::{Code, Problem};
use crate::host::Level;

pub fn block(input: Input) -> Parsed<Block> {
    let (input, opening) = expect("{")(input)?;
    nested(input, |input| {
        let mut stmts = Vec::new();
        let mut rest = skip_semicolons(input);
        // A declaration that belongs at the top level most likely means that a brace is missing.
        while !rest.is("}") && !rest.is_at_end() && !begins_item(rest) {
            let (after, stmt) = statement(rest).unwrap_or_else(|stop| recover(rest, stop));
            stmts.push(stmt);
            rest = skip_semicolons(after);
        }
        if begins_item(rest) {
            let message = format!("{} belongs at the top level of the file", rest.next().describe());
            rest.report(
                Problem::new(Code::MissingToken, rest.next().span, message)
                    .related(opening, "is a `}` missing for this?"),
            );
        } else if let Ok((rest, end)) = close(rest, "}", opening) {
            return Ok((rest, Block { stmts, end }));
        }
        stmts.push(Stmt { kind: StmtKind::Broken(Vec::new()), span: rest.last_span() });
        Ok((rest, Block { stmts, end: rest.last_span() }))
    })
}

pub fn skip_semicolons(mut input: Input) -> Input {
    while input.is(";") {
        input = input.skip(1);
    }
    input
}

/// Skips a statement that could not be read: to the first line after the error that is outside its brackets,
/// or that begins with a word that only a statement can begin with.
pub fn recover<'t>(start: Input<'t>, stop: nom::Err<Stop>) -> (Input<'t>, Stmt) {
    let error_at = match stop {
        nom::Err::Error(Stop(at)) | nom::Err::Failure(Stop(at)) => at.max(start.position() + 1),
        nom::Err::Incomplete(_) => start.position() + 1,
    };
    let (mut rest, mut braces, mut brackets) = (start, 0, 0);
    let mut declared = Vec::new();
    while !rest.is_at_end() {
        let token = rest.next();
        let is_opener =
            matches!(token.symbol(), "let" | "const" | "fn" | "if" | "for" | "foreach" | "while" | "out" | "return");
        let is_new =
            token.starts_line && (is_opener || brackets <= 0 && (token.is_name() || token.symbol() == "console"));
        if rest.position() >= error_at && (begins_item(rest) || braces == 0 && (is_new || token.symbol() == "}")) {
            break;
        }
        match token.symbol() {
            "{" | "${" => braces += 1,
            "}" => braces = 0.max(braces - 1),
            "(" | "[" => brackets += 1,
            ")" | "]" => brackets -= 1,
            _ => {}
        }
        let is_declaration = matches!(token.symbol(), "let" | "const" | "fn" | "struct" | "enum") && braces == 0;
        let follows_word = rest.position() == start.position() && token.is_name() && !rest.peek(1).starts_line;
        if let (true, Kind::Name(name)) = (is_declaration || follows_word || start.is("import"), &rest.peek(1).kind) {
            declared.push(Ident { name: (*name).into(), span: rest.peek(1).span });
        }
        rest = rest.skip(1);
    }
    (rest, Stmt { kind: StmtKind::Broken(declared), span: rest.since(start) })
}

pub fn statement(input: Input) -> Parsed<Stmt> {
    let is_gpu =
        input.is_word("gpu") && matches!(input.peek(1).symbol(), "for" | "foreach") && !input.peek(1).starts_line;
    let keyword = input.skip(is_gpu.into());
    let after = keyword.skip(1);
    let (rest, kind) = match keyword.next().symbol() {
        _ if begins_function(input) => function.map(|function| StmtKind::Function(Box::new(function))).parse(input),
        "let" | "const" if after.is("(") => {
            (pattern, expect("="), expression).map(|(pattern, _, value)| StmtKind::Unpack(pattern, value)).parse(after)
        }
        "let" | "const" | "fn" => {
            binding(after, input.is("const")).map(|(rest, binding)| (rest, StmtKind::Let(Box::new(binding))))
        }
        "if" => if_chain(input),
        "while" => (condition, block).map(|(condition, body)| StmtKind::While(condition, body)).parse(after),
        "for" if is_counting(after) => counting_loop(after, is_gpu),
        "for" | "foreach" => each_loop(after, is_gpu),
        "match" => match_arms(after),
        "{" => block.map(StmtKind::Block).parse(input),
        "return" => return_value(after),
        "break" => Ok((after, StmtKind::Break)),
        "continue" => Ok((after, StmtKind::Continue)),
        "out" => stream.map(StmtKind::Out).parse(after),
        "console" => console(after),
        _ if is_assertion(input) => (expression, opt(preceded(symbol(","), expression)))
            .map(|(test, message)| StmtKind::Assert(test, message))
            .parse(after),
        _ if begins_expression(input.next()) => simple(input),
        found => {
            let message = format!("expected a statement, found {}", input.next().describe());
            let problem = Problem::new(Code::UnexpectedToken, input.next().span, message);
            input.fail(match found {
                "," => problem.help("each variable has its own `let`, and two results are a pair: `(a, b)`"),
                _ => problem,
            })
        }
    }?;
    Ok((rest, Stmt { kind, span: rest.since(input) }))
}

/// A value on the next line is returned too, unless it is plainly a statement of its own.
fn return_value(input: Input) -> Parsed<StmtKind> {
    let assigns = input.next().starts_line && matches!(input.peek(1).symbol(), "=" | "+=" | "-=" | "*=" | "/=");
    cond(begins_expression(input.next()) && !assigns, expression).map(StmtKind::Return).parse(input)
}

/// `assert(x)` is read as a call, which the checker takes for an assertion unless the script declares `assert`.
fn is_assertion(input: Input) -> bool {
    let after = input.peek(1);
    let touches = after.span.start == input.next().span.end && after.symbol() != "!";
    input.is_word("assert") && begins_expression(after) && !after.starts_line && !touches
}

/// `name: type = value`, after its keyword.
pub fn binding(mut input: Input, is_const: bool) -> Parsed<Let> {
    if input.is_word("mut") && input.peek(1).is_name() {
        let span = crate::source::Span { end: input.peek(1).span.start, ..input.next().span };
        input.report(Problem::new(Code::UnexpectedToken, input.next().span, "there is no `mut`").fix(
            "every `let` can change",
            span,
            "",
        ));
        input = input.skip(1);
    }
    let (rest, (name, ty)) = (name, opt(preceded(symbol(":"), type_expr))).parse(input)?;
    if rest.is(";") || rest.next().starts_line && !rest.is("=") || rest.is_at_end() {
        return rest.fail(rest.unexpected(Code::MissingToken, "`=`").help("a variable needs a first value"));
    }
    let (rest, value) = preceded(expect("="), expression).parse(rest)?;
    Ok((rest, Let { name, ty, value, is_const }))
}

fn pattern(input: Input) -> Parsed<Pattern> {
    if !input.is("(") {
        return name.map(Pattern::Name).parse(input);
    }
    let (rest, parts) = list("(", ")", pattern)(input)?;
    match <Box<[Pattern; 2]>>::try_from(parts) {
        Ok(parts) => Ok((rest, Pattern::Pair(parts, rest.since(input)))),
        Err(_) => rest.fail(not_a_pair(rest.since(input))),
    }
}

/// An assignment or an expression.
fn simple(input: Input) -> Parsed<StmtKind> {
    let (rest, target) = expression(input)?;
    let operator = match rest.next().symbol() {
        "=" => None,
        compound @ ("+=" | "-=" | "*=" | "/=" | "%=") => {
            Some(Operator { symbol: &compound[..1], span: rest.next().span })
        }
        _ => {
            return match (&target.kind, rest.next()) {
                (ExprKind::Name(word), next) if next.is_name() && !next.starts_line => {
                    input.fail(foreign_declaration(input, word))
                }
                _ => Ok((rest, StmtKind::Expr(target))),
            };
        }
    };
    let (rest, value) = expression(rest.skip(1))?;
    Ok((rest, StmtKind::Assign(target, operator, value)))
}

/// The error for `float x = 1`, `var x = 1` or `function f() {}`.
fn foreign_declaration(input: Input, word: &str) -> Problem {
    let problem =
        Problem::new(Code::UnexpectedToken, input.next().span, format!("`{word}` does not begin a statement"));
    match input.peek(2).symbol() {
        "{" if word == "impl" => problem.help("methods are written inside the `struct`, where they have `this`"),
        "{" if word == "class" => problem.fix("it is called `struct` here", input.next().span, "struct"),
        "(" => problem.fix("a function is declared with `fn`", input.next().span, "fn"),
        "=" | ":" => problem.fix("a variable is declared with `let`", input.next().span, "let"),
        _ => problem.suggest(input.next().span, word, super::KEYWORDS),
    }
}

fn condition(input: Input) -> Parsed<Condition> {
    let (rest, binding) = opt(preceded(symbol("let"), terminated(name, expect("=")))).parse(input)?;
    let (rest, value) = head(rest)?;
    if rest.is("=") {
        return rest.fail(rest.unexpected(Code::UnexpectedToken, "`{`").fix(
            "to compare, write `==`",
            rest.next().span,
            "==",
        ));
    }
    Ok((rest, Condition { binding, value }))
}

fn if_chain(mut input: Input) -> Parsed<StmtKind> {
    let mut arms = Vec::new();
    loop {
        let (rest, arm) = (condition, block).parse(input.skip(1))?;
        arms.push(arm);
        if !rest.is("else") || rest.peek(1).symbol() != "if" {
            let (rest, otherwise) = opt(preceded(symbol("else"), block)).parse(rest)?;
            return Ok((rest, StmtKind::If(arms, otherwise)));
        }
        input = rest.skip(1);
    }
}

fn is_counting(input: Input) -> bool {
    input.is("let")
        || input.is(";")
        || input.peek(1).symbol() == "="
        || input.is("(") && [2, 3].into_iter().any(|ahead| input.peek(ahead).symbol() == "=")
        || input.is("(")
            && input.peek(1).symbol() == "let"
            && input.peek(3).symbol() != "in"
            && !input.peek(3).is_name()
}

fn counting_loop(input: Input, is_gpu: bool) -> Parsed<StmtKind> {
    let (rest, opening) = opt(symbol("(")).parse(input)?;
    let (rest, start) = terminated(cond(!rest.is(";"), statement), expect(";")).parse(rest)?;
    let (rest, condition) = terminated(cond(!rest.is(";"), expression), expect(";")).parse(rest)?;
    let step_start = rest;
    let (rest, step) = cond(!rest.is("{") && !rest.is(")"), |input| before_block(input, simple)).parse(rest)?;
    let step = step.map(|kind| Stmt { kind, span: rest.since(step_start) });
    let (rest, body) = preceded(cond(opening.is_some(), expect(")")), block).parse(rest)?;
    Ok((rest, StmtKind::For(Box::new(For { is_gpu, start, condition, step, body }))))
}

fn each_loop(input: Input, is_gpu: bool) -> Parsed<StmtKind> {
    (pattern, opt(preceded(symbol(":"), type_expr)), expect("in"), head, block)
        .map(|(pattern, ty, _, source, body)| StmtKind::Each(Box::new(Each { is_gpu, pattern, ty, source, body })))
        .parse(input)
}

fn match_arms(input: Input) -> Parsed<StmtKind> {
    let (rest, (subject, opening)) = (head, expect("{")).parse(input)?;
    let (mut arms, mut otherwise) = (Vec::new(), None);
    let mut rest = rest;
    while !rest.is("}") && !rest.is_at_end() {
        if otherwise.is_some() {
            return rest.fail(rest.unexpected(Code::UnexpectedToken, "`}`").note("`else` is the last arm"));
        }
        let is_else = rest.is("else") || rest.is_word("_");
        let (after, values) = if is_else { (rest.skip(1), Vec::new()) } else { match_values(rest)? };
        if after.is("{") && after.peek(1).is_name() && matches!(after.peek(2).symbol(), "}" | ",") {
            let advice = "name the variant alone: inside its arm, the matched variable has its fields";
            return after.fail(after.unexpected(Code::MissingToken, "`=>`").help(advice));
        }
        let (after, (_, body, _)) = (expect("=>"), block, opt(symbol(","))).parse(after)?;
        if is_else {
            otherwise = Some(body)
        } else {
            arms.push((values, body))
        }
        rest = after;
    }
    Ok((close(rest, "}", opening)?.0, StmtKind::Match(subject, arms, otherwise)))
}

fn match_values(mut input: Input) -> Parsed<Vec<Expr>> {
    let mut values = Vec::new();
    loop {
        let (rest, (value, comma)) = (head, opt(symbol(","))).parse(input)?;
        values.push(value);
        if comma.is_none() || rest.is("=>") {
            return Ok((rest, values));
        }
        input = rest;
    }
}

/// `<< a << b`
fn stream(input: Input) -> Parsed<Vec<Expr>> {
    let (mut rest, first) = preceded(expect("<<"), expression).parse(input)?;
    let mut values = vec![first];
    while let (after, Some(value)) = opt(preceded(symbol("<<"), expression)).parse(rest)? {
        values.push(value);
        rest = after;
    }
    Ok((rest, values))
}

fn console(input: Input) -> Parsed<StmtKind> {
    let (rest, member) = opt(preceded(symbol("."), member_name)).parse(input)?;
    let level = [("log", Level::Log), ("warn", Level::Warn), ("error", Level::Error)]
        .into_iter()
        .find(|(name, _)| member.as_ref().is_none_or(|member| *name == &*member.name));
    match level {
        Some((_, level)) if !rest.is("(") => stream.map(|values| StmtKind::Console(level, values)).parse(rest),
        _ => {
            let problem = Problem::new(
                Code::UnexpectedToken,
                input.last_span().to(rest.last_span()),
                "the console is written to with `<<`",
            );
            rest.fail(problem.help("write `console << a << b`, `console.warn << a` or `console.error << a`"))
        }
    }
}
