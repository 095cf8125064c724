//! Builds the prelude: the CPU code that checks a kernel's guards and computes its inputs.
//!
//! The prelude is straight-line code: `Let`s and guards, then one `Return`. What is hoisted out of a branch of the
//! kernel is computed whether or not the GPU takes that branch. For that reason the VM does not let a prelude fail:
//! it notes a fault for the probe, and goes on.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::StageResult;
use crate::builtins::{Form, Intrinsic};
use crate::ir::walk::Node;
use crate::ir::{Expr, ExprKind, Function, GlobalId, LocalId, Stmt, Variable};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::{Name, Nominal, Type};

/// The stager's view of the values that the running script holds.
pub trait RuntimeValues {
    /// Runs the prelude as far as it is written, and gives the first slot of one of its locals. Each local has one
    /// `Let`, at the top level of the prelude's body.
    fn peek(&mut self, prelude: &Function, local: LocalId) -> StageResult<f64>;

    /// Forgets the prelude so far, as staging starts again with a new one.
    fn restart(&mut self);
}

/// The prelude's one parameter: the function value being staged.
const ARGUMENT: LocalId = LocalId(0);

/// A read of a top-level variable, or of a part of a value that a local of the prelude holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Access {
    Global(GlobalId),
    /// A field of a heap object, by its first slot.
    Field(LocalId, usize),
    Member(LocalId, usize),
    /// An element of a list, by the bits of a constant index.
    Element(LocalId, u64),
    Length(LocalId),
    /// See [`Intrinsic::ObjectTag`].
    Tag(LocalId),
    /// See [`PreludeBuilder::narrow`].
    Variant(LocalId, u32),
}

impl Access {
    fn of(expr: &Expr) -> Option<Access> {
        match &expr.kind {
            ExprKind::Global(global) => Some(Access::Global(*global)),
            ExprKind::Field { base, offset, .. } => Some(Access::Field(as_local(base)?, *offset)),
            ExprKind::Extract(base, index) => Some(Access::Member(as_local(base)?, *index)),
            ExprKind::Index(list, index) => Some(Access::Element(as_local(list)?, index.as_constant()?[0].to_bits())),
            ExprKind::Length(list) => Some(Access::Length(as_local(list)?)),
            ExprKind::Builtin(builtin, args) if builtin.is(Intrinsic::ObjectTag) => {
                Some(Access::Tag(as_local(&args[0])?))
            }
            ExprKind::Const(..)
            | ExprKind::Text(_)
            | ExprKind::Local(_)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..)
            | ExprKind::CallIndirect(..)
            | ExprKind::Closure(..)
            | ExprKind::CurrentFunction
            | ExprKind::InOut(_)
            | ExprKind::Compose(_)
            | ExprKind::Swizzle(..)
            | ExprKind::New(_)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Conditional(_)
            | ExprKind::Block(..)
            | ExprKind::Try(_)
            | ExprKind::Reinterpret(_)
            | ExprKind::Transformed(..) => None,
        }
    }

    /// The local that it reads from.
    fn base(self) -> Option<LocalId> {
        match self {
            Access::Global(_) => None,
            Access::Field(base, _) | Access::Member(base, _) | Access::Element(base, _) => Some(base),
            Access::Length(base) | Access::Tag(base) | Access::Variant(base, _) => Some(base),
        }
    }
}

fn as_local(expr: &Expr) -> Option<LocalId> {
    if let ExprKind::Local(local) = expr.kind { Some(local) } else { None }
}

pub struct PreludeBuilder<'r> {
    runtime_values: &'r mut dyn RuntimeValues,
    function: Function,
    /// The local that holds the result of each access. Equal accesses share it, so that a value is sent once, and
    /// so that calls which are passed it have equal specialisation keys.
    accesses: FxHashMap<Access, LocalId>,
    /// The number that each guarded local is checked against.
    guards: FxHashMap<LocalId, f64>,
}

impl<'r> PreludeBuilder<'r> {
    pub fn new(runtime_values: &'r mut dyn RuntimeValues, site: Span) -> Self {
        let mut function = Function { params: 1, ..Function::new("the GPU's inputs".into(), Type::Void, site) };
        // Every function value is one reference, so a paint's type serves for all.
        function.add_temporary("", Type::paint(), site);
        PreludeBuilder { runtime_values, function, accesses: FxHashMap::default(), guards: FxHashMap::default() }
    }

    /// The function value being staged.
    pub fn argument(&self) -> Expr {
        self.function.read(ARGUMENT, self.function.span)
    }

    pub fn name_of(&self, local: LocalId) -> &Name {
        &self.function.local(local).name
    }

    /// A zero that stands for a parameter of an exported paint, whose real value the other engine supplies.
    pub fn placeholder(&mut self, param: &Variable) -> Expr {
        self.let_bind(&param.name, Expr::zero(param.ty.clone(), param.span))
    }

