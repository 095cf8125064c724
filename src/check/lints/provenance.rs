//! Follows a number back to where it comes from, so that a lint can guess its scale or its unit.
//!
//! The order of statements is ignored: a variable, a parameter, a field or a function's result stands for every value
//! that the program ever gives it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::builtins::{Builtin, Intrinsic, ResultRole};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, GlobalId, InputField, LocalId, Program, Stmt};
use crate::operator::{BinaryOperator, UnaryOperator};
use crate::types::{INPUT, Type};

/// How many expressions one question may visit. It bounds both the time and the depth of recursion.
const MAX_STEPS: usize = 200;

/// An expression, and the function that it stands in.
#[derive(Clone, Copy)]
pub struct Site<'p> {
    pub function: FuncId,
    pub expr: &'p Expr,
}

impl<'p> Site<'p> {
    /// Another expression of the same function.
    pub fn with(self, expr: &'p Expr) -> Site<'p> {
        Site { expr, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Local(FuncId, LocalId),
    Global(GlobalId),
    /// By the struct's index and the field's.
    Field(u32, usize),
    Result(FuncId),
}

impl Place {
    fn of(Site { function, expr }: Site) -> Option<Place> {
        if let ExprKind::Local(local) | ExprKind::InOut(local) = expr.kind {
            Some(Place::Local(function, local))
        } else if let ExprKind::Global(global) = expr.kind {
            Some(Place::Global(global))
        } else if let ExprKind::Call(callee, _) = expr.kind {
            Some(Place::Result(callee))
        } else if let ExprKind::Field { base, index, .. } = &expr.kind
            && let Type::Struct(nominal) = &base.ty
        {
            Some(Place::Field(nominal.index, *index))
        } else {
            None
        }
    }
}

/// Every value that a program gives to each place.
#[derive(Default)]
pub struct Provenance<'p> {
    values: FxHashMap<Place, Vec<Site<'p>>>,
    /// The places that also get values which are not listed.
    open: FxHashSet<Place>,
    /// The places that only ever count.
    counters: FxHashSet<Place>,
}

impl<'p> Provenance<'p> {
    pub fn of(program: &'p Program) -> Self {
        let mut provenance = Provenance::default();
        provenance.counters.insert(Place::Field(INPUT, InputField::Frame as usize));
        for (function, body) in (0..).map(FuncId).zip(&program.functions) {
            walk::each(&body.body, &mut |node| match node {
                Node::Stmt(stmt) => provenance.statement(function, stmt),
                Node::Expr(expr) => provenance.expression(Site { function, expr }, program),
            });
        }
        provenance
    }

    fn give(&mut self, place: Place, value: Site<'p>) {
        self.values.entry(place).or_default().push(value);
    }

    fn statement(&mut self, function: FuncId, stmt: &'p Stmt) {
        let site = |expr| Site { function, expr };
        if let Stmt::Let(local, value) = stmt {
            self.give(Place::Local(function, *local), site(value));
        } else if let Stmt::InitGlobal(global, value) = stmt {
            self.give(Place::Global(*global), site(value));
        } else if let Stmt::Return(Some(value)) = stmt {
            self.give(Place::Result(function), site(value));
        } else if let Stmt::Foreach(local, ..) = stmt {
            self.open.insert(Place::Local(function, *local));
        } else if let Stmt::Assign(target, value) = stmt {
            match Place::of(site(target)) {
                Some(place) => self.give(place, site(value)),
                None => self.open.extend(Place::of(site(target.root()))),
            }
        } else if let Stmt::GpuLoop { body: Expr { kind: ExprKind::Closure(body, _), .. }, .. } = stmt {
            self.counters.insert(Place::Local(*body, LocalId(0)));
        }
    }

    fn expression(&mut self, site: Site<'p>, program: &Program) {
        if let ExprKind::Call(callee, args) = &site.expr.kind {
            for (param, arg) in (0..).map(LocalId).zip(args) {
                self.give(Place::Local(*callee, param), site.with(arg));
            }
        } else if let ExprKind::Closure(id, captured) = &site.expr.kind {
            let function = program.function(*id);
            self.open.extend((0..function.params as u32).map(|param| Place::Local(*id, LocalId(param))));
            for (local, value) in function.captures.iter().zip(captured) {
                self.give(Place::Local(*id, *local), site.with(value));
            }
        } else if let (ExprKind::New(fields), Type::Struct(nominal)) = (&site.expr.kind, &site.expr.ty) {
            for (index, value) in fields.iter().enumerate() {
                self.give(Place::Field(nominal.index, index), site.with(value));
            }
        } else if let ExprKind::InOut(_) = site.expr.kind {
            self.open.extend(Place::of(site));
        }
    }

    /// All the values of the place that an expression reads, if they are known.
    fn values(&self, place: Place) -> Option<&[Site<'p>]> {
        self.values.get(&place).filter(|_| !self.open.contains(&place)).map(Vec::as_slice)
    }

    /// The expression that this one stands for, through any places that are given only one value.
    pub fn source(&self, site: Site<'p>) -> Site<'p> {
        let only_value = |site: &Site<'p>| match self.values(Place::of(*site)?)? {
            [only] => Some(*only),
            _ => None,
        };
        std::iter::successors(Some(site), only_value).take(MAX_STEPS).last().unwrap_or(site)
    }

    /// How a number is computed, as far back as that can be followed.
    pub fn formula(&self, site: Site<'p>) -> Formula {
        Tracer { provenance: self, steps: 0, open: Vec::new() }.trace(site)
    }
}

/// A number's computation, with the places that it reads filled in.
pub enum Formula {
    Constant(f64),
    /// A sum or a difference.
    Sum(Box<[Formula; 2]>),
    Product(Box<[Formula; 2]>),
    Quotient(Box<[Formula; 2]>),
    Remainder(Box<[Formula; 2]>),
    /// One of these, which are the values of a place or the branches of a condition.
    Either(Vec<Formula>),
    /// Any number up to or between these.
    Between(Vec<Formula>),
    /// What a place held before, as in the second `a` of `a = a + 1`.
    Earlier,
    Whole,
    Radians,
    Degrees,
    Unknown,
}

struct Tracer<'t, 'p> {
    provenance: &'t Provenance<'p>,
    steps: usize,
    /// The places whose values are being traced.
    open: Vec<Place>,
}

impl<'p> Tracer<'_, 'p> {
    fn trace(&mut self, site: Site<'p>) -> Formula {
        self.steps += 1;
        let Expr { kind, ty, .. } = site.expr;
        if self.steps > MAX_STEPS || !ty.is_number() {
            Formula::Unknown
        } else if let Some(&[constant]) = site.expr.as_constant() {
            Formula::Constant(constant)
        } else if matches!(ty, Type::Int(_)) || matches!(kind, ExprKind::Length(_)) {
            Formula::Whole
        } else if let ExprKind::Builtin(builtin, args) = kind {
            self.builtin(builtin, args, site)
        } else if let ExprKind::Conditional(parts) = kind {
            Formula::Either(parts[1..].iter().map(|branch| self.trace(site.with(branch))).collect())
        } else if let ExprKind::Block(_, value) = kind {
            self.trace(site.with(value))
        } else {
            Place::of(site).map_or(Formula::Unknown, |place| self.place(place))
        }
    }

    fn place(&mut self, place: Place) -> Formula {
        if self.provenance.counters.contains(&place) {
            return Formula::Whole;
        }
        if self.open.contains(&place) {
            return Formula::Earlier;
        }
        let Some(values) = self.provenance.values(place).filter(|values| self.steps + values.len() <= MAX_STEPS) else {
            return Formula::Unknown;
        };
        self.open.push(place);
        let mut formulas: Vec<_> = values.iter().map(|value| self.trace(*value)).collect();
        self.open.pop();
        if formulas.len() == 1 { formulas.remove(0) } else { Formula::Either(formulas) }
    }

    fn builtin(&mut self, builtin: &Builtin, args: &'p [Expr], site: Site<'p>) -> Formula {
        let mut arg = |position: usize| self.trace(site.with(&args[position]));
        let keeps_scale = [Intrinsic::Unary(UnaryOperator::Negate), Intrinsic::Abs, Intrinsic::ToFloat];
        let operator = builtin.binary_operator();
        match builtin.result_role {
            Some(ResultRole::Whole) => Formula::Whole,
            Some(ResultRole::Radians) => Formula::Radians,
            Some(ResultRole::Degrees) => Formula::Degrees,
            Some(ResultRole::Remainder) => Formula::Remainder(Box::new([0, 1].map(arg))),
            Some(ResultRole::Between(first, last)) => Formula::Between((first..=last).map(arg).collect()),
            None if keeps_scale.iter().any(|intrinsic| builtin.is(*intrinsic)) => arg(0),
            None if matches!(operator, Some(BinaryOperator::Add | BinaryOperator::Subtract)) => {
                Formula::Sum(Box::new([0, 1].map(arg)))
            }
            None if operator == Some(BinaryOperator::Multiply) => Formula::Product(Box::new([0, 1].map(arg))),
            None if operator == Some(BinaryOperator::Divide) => Formula::Quotient(Box::new([0, 1].map(arg))),
            None if operator == Some(BinaryOperator::Remainder) => Formula::Remainder(Box::new([0, 1].map(arg))),
            None => Formula::Unknown,
        }
    }
}

impl Formula {
    fn parts(&self) -> &[Formula] {
        match self {
            Formula::Sum(parts) | Formula::Product(parts) | Formula::Quotient(parts) | Formula::Remainder(parts) => {
                &**parts
            }
            Formula::Either(parts) | Formula::Between(parts) => parts,
            Formula::Constant(_)
            | Formula::Earlier
            | Formula::Whole
            | Formula::Radians
            | Formula::Degrees
            | Formula::Unknown => &[],
        }
    }

