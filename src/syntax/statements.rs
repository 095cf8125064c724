//! The grammar of statements and blocks.

use nom::Parser;
use nom::combinator::peek;
use nom::combinator::{cond, opt};
use nom::sequence::{preceded, separated_pair, terminated};

use super::ast::{
    BindingPattern, Block, Condition, Expr, ExprKind, ForLoop, ForeachLoop, Let, Mutability, Operator, Stmt, StmtKind,
};
use super::cursor::{
    ParseResult, TokenCursor, before_block, closing_bracket, comma_list, expect, member_name, name, nested, terminal,
};
use super::expressions::{begins_expression, expression, expression_before_block};
use super::foreign_syntax;
use super::items::{begins_function, begins_gpu_let, begins_item, function};
use super::recovery::skip_broken_statement;
use super::token::{Contextual, Keyword, Punct, Token, TokenKind};
use super::types::{not_a_pair, type_expr};
use crate::diagnostic::{Code, Problem};
use crate::host::Level;
use crate::operator::BinaryOperator;
use crate::source::Span;

/// Statements between braces. If the closing brace is missing, the block ends with a `Broken` statement.
pub fn block(input: TokenCursor) -> ParseResult<Block> {
    let (input, opening) = expect(Punct::OpenBrace)(input)?;
    nested(input, |input| {
        let mut stmts = Vec::new();
        let mut rest = skip_semicolons(input);
        // A declaration that belongs at the top level most likely means that a brace is missing.
        while !rest.is(Punct::CloseBrace) && !rest.is_at_end() && (!begins_item(rest) || begins_gpu_let(rest)) {
            if begins_gpu_let(rest) {
                let problem = Problem::new(
                    Code::UnexpectedToken,
                    rest.current().span,
                    "a `gpu let` belongs at the top level of the file",
                );
                let word = Span { end: rest.peek(1).span.start, ..rest.current().span };
                rest.report(problem.fix("each pixel has its own locals anyway", word, ""));
                rest = rest.skip(1);
            }
            let (after, stmt) = statement(rest).unwrap_or_else(|stop| skip_broken_statement(rest, stop));
            stmts.push(stmt);
            rest = skip_semicolons(after);
        }
        if begins_item(rest) {
            let message = format!("{} belongs at the top level of the file", rest.current().describe());
            rest.report(
                Problem::new(Code::MissingToken, rest.current().span, message)
                    .related(opening, "is a `}` missing for this?"),
            );
        } else if let Ok((rest, end)) = closing_bracket(rest, Punct::CloseBrace, opening) {
            return Ok((rest, Block { stmts, end }));
        }
        stmts.push(Stmt { kind: StmtKind::Broken(Vec::new()), span: rest.previous_span() });
        Ok((rest, Block { stmts, end: rest.previous_span() }))
    })
}

/// The block of a branch or a loop, which other languages allow to be one statement with no braces.
fn body(input: TokenCursor) -> ParseResult<Block> {
    let is_statement = input.current().is_name()
        || matches!(
            input.current().keyword(),
            Some(
                Keyword::Return
                    | Keyword::Break
                    | Keyword::Continue
                    | Keyword::For
                    | Keyword::If
                    | Keyword::Out
                    | Keyword::Console
            )
        );
    if is_statement && (input.previous().is(Punct::CloseParen) || input.previous().is(Keyword::Else)) {
        let problem = input.unexpected(Code::MissingToken, "`{`");
        input.report(problem.help("even a single statement goes between braces, as in `if x > 1 { break }`"));
        let (rest, only) = nested(input, statement)?;
        let block = Block { stmts: vec![only], end: rest.previous_span() };
        return Ok((rest.skip_if(rest.is(Punct::Semicolon) && rest.peek(1).is(Keyword::Else)), block));
    }
    block(input)
}

pub fn skip_semicolons(mut input: TokenCursor) -> TokenCursor {
    while input.is(Punct::Semicolon) {
        input = input.skip(1);
    }
    input
}

