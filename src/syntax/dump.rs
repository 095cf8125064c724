//! A readable dump of the syntax tree, for snapshots. It shows every node and no spans.
//!
//! Each item and statement has a line, with its blocks indented below it. Each expression has its own parentheses, with
//! the operator first, except that a chain lists its operands and operators in order.

use super::ast::{
    Argument, BindingPattern, Block, Condition, Enum, EnumVariant, Expr, ExprKind, ForLoop, ForeachLoop, Function,
    FunctionBody, FunctionParam, Ident, Import, InfixOperator, Item, Lambda, Let, Method, Module, Mutability,
    NumberForm, ParamDecl, PrefixOperator, Stmt, StmtKind, Struct, StructField, StructLiteral, SuffixKind, TypeExpr,
    TypeKind,
};
use crate::types::Name;

pub fn module(module: &Module) -> String {
    join(&module.items, item, "\n")
}

fn join<T>(nodes: impl IntoIterator<Item = T>, dump: impl Fn(T) -> String, separator: &str) -> String {
    nodes.into_iter().map(dump).collect::<Vec<_>>().join(separator)
}

/// A prefix and a node, or nothing if there is no node.
fn optional<T>(prefix: &str, node: &Option<T>, dump: impl Fn(&T) -> String) -> String {
    node.as_ref().map_or(String::new(), |node| format!("{prefix}{}", dump(node)))
}

fn flag(is_set: bool, text: &str) -> &str {
    if is_set { text } else { "" }
}

/// Each node on lines of its own, one level further in.
fn indented<T>(nodes: impl IntoIterator<Item = T>, dump: impl Fn(T) -> String) -> String {
    join(nodes, |node| format!("\n{}", dump(node)).replace('\n', "\n  "), "")
}

fn ident(ident: &Ident) -> String {
    ident.name.to_string()
}

fn doc_comment(doc: &Option<Name>) -> String {
    optional(" doc ", doc, |doc| format!("{doc:?}"))
}

fn item(item: &Item) -> String {
    match item {
        Item::Import(Import { source, is_file, names }) => {
            let names = optional(" ", names, |names| format!("{{{}}}", join(names, ident, ", ")));
            format!("import {} {}{names}", if *is_file { "file" } else { "namespace" }, source.name)
        }
        Item::Function(declared) => function(declared),
        Item::Struct(Struct { name, fields, methods }) => {
            let method = |Method { function: declared, is_private }: &Method| {
                format!("{}{}", flag(*is_private, "private "), function(declared))
            };
            format!("struct {}{}{}", name.name, indented(fields, struct_field), indented(methods, method))
        }
        Item::Enum(Enum { name, variants }) => format!("enum {}{}", name.name, indented(variants, variant)),
        Item::Alias(name, ty) => format!("alias {} = {}", name.name, type_expr(ty)),
        Item::State(_, fields) => format!("state{}", indented(fields, binding)),
        Item::Param(ParamDecl { binding: declared, range, doc }) => {
            format!("param {}{}{}", binding(declared), optional(" in ", range, expr), doc_comment(doc))
        }
        Item::GpuLet(declared) => format!("gpu {}", binding(declared)),
        Item::Stmt(statement) => stmt(statement),
    }
}

fn struct_field(StructField { name, ty, default, is_private }: &StructField) -> String {
    let private = flag(*is_private, "private ");
    format!("{private}field {}{}{}", name.name, optional(": ", ty, type_expr), optional(" = ", default, expr))
}

fn variant(EnumVariant { name, fields }: &EnumVariant) -> String {
    let field = |(name, ty): &(Ident, TypeExpr)| format!("field {}: {}", name.name, type_expr(ty));
    format!("variant {}{}", name.name, indented(fields, field))
}

fn function(Function { name, doc, is_gpu, lambda }: &Function) -> String {
    format!(
        "{}fn {}{}{}{}",
        flag(*is_gpu, "gpu "),
        name.name,
        signature(lambda),
        doc_comment(doc),
        function_body(&lambda.body)
    )
}

fn function_body(body: &FunctionBody) -> String {
    match body {
        FunctionBody::Block(body) => block(body),
        FunctionBody::ArrowBlock(body) => format!(" =>{}", block(body)),
        FunctionBody::ArrowValue(value) => format!(" => {}", expr(value)),
    }
}

