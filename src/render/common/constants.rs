//! Constant propagation through a kernel: finds what it gives for every pixel or iteration, without running it.
//!
//! Each function is visited once, with its parameters unknown. A variable that is assigned is unknown too, so the order
//! of statements and the trip counts of loops do not matter.

use glam::DMat2;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Stretch;
use crate::builtins::{Builtin, Cpu, Intrinsic};
use crate::ir::walk::Node;
use crate::ir::{Emit, EmitTransform, Expr, ExprKind, FuncId, Function, Kernel, LocalId, Stmt};
use crate::types::{InstancedShape, Type};

/// A float that may have more values than this is unknown.
const MAX_CHOICES: usize = 8;

/// The slots of a value. One that may vary is NaN, and so is each past the end.
#[derive(Clone, Default)]
pub struct Known(Arc<[f64]>);

impl Known {
    pub fn slot(&self, index: usize) -> f64 {
        self.0.get(index).copied().unwrap_or(f64::NAN)
    }

    pub fn slots<const N: usize>(&self) -> [f64; N] {
        std::array::from_fn(|index| self.slot(index))
    }

    fn part(&self, start: usize, length: usize) -> impl Iterator<Item = f64> {
        (start..start + length).map(|index| self.slot(index))
    }

    /// What is known of a value that is either of two.
    fn join(&self, other: &Known) -> Known {
        self.0.iter().zip(&*other.0).map(|(&a, &b)| if a == b { a } else { f64::NAN }).collect()
    }
}

impl FromIterator<f64> for Known {
    fn from_iter<I: IntoIterator<Item = f64>>(slots: I) -> Known {
        Known(slots.into_iter().collect())
    }
}

/// What is known of an [`Emit`]'s operands, which are explained there. A number that may vary is NaN.
pub struct KnownEmit {
    pub kind: InstancedShape,
    pub extent: [f64; 2],
    /// The colour, or what the paint gives.
    pub color: [f64; 4],
    /// Each that it may have, and likewise for blends.
    pub render_modes: Vec<f64>,
    pub blend_modes: Vec<f64>,
    /// The product of the least that each of its transforms enlarges it. It is unknown under a warp.
    pub scale: f64,
}

pub struct KernelConstants {
    inputs: Vec<Known>,
    results: Vec<Known>,
    pub emits: Vec<KnownEmit>,
}

impl KernelConstants {
    /// `inputs` holds the slots of the kernel's inputs. If it is empty, the answer holds for any inputs.
    pub fn new(kernel: &Kernel, mut inputs: &[f64]) -> KernelConstants {
        let types = kernel.program.globals[..kernel.inputs].iter().map(|input| &input.ty);
        let inputs = types.map(|ty| Known(inputs.split_off(..ty.slots()).unwrap_or_default().into())).collect();
        let mut constants = KernelConstants { inputs, results: Vec::new(), emits: Vec::new() };
        for function in &kernel.program.functions {
            let locals = vec![Known::default(); function.locals.len()];
            let mut visitor = FunctionVisitor {
                kernel: &mut constants,
                function,
                locals,
                float_choices: FxHashMap::default(),
                result: None,
            };
            visitor.block(&function.body);
            let result = visitor.result.unwrap_or_default();
            constants.results.push(result);
        }
        constants
    }

    pub fn result(&self, function: FuncId) -> Known {
        self.results.get(function.index()).cloned().unwrap_or_default()
    }
}

struct FunctionVisitor<'a> {
    kernel: &'a mut KernelConstants,
    function: &'a Function,
    locals: Vec<Known>,
    /// The values that each float may have, if a conditional defines it.
    float_choices: FxHashMap<LocalId, Vec<f64>>,
    /// The join of the values that it returns.
    result: Option<Known>,
}