    /// Evaluates a value into a local, unless it is one already, and gives the expression that reads the local.
    pub fn let_bind(&mut self, name: &str, value: Expr) -> Expr {
        let span = value.span;
        let ty = value.ty.clone();
        Expr::new(ExprKind::Local(self.local_holding(name, value)), ty, span)
    }

    fn local_holding(&mut self, name: &str, value: Expr) -> LocalId {
        if let Some(local) = as_local(&value) {
            return local;
        }
        let local = self.function.add_local(name.into(), value.ty.clone(), value.span);
        self.function.body.push(Stmt::Let(local, value));
        local
    }

    /// Let-binds a value if it is an [`Access`], in the local that equal accesses share. Any other value is given back
    /// as it is. `name` makes the local's name from that of the base, as in `ball.pos` from `ball`.
    pub fn share_access(&mut self, name: impl FnOnce(&str) -> String, value: Expr) -> Expr {
        match Access::of(&value) {
            Some(access) => self.share(access, name, value),
            None => value,
        }
    }

    /// An enum as one of its variants. If it is another, the result has no fields, so that code which was hoisted out
    /// of a `match` cannot read the fields of one variant as those of another.
    pub fn narrow(&mut self, value: Expr, nominal: &Arc<Nominal>, variant: u32) -> Expr {
        let span = value.span;
        let local = self.local_holding("value", value);
        let (value, ty) = (self.function.read(local, span), Type::Enum(nominal.clone(), Some(variant)));
        let fits =
            value.clone().extract(0, Type::Float).binary(BinaryOperator::EQUAL, Expr::float(variant.into(), span));
        let narrowed = fits.conditional(value.reinterpret(ty.clone()), Expr::constant([variant.into(), 0.0], ty, span));
        self.share(Access::Variant(local, variant), str::to_owned, narrowed)
    }

    fn share(&mut self, access: Access, name: impl FnOnce(&str) -> String, value: Expr) -> Expr {
        let span = value.span;
        let local = match self.accesses.get(&access) {
            Some(&local) if self.function.local(local).ty == value.ty => local,
            Some(_) | None => {
                let name = name(access.base().map_or("", |base| self.name_of(base)));
                let local = self.local_holding(&name, value);
                self.accesses.insert(access, local);
                local
            }
        };
        self.function.read(local, span)
    }

    /// A name for the input that a value becomes: that of its first variable, after that of its outermost built-in.
    /// `fract(time)` gives `fract_time`, and `time * 2` gives `from_time`.
    pub fn suggest_name(&self, value: &Expr) -> String {
        let mut name = String::new();
        Node::Expr(value).any(&mut |node| {
            let Node::Expr(expr) = node else { return false };
            if let Some(local) = as_local(expr) {
                name.push_str(self.name_of(local));
                return true;
            }
            if let ExprKind::Builtin(builtin, _) = &expr.kind
                && name.is_empty()
            {
                name.push_str(if builtin.form == Form::Operator { "from" } else { builtin.name });
                name.push('_');
            }
            false
        });
        if name.is_empty() { "value".into() } else { name.trim_end_matches('_').into() }
    }

    /// Makes a uniform float static: gives the number that it is in the running script, and adds a guard that makes
    /// the prelude return `false` whenever it is another.
    pub fn guard(&mut self, value: Expr) -> StageResult<f64> {
        let value = self.share_access(|_| "guard".into(), value);
        let value_span = value.span;
        let local = self.local_holding("guard", value);
        if let Some(number) = self.guards.get(&local) {
            return Ok(*number);
        }
        let number = self.runtime_values.peek(&self.function, local)?;
        let span = self.function.span;
        let differs =
            self.function.read(local, value_span).binary(BinaryOperator::NOT_EQUAL, Expr::float(number, span));
        let give_up = Stmt::Return(Some(Expr::bool(false, span)));
        self.function.body.push(Stmt::If(vec![(differs, vec![give_up])], Vec::new()));
        self.guards.insert(local, number);
        Ok(number)
    }

    /// Guards the tag of a heap object, and gives it. The tag of no object is 0.
    pub fn guard_tag(&mut self, object: Expr, span: Span) -> StageResult<f64> {
        self.guard(Expr::builtin(Intrinsic::ObjectTag.builtin(), vec![object], Type::Float, span))
    }

    /// Ends the prelude with a `return` of `true` and the kernel's inputs.
    pub fn finish(mut self, inputs: Vec<Expr>) -> Function {
        let span = self.function.span;
        let members: Vec<Expr> = std::iter::once(Expr::bool(true, span)).chain(inputs).collect();
        let member_types = members.iter().map(|member| ("".into(), member.ty.clone())).collect();
        self.function.result = Type::record(Some("inputs".into()), member_types);
        let result = Expr::new(ExprKind::Compose(members), self.function.result.clone(), span);
        self.function.body.push(Stmt::Return(Some(result)));
        self.function
    }
}