fn signature(Lambda { params, result, body: _ }: &Lambda) -> String {
    let param = |FunctionParam { name, ty, is_inout, is_rest }: &FunctionParam| {
        format!("{}{}{}{}", flag(*is_inout, "inout "), flag(*is_rest, "..."), name.name, optional(": ", ty, type_expr))
    };
    format!("({}){}", join(params, param, ", "), optional(" -> ", result, type_expr))
}

fn binding(Let { name, ty, value, mutability }: &Let) -> String {
    let keyword = match mutability {
        Mutability::Variable => "let",
        Mutability::Constant => "const",
    };
    format!("{keyword} {}{} = {}", name.name, optional(": ", ty, type_expr), expr(value))
}

fn pattern(written: &BindingPattern) -> String {
    match written {
        BindingPattern::Name(name) => ident(name),
        BindingPattern::Pair(parts, _) => format!("({})", join(parts.iter(), pattern, ", ")),
    }
}

fn condition(Condition { binding, value }: &Condition) -> String {
    match binding {
        Some(name) => format!("let {} = {}", name.name, expr(value)),
        None => expr(value),
    }
}

fn block(block: &Block) -> String {
    indented(&block.stmts, stmt)
}

fn stmt(statement: &Stmt) -> String {
    match &statement.kind {
        StmtKind::Let(declared) => binding(declared),
        StmtKind::Destructure(written, value) => format!("destructure {} = {}", pattern(written), expr(value)),
        StmtKind::Function(declared) => function(declared),
        StmtKind::Assign(target, operator, value) => {
            format!(
                "assign {} {}= {}",
                expr(target),
                operator.map_or("", |operator| operator.kind.symbol()),
                expr(value)
            )
        }
        StmtKind::Expr(value) => format!("expr {}", expr(value)),
        StmtKind::If(arms, otherwise) => {
            let arms = join(arms, |(test, body)| format!("if {}{}", condition(test), block(body)), "\nelse ");
            format!("{arms}{}", optional("\nelse", otherwise, block))
        }
        StmtKind::With(operand, body) => format!("with {}{}", expr(operand), block(body)),
        StmtKind::While(test, body) => format!("while {}{}", condition(test), block(body)),
        StmtKind::For(for_loop) => {
            let ForLoop { is_gpu, init, condition, step, body } = &**for_loop;
            let clauses = [optional("", init, stmt), optional("", condition, expr), optional("", step, stmt)];
            format!("{}for [{}]{}", flag(*is_gpu, "gpu "), clauses.join("] ["), block(body))
        }
        StmtKind::Foreach(foreach) => {
            let ForeachLoop { is_gpu, pattern: written, ty, source, body } = &**foreach;
            let variable = pattern(written) + &optional(": ", ty, type_expr);
            format!("{}foreach {variable} in {}{}", flag(*is_gpu, "gpu "), expr(source), block(body))
        }
        StmtKind::Match(subject, arms, otherwise) => {
            let arms = indented(arms, |(values, body)| format!("case {}{}", join(values, expr, ", "), block(body)));
            format!("match {}{arms}{}", expr(subject), indented(otherwise, |body| format!("else{}", block(body))))
        }
        StmtKind::Block(body) => format!("block{}", block(body)),
        StmtKind::Return(value) => format!("return{}", optional(" ", value, expr)),
        StmtKind::Break => "break".into(),
        StmtKind::Continue => "continue".into(),
        StmtKind::Out(shapes) => format!("out {}", join(shapes, expr, ", ")),
        StmtKind::Console(level, values) => format!("console {level:?} {}", join(values, expr, ", ")),
        StmtKind::Assert(test, message) => format!("assert {}{}", expr(test), optional(", ", message, expr)),
        StmtKind::Broken(names) => format!("broken [{}]", join(names, ident, ", ")),
    }
}