pub fn statement(input: TokenCursor) -> ParseResult<Stmt> {
    let is_gpu = input.is(Contextual::Gpu)
        && matches!(input.peek(1).keyword(), Some(Keyword::For | Keyword::Foreach))
        && !input.peek(1).starts_line;
    let keyword = input.skip_if(is_gpu);
    let after = keyword.skip(1);
    let (rest, kind) = match keyword.current().keyword() {
        _ if begins_function(input) => function.map(|function| StmtKind::Function(Box::new(function))).parse(input),
        Some(Keyword::Let | Keyword::Const) if after.is(Punct::OpenParen) => {
            separated_pair(pattern, expect(Punct::Equal), expression)
                .map(|(pattern, value)| StmtKind::Destructure(pattern, value))
                .parse(after)
        }
        Some(Keyword::Let | Keyword::Const | Keyword::Fn) => {
            let_declaration.map(|binding| StmtKind::Let(Box::new(binding))).parse(input)
        }
        _ if foreign_syntax::begins_declaration(input, "var") || foreign_syntax::continues_declaration(input) => {
            foreign_declaration.map(|binding| StmtKind::Let(Box::new(binding))).parse(input)
        }
        Some(Keyword::If) => if_chain(input),
        Some(Keyword::While) => {
            (condition, body).map(|(condition, body)| StmtKind::While(condition, body)).parse(after)
        }
        Some(Keyword::For) if begins_for_clauses(after) && foreign_syntax::foreach_head(after).is_none() => {
            for_loop(after, is_gpu)
        }
        Some(Keyword::For | Keyword::Foreach) => foreach_loop(after, is_gpu),
        Some(Keyword::Match) => match_statement(after),
        Some(Keyword::Return) => return_value(after),
        Some(Keyword::Break) => Ok((after, StmtKind::Break)),
        Some(Keyword::Continue) => Ok((after, StmtKind::Continue)),
        Some(Keyword::Out) => stream_operands.map(StmtKind::Out).parse(after),
        Some(Keyword::Console) => console(after),
        _ if input.is(Punct::OpenBrace) => block.map(StmtKind::Block).parse(input),
        _ if begins_with_block(input) => {
            // Looking for the brace within the head lets an unbracketed lambda get its hint.
            let head = |input| {
                before_block(input, |input| terminated(expression, peek(expect(Punct::OpenBrace))).parse(input))
            };
            (head, block).map(|(operand, body)| StmtKind::With(operand, body)).parse(after)
        }
        _ if begins_assertion(input) => (expression, opt(preceded(terminal(Punct::Comma), expression)))
            .map(|(condition, message)| StmtKind::Assert(condition, message))
            .parse(after),
        _ if begins_expression(input.current()) || input.is_misnamed_state() => assignment_or_expression(input),
        _ => input.fail(not_a_statement(input.current())),
    }?;
    Ok((rest, Stmt { kind, span: rest.since(input) }))
}

fn not_a_statement(found: &Token) -> Problem {
    let message = format!("expected a statement, found {}", found.describe());
    let problem = Problem::new(Code::UnexpectedToken, found.span, message);
    if found.is(Punct::Comma) {
        problem.help("each variable has its own `let`, and two results are a pair: `(a, b)`")
    } else {
        problem
    }
}

/// A value on the next line is returned too, unless that line is plainly an assignment.
fn return_value(input: TokenCursor) -> ParseResult<StmtKind> {
    let second = input.peek(1);
    let assigns =
        input.current().starts_line && (second.is(Punct::Equal) || compound_assignment(input.skip(1)).is_some());
    let has_value = begins_expression(input.current()) || input.is_misnamed_state();
    cond(has_value && !assigns, expression).map(StmtKind::Return).parse(input)
}

/// `assert(x)` is read as a call, which the checker takes for an assertion unless the script declares `assert`.
fn begins_assertion(input: TokenCursor) -> bool {
    let after = input.peek(1);
    let touches = after.span.start == input.current().span.end && !after.is(Punct::Bang);
    input.is(Contextual::Assert) && begins_expression(after) && !after.starts_line && !touches
}

/// `with` is a name too. So in `with (a * b) { .. }`, only the brace tells it from a call.
fn begins_with_block(input: TokenCursor) -> bool {
    let operand = input.peek(1);
    if !input.is(Contextual::With) || operand.starts_line || !operand.is(Punct::OpenParen) {
        return input.is(Contextual::With) && operand.is_name() && !operand.starts_line;
    }
    let is_like_call = operand.span.start == input.current().span.end;
    let mut depth = 0;
    for token in (1..).map(|ahead| input.peek(ahead)) {
        let is_outside = depth == 0;
        match token.punct() {
            _ if token.kind == TokenKind::End => break,
            None if is_outside && token.starts_line => break,
            Some(_) if is_outside && token.starts_line && is_like_call => break,
            _ if is_outside && token.keyword().is_some() => break,
            Some(Punct::OpenBrace) if is_outside => return true,
            Some(Punct::Semicolon | Punct::Equal | Punct::CloseParen | Punct::CloseBrace) if is_outside => break,
            Some(Punct::OpenParen) => depth += 1,
            Some(Punct::CloseParen) => depth -= 1,
            Some(_) | None => {}
        }
    }
    false
}

