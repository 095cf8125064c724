//! Text to a tree with spans. It knows nothing of types.
//!
//! The lexer and the parser are both nom parsers: one over characters, one over tokens. The parser decides by
//! looking ahead and never backtracks, and it recovers at the next statement, so one run reports every error.

pub mod ast;
mod decode;
mod expressions;
mod habits;
mod input;
mod items;
mod lexer;
mod statements;
mod token;
mod types;

pub use decode::decode;
pub use habits::PAIR_PARTS;
pub use token::KEYWORDS;
pub use types::not_a_pair;

use crate::diagnostic::{Code, Problem};
use crate::limits;
use crate::source::{File, Span};

/// Gives a tree even for broken text. What could not be read is left out of it or marked as an error.
pub fn parse(file: &File) -> (ast::Module, Vec<Problem>) {
    if file.text.len() > limits::SOURCE_BYTES {
        let message = format!("the file passes the limit of {} MiB of source", limits::SOURCE_BYTES >> 20);
        return (
            ast::Module::default(),
            vec![Problem::new(Code::SourceTooLarge, Span { start: file.base, end: file.base }, message)],
        );
    }
    parse_lexed(lexer::lex(&file.text, file.base))
}

/// Parses text that is part of the compiler, as if all of it stood at one place in the script.
pub fn parse_at(text: &str, span: Span) -> ast::Module {
    let mut lexed = lexer::lex(text, 0);
    lexed.tokens.iter_mut().for_each(|token| token.span = span);
    parse_lexed(lexed).0
}

fn parse_lexed(lexed: lexer::Lexed) -> (ast::Module, Vec<Problem>) {
    let context = input::Context::new(lexed.problems);
    let module = items::module(input::Input::new(&lexed.tokens, &context));
    (module, context.into_problems())
}