fn expr(value: &Expr) -> String {
    let form = |head: &str, operands: &[Expr]| {
        format!("({head}{})", join(operands, |operand| format!(" {}", expr(operand)), ""))
    };
    match &value.kind {
        ExprKind::Number(number, form) => format!("{number}{}", flag(*form == NumberForm::Unsigned, "u")),
        ExprKind::Repeat(operands) => form("repeat", &**operands),
        ExprKind::Dict(entries) => form("dict", entries.as_flattened()),
        ExprKind::Bool(truth) => truth.to_string(),
        ExprKind::Color(channels) => format!("#{:08x}", u32::from_be_bytes(*channels)),
        ExprKind::Text(text) => format!("{text:?}"),
        ExprKind::Template(pieces) => form("template", pieces),
        ExprKind::None => "none".into(),
        ExprKind::Name(name) => name.to_string(),
        ExprKind::List(elements) => form("list", elements),
        ExprKind::Tuple(parts) => form("tuple", parts),
        ExprKind::Parenthesized(inner) => format!("(parens {})", expr(inner)),
        ExprKind::Lambda(lambda) => format!("(lambda {}{})", signature(lambda), function_body(&lambda.body)),
        ExprKind::Struct(literal) => {
            let StructLiteral { name, variant, fields, rest } = &**literal;
            let fields = join(fields, |(name, value)| format!(" {}: {}", name.name, expr(value)), "");
            format!("(new {}{}{fields}{})", name.name, optional(".", variant, ident), optional(" ..", rest, expr))
        }
        ExprKind::Prefix(operator, operand) => format!("({} {})", prefix_symbol(operator.kind), expr(operand)),
        ExprKind::Chain(first, terms) => {
            let terms =
                join(terms, |(operator, operand)| format!("{} {}", infix_symbol(operator.kind), expr(operand)), " ");
            format!("({} {terms})", expr(first))
        }
        ExprKind::Is(subject, ty) => format!("(is {} {})", expr(subject), type_expr(ty)),
        ExprKind::Conditional(arms, otherwise) => {
            let arms = join(arms, |(test, value)| format!("{} ? {} : ", expr(test), expr(value)), "");
            format!("({arms}{})", expr(otherwise))
        }
        ExprKind::Postfix(base, suffixes) => {
            format!("(postfix {} {})", expr(base), join(suffixes, |it| suffix(&it.kind), " "))
        }
        ExprKind::Broken => "broken".into(),
    }
}

fn prefix_symbol(operator: PrefixOperator) -> &'static str {
    match operator {
        PrefixOperator::Unary(unary) => unary.symbol(),
        PrefixOperator::Update(update) => update.symbol(),
        PrefixOperator::Try => "try",
    }
}

fn infix_symbol(operator: InfixOperator) -> &'static str {
    match operator {
        InfixOperator::Binary(binary) => binary.symbol(),
        InfixOperator::Logical(logical) => logical.symbol(),
        InfixOperator::Coalesce => "??",
        InfixOperator::Range { inclusive: false } => "..",
        InfixOperator::Range { inclusive: true } => "...",
    }
}

fn suffix(kind: &SuffixKind) -> String {
    match kind {
        SuffixKind::Field(name) => format!(".{}", name.name),
        SuffixKind::OptionalField(name) => format!("?.{}", name.name),
        SuffixKind::Call(args) => format!("call({})", join(args, argument, ", ")),
        SuffixKind::Index(index) => format!("[{}]", expr(index)),
        SuffixKind::Transform(operand) => format!("@{}", expr(operand)),
        SuffixKind::Cast(ty) => format!("as {}", type_expr(ty)),
        SuffixKind::Update(operator) => operator.kind.symbol().into(),
    }
}

fn argument(Argument { name, is_spread, value }: &Argument) -> String {
    format!("{}{}{}", optional("", name, |name| format!("{}: ", name.name)), flag(*is_spread, "..."), expr(value))
}

fn type_expr(ty: &TypeExpr) -> String {
    match &ty.kind {
        TypeKind::Named(name, member) => format!("{}{}", name.name, optional(".", member, ident)),
        TypeKind::Dict(types) => format!("dict<{}, {}>", type_expr(&types[0]), type_expr(&types[1])),
        TypeKind::List(element) => format!("list<{}>", type_expr(element)),
        TypeKind::Array(element, length) => format!("array<{}, {}>", type_expr(element), expr(length)),
        TypeKind::Result(value) => format!("result<{}>", type_expr(value)),
        TypeKind::Optional(inner) => format!("optional<{}>", type_expr(inner)),
        TypeKind::Pair(parts) => format!("pair<{}>", join(parts.iter(), type_expr, ", ")),
        TypeKind::Function { params, variadic, inout, result } => {
            let param = |(position, ty)| format!("{}{}", flag(inout.contains(&position), "inout "), type_expr(ty));
            let result = optional(" -> ", result, |result| type_expr(result));
            format!("{}fn({}){result}", flag(*variadic, "variadic "), join(params.iter().enumerate(), param, ", "))
        }
        TypeKind::None => "none".into(),
        TypeKind::Broken => "broken".into(),
    }
}