/// A binding with its keyword: `let`, `const`, or `fn` as in `fn name = lambda`.
pub fn let_declaration(input: TokenCursor) -> ParseResult<Let> {
    let mutability = if input.is(Keyword::Const) { Mutability::Constant } else { Mutability::Variable };
    binding(input.skip(1), mutability)
}

/// A binding after a `var` or a comma, which is reported and read as `let`.
pub fn foreign_declaration(input: TokenCursor) -> ParseResult<Let> {
    let found = input.current();
    input.report(if found.is(Punct::Comma) {
        let up_to_name = Span { end: input.peek(1).span.start, ..found.span };
        let problem = Problem::new(Code::UnexpectedToken, found.span, "a declaration has only one variable");
        problem.fix("each variable has its own `let`", up_to_name, "; let ")
    } else {
        let problem = Problem::new(Code::UnexpectedToken, found.span, "`var` does not begin a statement");
        problem.fix("a variable is declared with `let`", found.span, "let")
    });
    binding(input.skip(1), Mutability::Variable)
}

/// `name: type = value`, after its keyword.
pub fn binding(mut input: TokenCursor, mutability: Mutability) -> ParseResult<Let> {
    if input.is(Contextual::Mut) && input.peek(1).is_name() {
        let problem = Problem::new(Code::UnexpectedToken, input.current().span, "there is no `mut`");
        let up_to_name = Span { end: input.peek(1).span.start, ..input.current().span };
        input.report(problem.fix("every `let` can change", up_to_name, ""));
        input = input.skip(1);
    }
    if let Some(problem) = foreign_syntax::typed_binding_error(input) {
        input.report(problem);
        input = input.skip(1);
    }
    let (rest, (name, ty)) = (name, opt(preceded(terminal(Punct::Colon), type_expr))).parse(input)?;
    let is_ended = matches!(rest.current().punct(), Some(Punct::Semicolon | Punct::Comma | Punct::CloseBrace));
    if is_ended || rest.current().starts_line && !rest.is(Punct::Equal) || rest.is_at_end() {
        rest.report(rest.unexpected(Code::MissingToken, "`=`").help("a variable needs a first value"));
        let value = Expr { kind: ExprKind::Broken, span: name.span };
        return Ok((rest, Let { name, ty, value, mutability }));
    }
    let (rest, value) = preceded(expect(Punct::Equal), expression).parse(rest)?;
    Ok((rest, Let { name, ty, value, mutability }))
}

fn pattern(input: TokenCursor) -> ParseResult<BindingPattern> {
    if !input.is(Punct::OpenParen) {
        return name.map(BindingPattern::Name).parse(input);
    }
    let (rest, parts) = comma_list(Punct::OpenParen, Punct::CloseParen, pattern)(input)?;
    match <Box<[BindingPattern; 2]>>::try_from(parts) {
        Ok(parts) => Ok((rest, BindingPattern::Pair(parts, rest.since(input)))),
        Err(_) => rest.fail(not_a_pair(rest.since(input))),
    }
}

/// The operator of a `+=` or the like that comes next, and the position after it.
fn compound_assignment(input: TokenCursor) -> Option<(TokenCursor, Operator<BinaryOperator>)> {
    let kind = match input.current().punct() {
        Some(Punct::AmpEqual) => BinaryOperator::BitAnd,
        Some(Punct::PipeEqual) => BinaryOperator::BitOr,
        Some(Punct::CaretEqual) => BinaryOperator::BitXor,
        Some(Punct::LessLessEqual) => BinaryOperator::ShiftLeft,
        _ if input.is_joined(Punct::Greater, Punct::GreaterEqual) => BinaryOperator::ShiftRight,
        Some(Punct::PlusEqual) => BinaryOperator::Add,
        Some(Punct::MinusEqual) => BinaryOperator::Subtract,
        Some(Punct::StarEqual) => BinaryOperator::Multiply,
        Some(Punct::SlashEqual) => BinaryOperator::Divide,
        Some(Punct::PercentEqual) => BinaryOperator::Remainder,
        _ => return None,
    };
    let rest = input.skip(1).skip_if(kind == BinaryOperator::ShiftRight);
    Some((rest, Operator { kind, span: rest.since(input) }))
}

