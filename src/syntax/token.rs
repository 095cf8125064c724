//! Tokens: what the lexer produces and the parser consumes. Each fixed spelling is stated here and nowhere else.

use std::borrow::Cow;

use strum::{EnumCount, EnumString, IntoStaticStr, VariantArray};

use super::ast::NumberForm;
use crate::source::Span;

/// A reserved word, which cannot name a variable.
#[derive(Clone, Copy, Debug, PartialEq, EnumCount, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case", const_into_str)]
pub enum Keyword {
    Fn,
    Let,
    Const,
    If,
    Else,
    Match,
    While,
    For,
    Foreach,
    In,
    Return,
    Break,
    Continue,
    State,
    Import,
    Out,
    Console,
    Try,
    And,
    Or,
    Not,
    As,
    None,
    True,
    False,
    Struct,
    Enum,
}

/// The spelling of each [`Keyword`], in the order in which the reference lists them.
pub const KEYWORDS: [&str; Keyword::COUNT] = {
    let mut spellings = [""; Keyword::COUNT];
    let mut index = 0;
    while index < Keyword::COUNT {
        spellings[index] = Keyword::VARIANTS[index].into_str();
        index += 1;
    }
    spellings
};

/// A word that has a meaning in one place of the grammar, and is an ordinary name everywhere else.
#[derive(Clone, Copy, Debug, PartialEq, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Contextual {
    Gpu,
    Param,
    Type,
    Assert,
    Is,
    Inout,
    With,
    /// It is recognised only to say that the language has no use for it.
    Mut,
    List,
    Array,
    Dict,
    Res,
    Log,
    Warn,
    Error,
    #[strum(serialize = "_")]
    Underscore,
}

/// The name of a function that the runtime calls.
#[derive(Clone, Copy, Debug, PartialEq, EnumString, IntoStaticStr, VariantArray)]
pub enum HookName {
    #[strum(serialize = "on_init")]
    Init,
    #[strum(serialize = "on_update")]
    Update,
    #[strum(serialize = "on_drag")]
    Drag,
    #[strum(serialize = "on_exit")]
    Exit,
}

impl HookName {
    pub fn spelling(self) -> &'static str {
        self.into()
    }

    /// The other name that it has in a script which declares no hook by its full name.
    pub fn short_spelling(self) -> Option<&'static str> {
        match self {
            Self::Init => Some("init"),
            Self::Update => Some("update"),
            Self::Drag | Self::Exit => None,
        }
    }
}

/// An operator, a bracket or a separator.
#[derive(Clone, Copy, Debug, PartialEq, IntoStaticStr, VariantArray)]
pub enum Punct {
    #[strum(serialize = "(")]
    OpenParen,
    #[strum(serialize = ")")]
    CloseParen,
    #[strum(serialize = "[")]
    OpenBracket,
    #[strum(serialize = "]")]
    CloseBracket,
    #[strum(serialize = "{")]
    OpenBrace,
    #[strum(serialize = "}")]
    CloseBrace,
    #[strum(serialize = ",")]
    Comma,
    #[strum(serialize = ":")]
    Colon,
    #[strum(serialize = ";")]
    Semicolon,
    #[strum(serialize = "->")]
    Arrow,
    #[strum(serialize = "=>")]
    FatArrow,
    #[strum(serialize = "@")]
    At,
    /// Marks a private member. Before anything else, it begins a colour.
    #[strum(serialize = "#")]
    Hash,
    #[strum(serialize = "`")]
    Backtick,
    /// It is a token only inside a template string.
    #[strum(serialize = "${")]
    DollarBrace,
    #[strum(serialize = ".")]
    Dot,
    #[strum(serialize = "..")]
    DotDot,
    #[strum(serialize = "...")]
    DotDotDot,
    #[strum(serialize = "?")]
    Question,
    #[strum(serialize = "?.")]
    QuestionDot,
    #[strum(serialize = "??")]
    QuestionQuestion,
    #[strum(serialize = "+")]
    Plus,
    #[strum(serialize = "-")]
    Minus,
    #[strum(serialize = "*")]
    Star,
    #[strum(serialize = "/")]
    Slash,
    #[strum(serialize = "%")]
    Percent,
    #[strum(serialize = "**")]
    StarStar,
    #[strum(serialize = "++")]
    PlusPlus,
    #[strum(serialize = "--")]
    MinusMinus,
    #[strum(serialize = "=")]
    Equal,
    #[strum(serialize = "+=")]
    PlusEqual,
    #[strum(serialize = "-=")]
    MinusEqual,
    #[strum(serialize = "*=")]
    StarEqual,
    #[strum(serialize = "/=")]
    SlashEqual,
    #[strum(serialize = "%=")]
    PercentEqual,
    #[strum(serialize = "&=")]
    AmpEqual,
    #[strum(serialize = "|=")]
    PipeEqual,
    #[strum(serialize = "^=")]
    CaretEqual,
    #[strum(serialize = "<<=")]
    LessLessEqual,
    #[strum(serialize = "==")]
    EqualEqual,
    #[strum(serialize = "!=")]
    BangEqual,
    #[strum(serialize = "<")]
    Less,
    #[strum(serialize = "<=")]
    LessEqual,
    #[strum(serialize = ">")]
    Greater,
    #[strum(serialize = ">=")]
    GreaterEqual,
    /// There is no `>>`, as that also ends `res<res<T>>`. The parser reads two `>` that touch as a shift.
    #[strum(serialize = "<<")]
    LessLess,
    #[strum(serialize = "~")]
    Tilde,
    #[strum(serialize = "!")]
    Bang,
    #[strum(serialize = "&")]
    Amp,
    #[strum(serialize = "&&")]
    AmpAmp,
    #[strum(serialize = "|")]
    Pipe,
    #[strum(serialize = "||")]
    PipePipe,
    #[strum(serialize = "^")]
    Caret,
}

