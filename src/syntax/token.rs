//! Tokens.

use std::borrow::Cow;

use crate::source::Span;

/// The reserved words. Every other word with a meaning is contextual.
pub const KEYWORDS: [&str; 27] = [
    "fn", "let", "const", "if", "else", "match", "while", "for", "foreach", "in", "return", "break", "continue",
    "state", "import", "out", "console", "try", "and", "or", "not", "as", "none", "true", "false", "struct", "enum",
];

#[derive(Clone, Debug, PartialEq)]
pub enum Kind<'s> {
    Name(&'s str),
    /// A reserved word or punctuation. A template is a backtick, texts and `${` ... `}` groups, and a backtick.
    Symbol(&'static str),
    Number(f64),
    Color([u8; 4]),
    Text(Cow<'s, str>),
    /// Something that the lexer has already reported.
    Invalid,
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'s> {
    pub kind: Kind<'s>,
    pub span: Span,
    /// Nothing but space and comments comes before it on its line.
    pub starts_line: bool,
    /// The `//` lines right above it, as written.
    pub comment: &'s str,
}

impl Token<'_> {
    pub fn symbol(&self) -> &'static str {
        if let Kind::Symbol(symbol) = self.kind { symbol } else { "" }
    }

    pub fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Name(_))
    }

    pub fn is_word(&self, word: &str) -> bool {
        self.kind == Kind::Name(word)
    }

    /// Whether it is this word, reserved or not.
    pub fn spells(&self, word: &str) -> bool {
        self.is_word(word) || self.symbol() == word
    }

    /// How an error names it.
    pub fn describe(&self) -> String {
        match &self.kind {
            Kind::Name(name) => format!("`{name}`"),
            Kind::Symbol(word) if KEYWORDS.contains(word) => format!("the keyword `{word}`"),
            Kind::Symbol("`") => "a backtick".into(),
            Kind::Symbol(symbol) => format!("`{symbol}`"),
            Kind::Number(_) => "a number".into(),
            Kind::Color(_) => "a colour".into(),
            Kind::Text(_) => "a string".into(),
            Kind::Invalid => "something unreadable".into(),
            Kind::End => "the end of the file".into(),
        }
    }
}
