//! The syntax tree, which the parser builds and the checker reads.
//!
//! Whatever can be repeated without brackets (operators, method calls, `else if`, `?:`) is a list, not a nest,
//! so the depth of a tree is bounded by [`NESTING`](crate::limits::NESTING).

use super::token::{Keyword, Punct, Terminal};
use crate::host::Level;
use crate::operator::{BinaryOperator, UnaryOperator};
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

/// Something that stands at the top level of a file.
#[derive(Debug)]
pub enum Item {
    Import(Import),
    Function(Function),
    Struct(Struct),
    Enum(Enum),
    /// `type Name = T`
    Alias(Ident, TypeExpr),
    /// `state { ... }`, with the span of its keyword.
    State(Span, Vec<Let>),
    Param(ParamDecl),
    /// `gpu let name = value`
    GpuLet(Let),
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

/// The parameters, result and body of a function, whether or not it has a name.
#[derive(Debug)]
pub struct Lambda {
    pub params: Vec<FunctionParam>,
    pub result: Option<TypeExpr>,
    pub body: FunctionBody,
}

impl Lambda {
    /// Whether it leaves no type to be inferred.
    pub fn is_fully_typed(&self) -> bool {
        self.params.iter().all(|param| param.ty.is_some())
            && (self.result.is_some() || matches!(self.body, FunctionBody::Block(_)))
    }
}

/// After `=>`, a result type that is not written is inferred. Before a plain block it is `void`.
#[derive(Debug)]
pub enum FunctionBody {
    Block(Block),
    /// `=> { ... }`
    ArrowBlock(Block),
    /// `=> value`
    ArrowValue(Expr),
}

#[derive(Debug)]
pub struct FunctionParam {
    pub name: Ident,
    /// Only a lambda with `=>` may leave it out.
    pub ty: Option<TypeExpr>,
    pub is_inout: bool,
    /// `...name`, which gathers the remaining arguments into a list.
    pub is_rest: bool,
}

#[derive(Debug)]
pub struct Struct {
    pub name: Ident,
    pub fields: Vec<StructField>,
    pub methods: Vec<Method>,
}

#[derive(Debug)]
pub struct Method {
    pub function: Function,
    pub is_private: bool,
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
    pub variants: Vec<EnumVariant>,
}

#[derive(Debug)]
pub struct EnumVariant {
    pub name: Ident,
    pub fields: Vec<(Ident, TypeExpr)>,
}

/// `param name = value in range`: a value that can be set from outside the script.
#[derive(Debug)]
pub struct ParamDecl {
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
    Destructure(BindingPattern, Expr),
    /// A named function inside another.
    Function(Box<Function>),
    /// The target, the operator of a compound assignment, and the value.
    Assign(Expr, Option<Operator<BinaryOperator>>, Expr),
    Expr(Expr),
    /// The `if` and each `else if`, then the `else`.
    If(Vec<(Condition, Block)>, Option<Block>),
    While(Condition, Block),
    /// `with matrix_or_warp { .. }`
    With(Expr, Block),
    For(Box<ForLoop>),
    Foreach(Box<ForeachLoop>),
    /// The subject, each arm with the values that it matches, and the `else` arm.
    Match(Expr, Vec<(Vec<Expr>, Block)>, Option<Block>),
    Block(Block),
    Return(Option<Expr>),
    Break,
    Continue,
    /// `out << a << b`
    Out(Vec<Expr>),
    /// `console << a << b`, or the same with `console.warn` or `console.error`.
    Console(Level, Vec<Expr>),
    /// The condition and the message.
    Assert(Expr, Option<Expr>),
    /// It could not be read. The names that it may have meant to declare are kept, so that their uses are not
    /// reported too.
    Broken(Vec<Ident>),
}

#[derive(Debug)]
pub struct Let {
    pub name: Ident,
    pub ty: Option<TypeExpr>,
    pub value: Expr,
    pub mutability: Mutability,
}

/// Whether a name can be assigned to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mutability {
    Variable,
    Constant,
}

#[derive(Debug)]
pub enum BindingPattern {
    Name(Ident),
    Pair(Box<[BindingPattern; 2]>, Span),
}

/// The condition of an `if` or a `while`. With a binding it is `let name = optional`, and otherwise a bool.
#[derive(Debug)]
pub struct Condition {
    pub binding: Option<Ident>,
    pub value: Expr,
}

