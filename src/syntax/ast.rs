//! The tree that the parser builds.
//!
//! Whatever can be repeated without brackets (operators, method calls, `else if`, `?:`) is a list, not a nest,
//! so the depth of a tree is bounded by [`NESTING`](crate::limits::NESTING).

use crate::host::Level;
use crate::source::Span;
use crate::types::Name;

#[derive(Debug, Default)]
pub struct Module {
    pub items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug)]
pub enum Item {
    Import(Import),
    Function(Function),
    Struct(Struct),
    Enum(Enum),
    Alias(Ident, TypeExpr),
    State(Span, Vec<Let>),
    Param(Param),
    Stmt(Stmt),
}

#[derive(Debug)]
pub struct Import {
    /// A namespace, or a path if `is_file`.
    pub source: Ident,
    pub is_file: bool,
    /// Without these, the namespace itself is imported.
    pub names: Option<Vec<Ident>>,
}

#[derive(Debug)]
pub struct Function {
    pub name: Ident,
    pub doc: Option<Name>,
    pub is_gpu: bool,
    pub lambda: Lambda,
}

#[derive(Debug)]
pub struct Lambda {
    pub params: Vec<Parameter>,
    pub result: Option<TypeExpr>,
    pub body: Block,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Ident,
    pub ty: TypeExpr,
    pub is_rest: bool,
}

#[derive(Debug)]
pub struct Struct {
    pub name: Ident,
    pub fields: Vec<StructField>,
    /// Each with whether it is private.
    pub methods: Vec<(Function, bool)>,
}

#[derive(Debug)]
pub struct StructField {
    pub name: Ident,
    pub ty: Option<TypeExpr>,
    pub default: Option<Expr>,
    pub is_private: bool,
}

#[derive(Debug)]
pub struct Enum {
    pub name: Ident,
    pub variants: Vec<(Ident, Vec<(Ident, TypeExpr)>)>,
}

#[derive(Debug)]
pub struct Param {
    pub binding: Let,
    pub range: Option<Expr>,
    pub doc: Option<Name>,
}

#[derive(Debug)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    /// The closing brace.
    pub end: Span,
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind {
    Let(Box<Let>),
    /// `let (x, y) = pair`
    Unpack(Pattern, Expr),
    /// A named function inside another.
    Function(Box<Function>),
    /// The target, the operator of a compound assignment, and the value.
    Assign(Expr, Option<Operator>, Expr),
    Expr(Expr),
    If(Vec<(Condition, Block)>, Option<Block>),
    While(Condition, Block),
    For(Box<For>),
    Each(Box<Each>),
    Match(Expr, Vec<(Vec<Expr>, Block)>, Option<Block>),
    Block(Block),
    Return(Option<Expr>),
    Break,
    Continue,
    Out(Vec<Expr>),
    /// The stream's name (`log`, `warn` or `error`) and the values.
    Console(Level, Vec<Expr>),
    Assert(Expr, Option<Expr>),
    /// It could not be read. The names that it may have meant to declare are kept, so their uses stay quiet.
    Broken(Vec<Ident>),
}

#[derive(Debug)]
pub struct Let {
    pub name: Ident,
    pub ty: Option<TypeExpr>,
    pub value: Expr,
    pub is_const: bool,
}

#[derive(Debug)]
pub enum Pattern {
    Name(Ident),
    Pair(Box<[Pattern; 2]>, Span),
}

/// A test, or with a name `let name = optional`.
#[derive(Debug)]
pub struct Condition {
    pub binding: Option<Ident>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct For {
    pub is_gpu: bool,
    pub start: Option<Stmt>,
    pub condition: Option<Expr>,
    pub step: Option<Stmt>,
    pub body: Block,
}

/// `foreach x in list` or `for i in range`. Either word takes either.
#[derive(Debug)]
pub struct Each {
    pub is_gpu: bool,
    pub pattern: Pattern,
    pub ty: Option<TypeExpr>,
    pub source: Expr,
    pub body: Block,
}

#[derive(Clone, Copy, Debug)]
pub struct Operator {
    /// In its usual spelling: `and` for `&&`.
    pub symbol: &'static str,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Number(f64),
    Bool(bool),
    /// Red, green, blue and alpha.
    Color([u8; 4]),
    Text(Name),
    /// The pieces of a template string.
    Template(Vec<Expr>),
    None,
    Name(Name),
    List(Vec<Expr>),
    /// Two or more values in brackets: a pair, or the operands of `@`.
    Tuple(Vec<Expr>),
    Bracketed(Box<Expr>),
    Lambda(Box<Lambda>),
    Struct(Box<StructLiteral>),
    /// `-`, `not`, `++`, `--` or `try`.
    Prefix(Operator, Box<Expr>),
    /// Operators of one precedence, applied from the left, or for `**` from the right.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Is(Box<Expr>, Box<TypeExpr>),
    /// `a ? b : c ? d : e`
    Choose(Vec<(Expr, Expr)>, Box<Expr>),
    Postfix(Box<Expr>, Vec<Suffix>),
    /// It could not be read, and that was reported.
    Broken,
}

#[derive(Debug)]
pub struct StructLiteral {
    pub name: Ident,
    pub variant: Option<Ident>,
    pub fields: Vec<(Ident, Expr)>,
    /// `..other`
    pub rest: Option<Expr>,
}

#[derive(Debug)]
pub struct Suffix {
    pub kind: SuffixKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum SuffixKind {
    Field(Ident),
    /// `?.name`: the rest of the chain is skipped for `none`.
    OptionalField(Ident),
    Call(Vec<Argument>),
    Index(Expr),
    At(Expr),
    As(TypeExpr),
    /// `++` or `--`
    Step(Operator),
}

#[derive(Debug)]
pub struct Argument {
    pub name: Option<Ident>,
    /// `...list`
    pub is_spread: bool,
    pub value: Expr,
}

#[derive(Debug)]
pub struct TypeExpr {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum TypeKind {
    /// A name, and a variant after a dot.
    Named(Ident, Option<Ident>),
    List(Box<TypeExpr>),
    Array(Box<TypeExpr>, Box<Expr>),
    Result(Box<TypeExpr>),
    Optional(Box<TypeExpr>),
    Pair(Box<[TypeExpr; 2]>),
    Function {
        params: Vec<TypeExpr>,
        variadic: bool,
        result: Option<Box<TypeExpr>>,
    },
    None,
}