fn assignment_or_expression(input: TokenCursor) -> ParseResult<StmtKind> {
    let (rest, target) = expression(input)?;
    let next = rest.current();
    if let Some((rest, operator)) = compound_assignment(rest) {
        let (rest, value) = expression(rest)?;
        return Ok((rest, StmtKind::Assign(target, Some(operator), value)));
    }
    if next.is(Punct::Equal) {
        let (rest, value) = expression(rest.skip(1))?;
        if rest.is(Punct::Equal)
            && !rest.current().starts_line
            && matches!(value.kind, ExprKind::Name(_) | ExprKind::Postfix(..))
        {
            let problem = Problem::new(Code::UnexpectedToken, rest.current().span, "an assignment gives no value");
            return rest.fail(problem.help("assign each in a statement of its own"));
        }
        return Ok((rest, StmtKind::Assign(target, None, value)));
    }
    if let ExprKind::Name(word) = &target.kind
        && next.is_name()
        && !next.starts_line
    {
        return input.fail(foreign_syntax::declaration_error(input, word));
    }
    Ok((rest, StmtKind::Expr(target)))
}

fn condition(input: TokenCursor) -> ParseResult<Condition> {
    let (rest, binding) = opt(preceded(terminal(Keyword::Let), terminated(name, expect(Punct::Equal)))).parse(input)?;
    let (rest, value) = expression_before_block(rest)?;
    if rest.is(Punct::Equal) {
        return rest.fail(rest.unexpected(Code::UnexpectedToken, "`{`").fix(
            "to compare, write `==`",
            rest.current().span,
            "==",
        ));
    }
    Ok((rest, Condition { binding, value }))
}

fn if_chain(mut input: TokenCursor) -> ParseResult<StmtKind> {
    let mut arms = Vec::new();
    loop {
        let (rest, arm) = (condition, body).parse(input.skip(1))?;
        arms.push(arm);
        if !rest.is(Keyword::Else) || !rest.peek(1).is(Keyword::If) {
            let (rest, otherwise) = opt(preceded(terminal(Keyword::Else), body)).parse(rest)?;
            return Ok((rest, StmtKind::If(arms, otherwise)));
        }
        input = rest.skip(1);
    }
}

/// Whether `init; condition; step` follows a `for`, and not `pattern in source`. Either may begin with a parenthesis.
fn begins_for_clauses(input: TokenCursor) -> bool {
    if input.is(Keyword::Let) || input.is(Punct::Semicolon) || input.peek(1).is(Punct::Equal) {
        return true;
    }
    let assigns = input.peek(2).is(Punct::Equal) || input.peek(3).is(Punct::Equal);
    // `(let x in xs)` and `(let x of xs)` are not clauses, but other languages' ways to walk a list.
    let declares = input.peek(1).is(Keyword::Let) && !input.peek(3).is(Keyword::In) && !input.peek(3).is_name();
    input.is(Punct::OpenParen) && (assigns || declares || input.peek(1).is(Punct::Semicolon))
}

fn for_loop(input: TokenCursor, is_gpu: bool) -> ParseResult<StmtKind> {
    let (rest, opening) = opt(terminal(Punct::OpenParen)).parse(input)?;
    let (rest, init) = cond(!rest.is(Punct::Semicolon), statement).parse(rest)?;
    if rest.is(Punct::Comma) {
        let problem = rest.unexpected(Code::MissingToken, "`;`");
        return rest.fail(problem.help("a loop declares one variable: declare the others before it"));
    }
    let (rest, _) = expect(Punct::Semicolon)(rest)?;
    let (rest, condition) =
        terminated(cond(!rest.is(Punct::Semicolon), expression), expect(Punct::Semicolon)).parse(rest)?;
    let step_start = rest;
    let (rest, step) = cond(!rest.is(Punct::OpenBrace) && !rest.is(Punct::CloseParen), |input| {
        before_block(input, assignment_or_expression)
    })
    .parse(rest)?;
    if rest.is(Punct::Comma) {
        return rest
            .fail(rest.unexpected(Code::MissingToken, "`{`").help("a loop has one step: put the others in its body"));
    }
    let step = step.map(|kind| Stmt { kind, span: rest.since(step_start) });
    let (rest, body) = preceded(cond(opening.is_some(), expect(Punct::CloseParen)), body).parse(rest)?;
    Ok((rest, StmtKind::For(Box::new(ForLoop { is_gpu, init, condition, step, body }))))
}

