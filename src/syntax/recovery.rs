//! Error recovery: finding where the next statement begins, after one that could not be read.

use super::ast::{Ident, Stmt, StmtKind};
use super::cursor::{ParseStop, TokenCursor};
use super::items::begins_item;
use super::token::{Keyword, Punct, Token};

/// Skips the statement that begins at `start`, and gives a `Broken` one in its place.
///
/// Parsing resumes at the first line after the error that is outside the statement's brackets, or that begins with a
/// word that only a statement can begin with. It always moves on by at least one token.
pub fn skip_broken_statement<'t>(start: TokenCursor<'t>, stop: nom::Err<ParseStop>) -> (TokenCursor<'t>, Stmt) {
    let error_position = match stop {
        nom::Err::Error(ParseStop(position)) | nom::Err::Failure(ParseStop(position)) => {
            position.max(start.position() + 1)
        }
        nom::Err::Incomplete(_) => start.position() + 1,
    };
    let mut rest = start;
    let mut open_braces = 0;
    // Parentheses and square brackets. The count is negative after one closing bracket too many.
    let mut open_brackets = 0;
    let mut declared = Vec::new();
    while !rest.is_at_end() {
        let token = rest.current();
        let may_begin_statement = open_brackets <= 0 && (token.is_name() || token.is(Keyword::Console));
        let begins_statement = token.starts_line && (only_begins_statements(token) || may_begin_statement);
        let is_boundary = begins_item(rest) || open_braces == 0 && (begins_statement || token.is(Punct::CloseBrace));
        if rest.position() >= error_position && is_boundary {
            break;
        }
        match token.punct() {
            Some(Punct::OpenBrace | Punct::DollarBrace) => open_braces += 1,
            Some(Punct::CloseBrace) => open_braces = 0.max(open_braces - 1),
            Some(Punct::OpenParen | Punct::OpenBracket) => open_brackets += 1,
            Some(Punct::CloseParen | Punct::CloseBracket) => open_brackets -= 1,
            _ => {}
        }
        let next = rest.peek(1);
        let is_declaration = open_braces == 0
            && matches!(
                token.keyword(),
                Some(Keyword::Let | Keyword::Const | Keyword::Fn | Keyword::Struct | Keyword::Enum)
            );
        // Such as `float x` or `var x`.
        let is_foreign_declaration = rest.position() == start.position() && token.is_name() && !next.starts_line;
        if let Some(name) = next.name()
            && (is_declaration
                || is_foreign_declaration
                || start.is(Keyword::Import) && (open_braces > 0 || !next.starts_line))
        {
            declared.push(Ident { name: name.into(), span: next.span });
        }
        rest = rest.skip(1);
    }
    (rest, Stmt { kind: StmtKind::Broken(declared), span: rest.since(start) })
}

fn only_begins_statements(token: &Token) -> bool {
    use Keyword::{Const, Fn, For, Foreach, If, Let, Out, Return, While};
    matches!(token.keyword(), Some(Let | Const | Fn | If | For | Foreach | While | Out | Return))
}
