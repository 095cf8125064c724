//! The front of the compiler: source text to a syntax tree with spans. It knows nothing of types.
//!
//! [`decode()`] turns a file's bytes into text, [`lexer`] turns that into [`token`]s, and the parser builds the
//! [`ast`]. The lexer is a nom parser over characters, and the parser is one over a [`cursor`] into the tokens. The
//! grammar is in [`items`], [`statements`], [`expressions`], [`lambdas`] and [`types`].
//!
//! The parser decides by looking ahead, and never backtracks. Each rule names the few tokens that it accepts, and
//! treats all others alike. After an error, [`recovery`] skips to the next statement, so one run reports every error,
//! and [`foreign_syntax`] adds a hint if the text looks like another language's.

pub mod ast;
mod cursor;
mod decode;
#[cfg(test)]
mod dump;
mod expressions;
mod foreign_syntax;
mod items;
mod lambdas;
mod lexer;
mod recovery;
mod statements;
#[cfg(test)]
mod tests;
mod token;
mod types;

pub use decode::decode;
pub use foreign_syntax::PAIR_INDEX_HINT;
pub use token::{Contextual, HookName, KEYWORDS};
pub use types::not_a_pair;

use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::source::{File, Span};

/// Parses a file. It gives a tree even for broken text. What could not be read is left out of it or marked as `Broken`.
pub fn parse(file: &File) -> (ast::Module, Vec<Problem>) {
    if file.text.len() > limits::SOURCE_BYTES {
        let message = format!("the file passes the limit of {} MiB of source", limits::SOURCE_BYTES >> 20);
        let problem = Problem::new(Code::SourceTooLarge, Span { start: file.base, end: file.base }, message);
        return (ast::Module::default(), vec![problem]);
    }
    parse_lexed(lexer::lex(&file.text, file.base))
}

/// Parses text that is part of the compiler, as if all of it stood at one place in the script.
pub fn parse_at(text: &str, span: Span) -> ast::Module {
    let mut lexed = lexer::lex(text, 0);
    for token in &mut lexed.tokens {
        token.span = span;
    }
    parse_lexed(lexed).0
}

fn parse_lexed(lexed: lexer::Lexed) -> (ast::Module, Vec<Problem>) {
    let errors = cursor::ErrorLog::new(lexed.problems);
    let module = items::module(cursor::TokenCursor::new(&lexed.tokens, &errors));
    (module, errors.into_problems())
}
