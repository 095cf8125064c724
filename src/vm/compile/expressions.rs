//! Compiling expressions.

use super::{Compiler, Home, Jumps};
use crate::builtins::Intrinsic;
use crate::heap::flag;
use crate::ir::{Expr, ExprKind, FuncId};
use crate::operator::{Comparison, UnaryOperator};
use crate::types::{LinkKind, STATE, ShapeMember, Type};
use crate::vm::code::Probe;
use crate::vm::op::{Op, Reg};

/// A long list literal is built this many slots at a time.
const CHUNK_SLOTS: usize = 256;

/// The value that an expression is a run of slots of, and where the run begins in it.
pub fn root(expr: &Expr) -> (&Expr, usize) {
    let (base, offset) = match &expr.kind {
        ExprKind::Extract(base, index) => (base, base.ty.member_offset(*index)),
        ExprKind::Reinterpret(base) => (base, 0),
        ExprKind::Swizzle(base, components) if components.windows(2).all(|pair| pair[1] == pair[0] + 1) => {
            (base, components[0].into())
        }
        _ => return (expr, 0),
    };
    let (whole, start) = root(base);
    (whole, start + offset)
}

impl Compiler<'_> {
    /// The expression's value, if it is known now.
    pub fn constant(&self, expr: &Expr) -> Option<Expr> {
        let (whole, offset) = root(expr);
        let constant = match &whole.kind {
            ExprKind::Const(..) => whole,
            ExprKind::Global(global) => self.knowledge.constants.get(global)?,
            ExprKind::Local(local) => match self.scope.homes.get(local) {
                Some(Home::Constant(constant)) => constant,
                _ => return None,
            },
            _ => return None,
        };
        let slots = constant.as_constant()?;
        Some(if slots.len() == expr.ty.slots() {
            constant.clone()
        } else {
            Expr::constant(&slots[offset..][..expr.ty.slots()], expr.ty.clone(), expr.span)
        })
    }

    pub fn number(&self, expr: &Expr) -> Option<f64> {
        self.constant(expr)
            .filter(|_| expr.ty == Type::Float)
            .and_then(|constant| constant.as_constant().map(|slots| slots[0]))
    }

    /// The register of a local, or of a part of one.
    pub fn home(&self, expr: &Expr) -> Option<Reg> {
        let (whole, offset) = root(expr);
        let ExprKind::Local(local) = whole.kind else { return None };
        if let Some(Home::Register(register)) = self.scope.homes.get(&local) {
            Some(register + offset as Reg)
        } else {
            None
        }
    }

    /// Some register that holds the value. It may be a local's own.
    pub fn operand(&mut self, expr: &Expr) -> Reg {
        if let Some(register) = self.home(expr) {
            return register;
        }
        if let ExprKind::Call(function, args) = &expr.kind {
            return self.call(*function, args, expr, None);
        }
        self.row(std::slice::from_ref(expr))
    }

    /// As [`Compiler::operand`], and safe from what `later` does to the local.
    pub fn operand_before<'e>(&mut self, expr: &Expr, later: impl IntoIterator<Item = &'e Expr>) -> Reg {
        let can_change =
            matches!(root(expr).0.kind, ExprKind::Local(local) if self.scope.function.local(local).assigned);
        if can_change && later.into_iter().any(Expr::assigns) {
            self.row(std::slice::from_ref(expr))
        } else {
            self.operand(expr)
        }
    }

    pub fn operands<const N: usize>(&mut self, exprs: [&Expr; N]) -> [Reg; N] {
        std::array::from_fn(|at| self.operand_before(exprs[at], exprs[at + 1..].iter().copied()))
    }

    /// Evaluates values into new registers, side by side.
    pub fn row(&mut self, exprs: &[Expr]) -> Reg {
        let first = self.allocate(0);
        for expr in exprs {
            let d = self.allocate(expr.ty.slots());
            self.into(expr, d);
        }
        first
    }

    /// Evaluates into `d`. Unless it is a built-in or a read, the expression must not read those registers.
    pub fn into(&mut self, expr: &Expr, d: Reg) {
        self.span = expr.span;
        if let Some(constant) = self.constant(expr) {
            return self.load(d, constant.as_constant().unwrap_or_default());
        }
        match self.home(expr) {
            Some(register) => self.copy(d, register, expr.ty.slots()),
            None => self.briefly(|compiler| compiler.compute(expr, d)),
        }
    }

    fn compute(&mut self, expr: &Expr, d: Reg) {
        let (span, n) = (expr.span, expr.ty.slots() as u16);
        let (whole, offset) = root(expr);
        let op = match &whole.kind {
            ExprKind::Global(global) => {
                self.probe(Probe::Input, span);
                Op::Global { d, n, at: self.code.globals[global.index()] + offset as u32 }
            }
            ExprKind::Field { base, offset: start, .. } => match (self.operand(base), (start + offset) as u32) {
                (a, at) if n == 1 => Op::Field { d, a, at },
                (a, at) => Op::FieldN { d, a, n, at },
            },
            ExprKind::Index(list, index) if matches!(list.ty, Type::List(_) | Type::Array(..)) => {
                let [list, index] = self.operands([list, index]);
                self.emit_at(
                    whole.span,
                    Op::Index { d, list, index, width: whole.ty.slots() as u16, offset: offset as u16, n },
                );
                return;
            }
            _ if whole.ty.slots() != expr.ty.slots() => {
                let a = self.operand(whole) + offset as Reg;
                return self.copy(d, a, n.into());
            }
            _ => return self.compute_whole(whole, d),
        };
        self.emit_at(span, op);
    }

    fn compute_whole(&mut self, expr: &Expr, d: Reg) {
        let (span, slots) = (expr.span, expr.ty.slots());
        let op = match &expr.kind {
            ExprKind::Text(text) => {
                let next = self.code.texts.len() as u32;
                Op::Text { d, index: *self.code.texts.entry(text.clone()).or_insert(next) }
            }
            ExprKind::Builtin(builtin, args) => return self.builtin(builtin, args, expr, d),
            ExprKind::Call(function, args) => {
                self.call(*function, args, expr, Some(d));
                return;
            }
            ExprKind::CallIndirect(callee, args) => {
                let a = self.operand_before(callee, args);
                let base = self.row(args);
                self.allocate(slots);
                self.emit_at(
                    span,
                    Op::Apply { base, a, n: args.iter().map(|arg| arg.ty.slots() as u16).fold(0, u16::saturating_add) },
                );
                return self.copy(d, base, slots);
            }
            ExprKind::Closure(function, captures) => return self.closure(*function, captures, d),
            ExprKind::CurrentFunction => {
                let function = self.scope.function;
                return self.closure(
                    self.scope.id,
                    &function.captures.iter().map(|local| function.read(*local, span)).collect::<Vec<_>>(),
                    d,
                );
            }
            ExprKind::Compose(parts) => return self.compose(parts, d),
            ExprKind::Swizzle(vector, components) => {
                let a = self.operand(vector);
                return (d..).zip(components).for_each(|(d, component)| self.copy(d, a + Reg::from(*component), 1));
            }
            ExprKind::New(parts) => return self.new_object(parts, expr, d),
            ExprKind::Index(of, index) => match (self.operands([of, index]), &of.ty) {
                ([list, index], Type::InlineArray(_, length)) => {
                    Op::RowIndex { d, list, index, width: slots as u16, length: *length as u16 }
                }
                ([list, index], _) => Op::SliceIndex { d, list, index, width: slots as u16 },
            },
            ExprKind::Length(of) => match (self.operand(of), &of.ty) {
                (list, Type::Slice(_)) => Op::Move { d, a: list + 1 },
                (_, Type::InlineArray(_, length)) => Op::Const { d, k: (*length).into() },
                (list, ty) => Op::Length { d, list, width: ty.element().map_or(1, Type::slots) as u16 },
            },
            ExprKind::And(..) | ExprKind::Or(..) => return self.truth(expr, d),
            ExprKind::Conditional(choice) => {
                return self.either(&choice[0], |compiler, holds| compiler.into(&choice[if holds { 1 } else { 2 }], d));
            }
            ExprKind::Block(block, value) => {
                block.iter().for_each(|stmt| self.statement(stmt));
                return self.into(value, d);
            }
            ExprKind::Try(value) => {
                let handler = self.emit(Op::Try { d, n: slots as u16, to: 0 });
                self.into(value, d + 2);
                self.load(d, &[1.0, 0.0]);
                self.emit(Op::EndTry);
                return self.land([handler]);
            }
            ExprKind::Transformed(shape, step) => {
                self.into(shape, d);
                let (a, chain) = (self.allocate(2), d + ShapeMember::Transforms.offset() as Reg);
                self.row(std::slice::from_ref(step));
                let kind = LinkKind::of(&step.ty).expect("the checker allows no other operand of `@`");
                self.load(a, &[kind.to_slot()]);
                self.copy(a + 1, chain, 1);
                Op::New { d: chain, a, n: 2 + step.ty.slots() as u16, flags: flag::SHARED }
            }
            // Reads were dealt with before. A local with no home was declared in code that cannot be reached.
            ExprKind::Const(..)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Extract(..)
            | ExprKind::Field { .. }
            | ExprKind::Reinterpret(_) => return,
        };
        self.emit_at(span, op);
    }

    fn compose(&mut self, parts: &[Expr], d: Reg) {
        let constants: Vec<Option<Expr>> = parts.iter().map(|part| self.constant(part)).collect();
        // A shape is mostly defaults, which one instruction can lay down.
        let has_template = constants.iter().flatten().count() > 1;
        if has_template {
            let slots = |(part, constant): (&Expr, &Option<Expr>)| {
                constant.as_ref().and_then(Expr::as_constant).map_or(vec![0.0; part.ty.slots()], <[f64]>::to_vec)
            };
            self.load(d, &parts.iter().zip(&constants).flat_map(slots).collect::<Vec<_>>());
        }
        let mut at = d;
        for (part, constant) in parts.iter().zip(constants) {
            if !has_template || constant.is_none() {
                self.into(part, at);
            }
            at = at.wrapping_add(part.ty.slots() as Reg);
        }
    }

    fn closure(&mut self, function: FuncId, captures: &[Expr], d: Reg) {
        let (code, span) = (f64::from(function.0 + 1), self.span);
        if captures.is_empty() {
            return self.load(d, &[code]);
        }
        let a = self.allocate(1);
        self.load(a, &[code]);
        self.row(captures);
        self.emit_at(span, Op::New { d, a, n: (self.next - usize::from(a)) as u16, flags: flag::SHARED });
    }

    fn new_object(&mut self, parts: &[Expr], whole: &Expr, d: Reg) {
        let flags = match &whole.ty {
            Type::Struct(nominal) if nominal.index == STATE => flag::SHARED,
            _ if whole.ty.element().is_some_and(Type::holds_references)
                || parts.iter().any(|part| part.ty.holds_references()) =>
            {
                0
            }
            _ => flag::FLAT,
        };
        let per_chunk = (CHUNK_SLOTS / parts.iter().map(|part| part.ty.slots()).max().unwrap_or(1).max(1)).max(1);
        for (index, chunk) in parts.chunks(per_chunk).chain(parts.is_empty().then_some(parts)).enumerate() {
            self.briefly(|compiler| {
                let n = chunk.iter().map(|part| part.ty.slots()).sum();
                let a = compiler.allocate(n);
                compiler.compose(chunk, a);
                compiler.emit_at(
                    whole.span,
                    if index == 0 {
                        Op::New { d, a, n: n as u16, flags }
                    } else {
                        Op::Push { list: d, a, n: n as u16 }
                    },
                );
            });
        }
    }

    /// A condition as 0 or 1.
    pub fn truth(&mut self, condition: &Expr, d: Reg) {
        self.either(condition, |compiler, holds| compiler.load(d, &[holds.into()]));
    }

    fn either(&mut self, condition: &Expr, mut branch: impl FnMut(&mut Self, bool)) {
        let otherwise = self.branch(condition, false);
        branch(self, true);
        let done = self.emit(Op::Jump { to: 0 });
        self.land(otherwise);
        branch(self, false);
        self.land([done]);
    }

    /// Jumps if the condition comes out as `when`, and goes on otherwise.
    pub fn branch(&mut self, condition: &Expr, when: bool) -> Jumps {
        self.span = condition.span;
        self.briefly(|compiler| match (&condition.kind, compiler.constant(condition)) {
            (_, Some(constant)) if (constant.as_constant() == Some(&[1.0])) == when => {
                vec![compiler.emit(Op::Jump { to: 0 })]
            }
            (_, Some(_)) => Vec::new(),
            (ExprKind::And(a, b) | ExprKind::Or(a, b), _) => {
                let decides = matches!(condition.kind, ExprKind::Or(..));
                let (mut early, late) = (compiler.branch(a, decides), compiler.branch(b, when));
                if decides != when {
                    compiler.land(std::mem::take(&mut early));
                }
                [early, late].concat()
            }
            (ExprKind::Builtin(builtin, args), _) if builtin.is(Intrinsic::Unary(UnaryOperator::Not)) => {
                compiler.branch(&args[0], !when)
            }
            (ExprKind::Builtin(builtin, args), _)
                if let Some(comparison) = super::builtins::scalar_comparison(builtin, args) =>
            {
                let op = compiler.comparison(comparison, &args[0], &args[1], when);
                vec![compiler.emit_at(condition.span, op)]
            }
            _ => {
                let a = compiler.operand(condition);
                vec![compiler.emit_at(condition.span, Op::Test { a, when, to: 0 })]
            }
        })
    }

    fn comparison(&mut self, comparison: Comparison, left: &Expr, right: &Expr, when: bool) -> Op {
        let (to, equal) = (0, when == (comparison == Comparison::Equal));
        if let Some(k) = self.number(right).filter(|k| k.is_finite()) {
            let a = self.operand(left);
            return match comparison {
                Comparison::Less => Op::LessK { a, when, to, k },
                Comparison::LessEqual => Op::LessK { a, when, to, k: k.next_up() },
                Comparison::Greater => Op::GreaterK { a, when, to, k },
                Comparison::GreaterEqual => Op::GreaterK { a, when, to, k: k.next_down() },
                Comparison::Equal | Comparison::NotEqual => Op::EqualK { a, when: equal, to, k },
            };
        }
        let [a, b] = self.operands([left, right]);
        match comparison {
            Comparison::Less => Op::Less { a, b, when, to },
            Comparison::LessEqual => Op::AtMost { a, b, when, to },
            Comparison::Greater => Op::Less { a: b, b: a, when, to },
            Comparison::GreaterEqual => Op::AtMost { a: b, b: a, when, to },
            Comparison::Equal | Comparison::NotEqual => Op::Equal { a, b, when: equal, to },
        }
    }
}
