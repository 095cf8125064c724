//! The CPU's half of GPU code.

use rustc_hash::FxHashMap;

use super::Staging;
use crate::builtins::Intrinsic;
use crate::ir::walk::Node;
use crate::ir::{Expr, ExprKind, Function, LocalId, Stmt, Variable};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::Type;

/// Knows the values that the running script holds.
pub trait RuntimeValues {
    /// The first slot of a local of the prelude so far. Each local has one `Let` at the top level of its body.
    fn peek(&mut self, prelude: &Function, local: LocalId) -> Staging<f64>;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    Global(u32),
    Field(LocalId, usize),
    Part(LocalId, usize),
    Element(LocalId, u64),
    Length(LocalId),
    Code(LocalId),
}

pub struct Uniforms<'o> {
    oracle: &'o mut dyn RuntimeValues,
    pub function: Function,
    /// Each way of reaching a value gets one local, so that it is sent once.
    paths: FxHashMap<Step, LocalId>,
    guarded: FxHashMap<LocalId, f64>,
    /// The kernel's global for each local that is an input.
    pub sent: FxHashMap<LocalId, usize>,
}

impl<'o> Uniforms<'o> {
    pub fn new(oracle: &'o mut dyn RuntimeValues, site: Span) -> Self {
        let mut function = Function { params: 1, ..Function::new("the GPU's inputs".into(), Type::Void, site) };
        function.add_temporary("", Type::paint(), site);
        Uniforms {
            oracle,
            function,
            paths: FxHashMap::default(),
            guarded: FxHashMap::default(),
            sent: FxHashMap::default(),
        }
    }

    pub fn argument(&self) -> Expr {
        self.function.read(LocalId(0), self.function.span)
    }

    /// A value that has no default.
    pub fn blank(&mut self, variable: &Variable) -> Expr {
        self.define(&variable.name, Expr::zero(variable.ty.clone(), variable.span))
    }

    fn define(&mut self, name: &str, value: Expr) -> Expr {
        let span = value.span;
        let local = self.function.add_local(name.into(), value.ty.clone(), span);
        self.function.body.push(Stmt::Let(local, value));
        self.function.read(local, span)
    }

    /// The local that holds a value, which is computed once from here on.
    pub fn hold(&mut self, name: &str, value: Expr) -> (LocalId, Expr) {
        let held = if let ExprKind::Local(_) = value.kind { value } else { self.define(name, value) };
        match held.kind {
            ExprKind::Local(local) => (local, held),
            _ => unreachable!("a definition gives a local"),
        }
    }

    /// The name of what a value is held in, or a made-up one.
    pub fn name(&self, value: &Expr) -> String {
        let mut name = String::new();
        Node::Expr(value).any(&mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => {
                name.push_str(&self.function.local(*local).name);
                true
            }
            Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) if name.is_empty() => {
                name =
                    format!("{}_", if builtin.form == crate::builtins::Form::Operator { "from" } else { builtin.name });
                false
            }
            _ => false,
        });
        if name.is_empty() { "value".into() } else { name.trim_end_matches('_').into() }
    }

    /// Holds a global, or a field, part, element, length or code of something held. Anything else stays as it is.
    pub fn path(&mut self, name: impl FnOnce(&str) -> String, value: Expr) -> Expr {
        let held = |base: &Expr| if let ExprKind::Local(local) = base.kind { Some(local) } else { None };
        let found = match &value.kind {
            ExprKind::Global(global) => Some((Step::Global(global.0), LocalId(0))),
            ExprKind::Field { base, offset, .. } => held(base).map(|base| (Step::Field(base, *offset), base)),
            ExprKind::Extract(base, index) => held(base).map(|base| (Step::Part(base, *index), base)),
            ExprKind::Index(list, index) => {
                held(list).zip(index.as_constant()).map(|(list, at)| (Step::Element(list, at[0].to_bits()), list))
            }
            ExprKind::Length(list) => held(list).map(|list| (Step::Length(list), list)),
            ExprKind::Builtin(builtin, args) if builtin.is(Intrinsic::ObjectTag) => {
                held(&args[0]).map(|closure| (Step::Code(closure), closure))
            }
            _ => None,
        };
        let Some((step, base)) = found else { return value };
        if let Some(&local) = self.paths.get(&step).filter(|local| self.function.local(**local).ty == value.ty) {
            return self.function.read(local, value.span);
        }
        let (local, held) = self.hold(&name(&self.function.local(base).name), value);
        self.paths.insert(step, local);
        held
    }

    /// The number that a float has now. The prelude will check that it still does.
    pub fn guard(&mut self, value: Expr) -> Staging<f64> {
        let value = self.path(|_| "guard".into(), value);
        let (local, held) = self.hold("guard", value);
        if let Some(known) = self.guarded.get(&local) {
            return Ok(*known);
        }
        let number = self.oracle.peek(&self.function, local)?;
        let differs = held.binary(BinaryOperator::NOT_EQUAL, Expr::float(number, self.function.span));
        self.function.body.push(Stmt::If(
            vec![(differs, vec![Stmt::Return(Some(Expr::bool(false, self.function.span)))])],
            Vec::new(),
        ));
        self.guarded.insert(local, number);
        Ok(number)
    }

    pub fn finish(mut self, inputs: Vec<Expr>) -> Function {
        let span = self.function.span;
        let members: Vec<Expr> = std::iter::once(Expr::bool(true, span)).chain(inputs).collect();
        self.function.result =
            Type::record(Some("inputs".into()), members.iter().map(|member| ("".into(), member.ty.clone())).collect());
        self.function.body.push(Stmt::Return(Some(Expr::new(
            ExprKind::Compose(members),
            self.function.result.clone(),
            span,
        ))));
        self.function
    }
}