    pub fn as_constant(&self) -> Option<f64> {
        if let Formula::Constant(constant) = self { Some(*constant) } else { None }
    }

    /// Whether some constant in it passes the test.
    pub fn mentions(&self, test: fn(f64) -> bool) -> bool {
        self.as_constant().is_some_and(test) || self.parts().iter().any(|part| part.mentions(test))
    }

    pub fn is_whole(&self) -> bool {
        match self {
            Formula::Constant(constant) => constant.fract() == 0.0,
            Formula::Whole | Formula::Earlier => true,
            Formula::Sum(_) | Formula::Product(_) | Formula::Remainder(_) | Formula::Either(_) => {
                self.parts().iter().all(Formula::is_whole)
            }
            Formula::Quotient(_) | Formula::Between(_) | Formula::Radians | Formula::Degrees | Formula::Unknown => {
                false
            }
        }
    }

    /// The top of the scale that it is plainly on, such as 255 for `random(255)`, `n % 255` or `t * 255`.
    pub fn scale(&self) -> Option<f64> {
        let is_full_scale = |factor: &f64| [255.0, 360.0].contains(factor);
        match self {
            Formula::Constant(constant) => Some(*constant),
            Formula::Degrees => Some(360.0),
            Formula::Remainder(parts) if parts[0].is_whole() => parts[1].as_constant(),
            Formula::Remainder(parts) => parts[1].as_constant().filter(is_full_scale),
            Formula::Product(parts) => parts.iter().filter_map(Formula::as_constant).find(is_full_scale),
            Formula::Either(parts) | Formula::Between(parts) => {
                parts.iter().try_fold(0.0, |top: f64, part| Some(top.max(part.scale()?)))
            }
            Formula::Sum(_)
            | Formula::Quotient(_)
            | Formula::Earlier
            | Formula::Whole
            | Formula::Radians
            | Formula::Unknown => None,
        }
    }
}