impl FunctionVisitor<'_> {
    fn block(&mut self, block: &[Stmt]) {
        for stmt in block {
            self.stmt(stmt);
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        if let Stmt::Let(local, value) = stmt
            && !self.function.local(*local).assigned
        {
            self.define(*local, value);
        } else if let Stmt::Return(Some(value)) = stmt {
            let value = self.expr(value);
            self.result = Some(self.result.as_ref().unwrap_or(&value).join(&value));
        } else if let Stmt::Emit(emit) = stmt {
            self.emit(emit);
        } else {
            self.children(Node::Stmt(stmt));
        }
    }

    fn define(&mut self, local: LocalId, value: &Expr) {
        self.locals[local.index()] = if value.ty == Type::Float && matches!(value.kind, ExprKind::Conditional(_)) {
            let choices = self.choices(value);
            let joined = choices.iter().map(|&choice| Known::from_iter([choice])).reduce(|a, b| a.join(&b));
            self.float_choices.insert(local, choices);
            joined.unwrap_or_default()
        } else {
            self.expr(value)
        };
    }

    /// Visits what a node contains, for the sake of the statements in it.
    fn children(&mut self, node: Node) {
        node.children(&mut |child| match child {
            Node::Stmt(stmt) => self.stmt(stmt),
            Node::Expr(_) => self.children(child),
        });
    }

    fn emit(&mut self, emit: &Emit) {
        let color = match &emit.paint {
            Some(paint) => self.kernel.result(paint.function),
            None => self.expr(&emit.color),
        };
        let scale = |op: &EmitTransform| match op {
            EmitTransform::Affine(op) if op.ty == Type::Transform => self.expr(op).slot(TRANSFORM_SCALE),
            EmitTransform::Affine(op) => {
                let [a, b, _, c, d] = self.expr(op).slots();
                Stretch::of(DMat2::from_cols_array(&[a, b, c, d])).min
            }
            EmitTransform::Warp(_) => f64::NAN,
        };
        let known = KnownEmit {
            scale: emit.transforms.iter().map(scale).product(),
            kind: emit.kind,
            extent: self.expr(&emit.extent).slots(),
            color: color.slots(),
            render_modes: self.choices(&emit.render_mode),
            blend_modes: self.choices(&emit.blend_mode),
        };
        self.kernel.emits.push(known);
    }

    /// The values that a float may have, with the two sides of a conditional kept apart.
    fn choices(&mut self, expr: &Expr) -> Vec<f64> {
        if let ExprKind::Local(local) = &expr.kind
            && let Some(choices) = self.float_choices.get(local)
        {
            return choices.clone();
        }
        let ExprKind::Conditional(operands) = &expr.kind else { return vec![self.expr(expr).slot(0)] };
        let [_, yes, no] = operands.each_ref().map(|operand| self.choices(operand));
        if yes.len() + no.len() > MAX_CHOICES { vec![f64::NAN] } else { [yes, no].concat() }
    }

    fn expr(&mut self, expr: &Expr) -> Known {
        use ExprKind::*;
        match &expr.kind {
            Const(slots, _) => Known(slots.clone()),
            Local(local) => self.locals[local.index()].clone(),
            Global(global) => self.kernel.inputs.get(global.index()).cloned().unwrap_or_default(),
            Builtin(builtin, args) => {
                let args: Vec<Vec<f64>> = args.iter().map(|arg| self.all_slots(arg)).collect();
                apply(builtin, &args, &expr.ty)
            }
            Call(function, _) => {
                self.children(Node::Expr(expr));
                self.kernel.result(*function)
            }
            Compose(parts) => parts.iter().flat_map(|part| self.all_slots(part)).collect(),
            Extract(base, index) => self.expr(base).part(base.ty.member_offset(*index), expr.ty.slots()).collect(),
            Swizzle(base, components) => {
                let base = self.expr(base);
                components.iter().map(|&component| base.slot(component.into())).collect()
            }
            Conditional(operands) => {
                let [_, yes, no] = operands.each_ref().map(|operand| self.expr(operand));
                yes.join(&no)
            }
            Block(block, value) => {
                self.block(block);
                self.expr(value)
            }
            Index(..)
            | Length(_)
            | And(..)
            | Or(..)
            | Text(_)
            | InOut(_)
            | CallIndirect(..)
            | Closure(..)
            | CurrentFunction
            | New(_)
            | Field { .. }
            | Try(_)
            | Reinterpret(_)
            | Transformed(..) => {
                self.children(Node::Expr(expr));
                Known::default()
            }
        }
    }

    fn all_slots(&mut self, expr: &Expr) -> Vec<f64> {
        self.expr(expr).part(0, expr.ty.slots()).collect()
    }
}

/// The slot of a `transform` that holds its scale.
pub const TRANSFORM_SCALE: usize = 2;
/// The slot of a colour that holds its alpha.
pub const ALPHA: usize = 3;

/// What is known of a built-in's result. A built-in such as `min` can make a number of a NaN, so a slot counts only if
/// it is certain not to depend on an unknown one.
fn apply(builtin: &Builtin, args: &[Vec<f64>], result: &Type) -> Known {
    let args: Vec<&[f64]> = args.iter().map(Vec::as_slice).collect();
    let mut slots = vec![f64::NAN; result.slots()];
    if !builtin.is_pure() || builtin.evaluate(&args, &mut slots).is_err() {
        return Known::default();
    }
    let knows_all = !args.iter().copied().flatten().any(|slot| slot.is_nan());
    let known = |(index, value): (usize, f64)| {
        if builtin.is_componentwise() {
            let operand = |arg: &[f64]| arg[index.min(arg.len() - 1)];
            if builtin.is(Intrinsic::Lerp) && operand(args[0]) == operand(args[1]) {
                return operand(args[0]);
            }
            return if args.iter().any(|arg| operand(arg).is_nan()) { f64::NAN } else { value };
        }
        // What makes a colour or a transform sets, copies or multiplies these two slots, all of which keep a NaN.
        let keeps_nan = matches!(builtin.cpu, Cpu::Pure(_))
            && matches!((result, index), (Type::Color, ALPHA) | (Type::Transform, TRANSFORM_SCALE));
        if knows_all || keeps_nan { value } else { f64::NAN }
    };
    slots.into_iter().enumerate().map(known).collect()
}