/// A token with a fixed spelling, which the grammar can ask for.
pub trait Terminal: Copy + Into<&'static str> {
    fn matches(self, token: &Token) -> bool;

    fn spelling(self) -> &'static str {
        self.into()
    }
}

impl Terminal for Keyword {
    fn matches(self, token: &Token) -> bool {
        token.keyword() == Some(self)
    }
}

impl Terminal for Contextual {
    fn matches(self, token: &Token) -> bool {
        token.contextual() == Some(self)
    }
}

impl Terminal for Punct {
    fn matches(self, token: &Token) -> bool {
        token.punct() == Some(self)
    }
}

/// A template string is several tokens: a backtick, any mix of `Text` and `${` ... `}` groups, and a backtick.
#[derive(Clone, Debug, PartialEq)]
pub enum TokenKind<'s> {
    /// A word that is not reserved, and the contextual keyword that it spells, if any.
    Name(&'s str, Option<Contextual>),
    Keyword(Keyword),
    Punct(Punct),
    Number(f64, NumberForm),
    /// Red, green, blue and alpha.
    Color([u8; 4]),
    /// A string, or a stretch of a template string, with its escapes resolved.
    Text(Cow<'s, str>),
    /// Text that the lexer could not read, and has reported.
    Invalid,
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'s> {
    pub kind: TokenKind<'s>,
    pub span: Span,
    /// Nothing but space and comments comes before it on its line.
    pub starts_line: bool,
    /// The `//` lines right above it, as written.
    pub comment: &'s str,
}

impl<'s> Token<'s> {
    pub fn is(&self, terminal: impl Terminal) -> bool {
        terminal.matches(self)
    }

    pub fn keyword(&self) -> Option<Keyword> {
        if let TokenKind::Keyword(keyword) = self.kind { Some(keyword) } else { None }
    }

    pub fn contextual(&self) -> Option<Contextual> {
        if let TokenKind::Name(_, contextual) = self.kind { contextual } else { None }
    }

    pub fn punct(&self) -> Option<Punct> {
        if let TokenKind::Punct(punct) = self.kind { Some(punct) } else { None }
    }

    pub fn name(&self) -> Option<&'s str> {
        if let TokenKind::Name(name, _) = self.kind { Some(name) } else { None }
    }

    pub fn is_name(&self) -> bool {
        self.name().is_some()
    }

    /// How an error message refers to it.
    pub fn describe(&self) -> String {
        match &self.kind {
            TokenKind::Name(name, _) => format!("`{name}`"),
            TokenKind::Keyword(keyword) => format!("the keyword `{}`", keyword.spelling()),
            TokenKind::Punct(Punct::Backtick) => "a backtick".into(),
            TokenKind::Punct(punct) => format!("`{}`", punct.spelling()),
            TokenKind::Number(..) => "a number".into(),
            TokenKind::Color(_) => "a colour".into(),
            TokenKind::Text(_) => "a string".into(),
            TokenKind::Invalid => "something unreadable".into(),
            TokenKind::End => "the end of the file".into(),
        }
    }
}