fn foreach_loop(input: TokenCursor, is_gpu: bool) -> ParseResult<StmtKind> {
    if let Some((variable, list)) = foreign_syntax::foreach_head(input) {
        let problem = Problem::new(Code::UnexpectedToken, list.since(input), "this is not how a loop begins");
        input.report(problem.help("to walk a list, write `for x in xs { }`, with no parentheses and no `let`"));
        let (_, pattern) = pattern(variable)?;
        let closer = cond(input.is(Punct::OpenParen), expect(Punct::CloseParen));
        let (rest, (source, _, body)) = (expression_before_block, closer, body).parse(list)?;
        return Ok((rest, StmtKind::Foreach(Box::new(ForeachLoop { is_gpu, pattern, ty: None, source, body }))));
    }
    (pattern, opt(preceded(terminal(Punct::Colon), type_expr)), expect(Keyword::In), expression_before_block, block)
        .map(|(pattern, ty, _, source, body)| {
            StmtKind::Foreach(Box::new(ForeachLoop { is_gpu, pattern, ty, source, body }))
        })
        .parse(input)
}

fn match_statement(input: TokenCursor) -> ParseResult<StmtKind> {
    let (mut rest, (subject, opening)) = (expression_before_block, expect(Punct::OpenBrace)).parse(input)?;
    let mut arms = Vec::new();
    let mut otherwise = None;
    while !rest.is(Punct::CloseBrace) && !rest.is_at_end() {
        if otherwise.is_some() {
            return rest.fail(rest.unexpected(Code::UnexpectedToken, "`}`").note("`else` is the last arm"));
        }
        let is_else = rest.is(Keyword::Else) || rest.is(Contextual::Underscore);
        let (after, values) = if is_else { (rest.skip(1), Vec::new()) } else { match_values(rest)? };
        if after.is(Punct::OpenBrace)
            && after.peek(1).is_name()
            && matches!(after.peek(2).punct(), Some(Punct::CloseBrace | Punct::Comma))
        {
            let hint = "name the variant alone: inside its arm, the matched variable has its fields";
            return after.fail(after.unexpected(Code::MissingToken, "`=>`").help(hint));
        }
        let (after, (_, body, _)) = (expect(Punct::FatArrow), block, opt(terminal(Punct::Comma))).parse(after)?;
        if is_else {
            otherwise = Some(body);
        } else {
            arms.push((values, body));
        }
        rest = after;
    }
    Ok((closing_bracket(rest, Punct::CloseBrace, opening)?.0, StmtKind::Match(subject, arms, otherwise)))
}

fn match_values(mut input: TokenCursor) -> ParseResult<Vec<Expr>> {
    let mut values = Vec::new();
    loop {
        let (rest, (value, comma)) = (expression_before_block, opt(terminal(Punct::Comma))).parse(input)?;
        values.push(value);
        if comma.is_none() || rest.is(Punct::FatArrow) {
            return Ok((rest, values));
        }
        input = rest;
    }
}

/// `<< a << b`
fn stream_operands(input: TokenCursor) -> ParseResult<Vec<Expr>> {
    let (mut rest, first) = preceded(expect(Punct::LessLess), expression).parse(input.in_stream(true))?;
    let mut values = vec![first];
    while let (after, Some(value)) = opt(preceded(terminal(Punct::LessLess), expression)).parse(rest)? {
        values.push(value);
        rest = after;
    }
    Ok((rest.in_stream(input.in_stream), values))
}

fn console(input: TokenCursor) -> ParseResult<StmtKind> {
    let (rest, member) = opt(preceded(terminal(Punct::Dot), member_name)).parse(input)?;
    let level = match member.map(|_| rest.previous().contextual()) {
        None | Some(Some(Contextual::Log)) => Some(Level::Log),
        Some(Some(Contextual::Warn)) => Some(Level::Warn),
        Some(Some(Contextual::Error)) => Some(Level::Error),
        Some(_) => None,
    };
    if let Some(level) = level
        && !rest.is(Punct::OpenParen)
    {
        return stream_operands.map(|values| StmtKind::Console(level, values)).parse(rest);
    }
    let span = input.previous_span().to(rest.previous_span());
    let problem = Problem::new(Code::UnexpectedToken, span, "the console is written to with `<<`");
    let problem = problem.help("write `console << a << b`, `console.warn << a` or `console.error << a`");
    if !rest.is(Punct::OpenParen) {
        return rest.fail(problem);
    }
    rest.report(problem);
    comma_list(Punct::OpenParen, Punct::CloseParen, expression)
        .map(|values| StmtKind::Console(Level::Log, values))
        .parse(rest)
}