/// `for init; condition; step { body }`
#[derive(Debug)]
pub struct ForLoop {
    pub is_gpu: bool,
    pub init: Option<Stmt>,
    pub condition: Option<Expr>,
    pub step: Option<Stmt>,
    pub body: Block,
}

/// `foreach x in list` or `for i in range`. Both keywords take both lists and ranges.
#[derive(Debug)]
pub struct ForeachLoop {
    pub is_gpu: bool,
    pub pattern: BindingPattern,
    pub ty: Option<TypeExpr>,
    pub source: Expr,
    pub body: Block,
}

/// An operator, and where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Operator<K> {
    pub kind: K,
    pub span: Span,
}

impl<K> Operator<K> {
    /// Another operator at the same place.
    pub fn with_kind<L>(self, kind: L) -> Operator<L> {
        Operator { kind, span: self.span }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum InfixOperator {
    Binary(BinaryOperator),
    Logical(LogicalOperator),
    /// `optional ?? fallback`
    Coalesce,
    /// `a..b`, or `a...b` if it includes its end.
    Range {
        inclusive: bool,
    },
}

/// An operator that evaluates its right operand only if the left one does not settle the result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LogicalOperator {
    And,
    Or,
}

impl LogicalOperator {
    /// Its usual spelling: `and` also stands for `&&`.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::And => Keyword::And.spelling(),
            Self::Or => Keyword::Or.spelling(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PrefixOperator {
    Unary(UnaryOperator),
    Update(UpdateOperator),
    Try,
}

/// An operator that changes its operand by one, and may stand before or after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UpdateOperator {
    Increment,
    Decrement,
}

impl UpdateOperator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Increment => Punct::PlusPlus.spelling(),
            Self::Decrement => Punct::MinusMinus.spelling(),
        }
    }
}

/// An operator of an [`ExprKind::Chain`], and the operand on its right.
pub type ChainTerm = (Operator<InfixOperator>, Expr);

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Number(f64, NumberForm),
    Bool(bool),
    /// Red, green, blue and alpha.
    Color([u8; 4]),
    Text(Name),
    /// The pieces of a template string.
    Template(Vec<Expr>),
    None,
    Name(Name),
    List(Vec<Expr>),
    /// `[value; count]`
    Repeat(Box<[Expr; 2]>),
    /// `[key: value, ..]` or `[:]`
    Dict(Vec<[Expr; 2]>),
    /// Two or more values in parentheses: a pair, or the operands of `@`.
    Tuple(Vec<Expr>),
    Parenthesized(Box<Expr>),
    Lambda(Box<Lambda>),
    Struct(Box<StructLiteral>),
    Prefix(Operator<PrefixOperator>, Box<Expr>),
    /// Operators of one precedence, applied from the left, or for `**` from the right. There is at least one.
    Chain(Box<Expr>, Vec<ChainTerm>),
    /// `value is T`
    Is(Box<Expr>, Box<TypeExpr>),
    /// `a ? b : c ? d : e`, as each condition with its value, and then the last value.
    Conditional(Vec<(Expr, Expr)>, Box<Expr>),
    Postfix(Box<Expr>, Vec<Suffix>),
    /// It could not be read, and that was reported.
    Broken,
}

/// How a number is written, which decides the types that it can have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumberForm {
    /// With a point or an exponent. It is a float.
    Real,
    /// In decimal or hexadecimal digits alone. It is an integer where one is wanted, and a float elsewhere.
    Whole,
    /// With the suffix `u`.
    Unsigned,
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
    /// `@operand`
    Transform(Expr),
    /// `as T`
    Cast(TypeExpr),
    Update(Operator<UpdateOperator>),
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
    /// A name, and after a dot an enum's variant or a module's type.
    Named(Ident, Option<Ident>),
    List(Box<TypeExpr>),
    /// The type of the elements, and the length.
    Array(Box<TypeExpr>, Box<Expr>),
    /// The types of the keys and of the values.
    Dict(Box<[TypeExpr; 2]>),
    Result(Box<TypeExpr>),
    Optional(Box<TypeExpr>),
    Pair(Box<[TypeExpr; 2]>),
    Function {
        params: Vec<TypeExpr>,
        variadic: bool,
        /// The positions of the `inout` parameters.
        inout: Vec<usize>,
        result: Option<Box<TypeExpr>>,
    },
    /// `none`, which only `is` accepts as a type.
    None,
    /// It is missing, and that was reported.
    Broken,
}
