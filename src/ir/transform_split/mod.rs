//! Splits each drawing site's `@` operands between the processors.
//!
//! The vector, matrix and transform maths becomes a function of the transform kernel, which the vertex shader runs.
//! What remains for the CPU is to compute that function's inputs: scalars, data, and whatever can fail.
//!
//! The split follows `let`s and calls. A function that an operand calls is split in the same way: its CPU half
//! runs all of its statements and returns inputs, and its GPU half does the maths of its `return`s.

mod maths;
mod pass;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::maths::Maths;
use self::pass::Pass;
use super::walk::{self, Node};
use super::{Block, Expr, ExprKind, FuncId, Function, GlobalId, Kernel, LocalId, Program, Stmt};
use crate::builtins::{Cpu, Gpu};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::{Name, Type};

/// The site function for a transform that arrives as data.
pub const TRANSFORM_DATA: FuncId = FuncId(0);
/// The site function for a `mat3` that arrives as data.
pub const MATRIX_DATA: FuncId = FuncId(1);

/// Every vertex pays a little for each site, so further ones are sent as data.
const MOST_SITES: usize = 96;
/// A call that needs more inputs than this is cheaper to send whole.
const MOST_INPUTS: usize = 64;
const DEEPEST_CALL: usize = 16;

/// Gives the program that the CPU runs, and the transform kernel.
pub fn split(source: &Arc<Program>) -> (Arc<Program>, Kernel) {
    let mut splitter = Splitter {
        source,
        cpu: source.clone(),
        gpu: Program::default(),
        entries: Vec::new(),
        by_text: FxHashMap::default(),
        halves: FxHashMap::default(),
        literals: FxHashMap::default(),
        global_reads: FxHashMap::default(),
        depth: 0,
    };
    for (name, ty) in [("given_transform", Type::Transform), ("given_matrix", Type::Mat(3))] {
        let mut function = Function { params: 1, ..Function::new(name.into(), ty.clone(), Span::default()) };
        let param = function.add_local("value".into(), ty, Span::default());
        function.body.push(Stmt::Return(Some(function.read(param, Span::default()))));
        splitter.entries.push(FuncId(splitter.gpu.functions.len() as u32));
        splitter.gpu.functions.push(function);
    }
    let mut with_sites = Vec::new();
    for (index, function) in source.functions.iter().enumerate() {
        walk::each(&function.body, &mut |node| match node {
            Node::Stmt(Stmt::Draw(draw)) if !draw.transforms.is_empty() => with_sites.push(index),
            Node::Stmt(Stmt::InitGlobal(global, value))
                if value.as_constant().is_some() && !source.globals[global.index()].assigned =>
            {
                splitter.literals.insert(*global, value.clone());
            }
            Node::Expr(Expr { kind: ExprKind::Global(global), .. }) => {
                *splitter.global_reads.entry(*global).or_default() += 1
            }
            _ => {}
        });
    }
    with_sites.dedup();
    for index in with_sites {
        let function = Pass::run(&mut splitter, &source.functions[index], false).function;
        Arc::make_mut(&mut splitter.cpu).functions[index] = function;
    }
    (splitter.cpu, Kernel::new(splitter.gpu, 0, splitter.entries))
}

struct Splitter<'p> {
    source: &'p Program,
    /// It is copied once it has to differ from the source.
    cpu: Arc<Program>,
    gpu: Program,
    entries: Vec<FuncId>,
    /// Sites that are written alike share a function.
    by_text: FxHashMap<String, FuncId>,
    /// The CPU and GPU halves of each function that an operand calls, unless it is not worth splitting.
    halves: FxHashMap<FuncId, Option<(FuncId, FuncId)>>,
    literals: FxHashMap<GlobalId, Expr>,
    global_reads: FxHashMap<GlobalId, usize>,
    depth: usize,
}

impl Splitter<'_> {
    fn halves(&mut self, id: FuncId) -> Option<(FuncId, FuncId)> {
        if let Some(known) = self.halves.get(&id) {
            return *known;
        }
        if self.depth >= DEEPEST_CALL {
            return None;
        }
        self.halves.insert(id, None);
        self.depth += 1;
        let source = self.source.function(id);
        let Pass { mut function, followed, returns, .. } = Pass::run(self, source, true);
        self.depth -= 1;

        let name = format!("{}_maths", source.name).into();
        let mut maths = Maths::new(Function::new(name, source.result.clone(), source.span), &followed, &function);
        let which = (returns.len() > 1).then(|| maths.parameter("branch".into(), Expr::float(0.0, source.span)));
        let mut inputs_of_return = Vec::new();
        for result in &returns {
            let first = maths.inputs.len();
            maths.declare(result, &mut FxHashSet::default());
            inputs_of_return.push(first..maths.inputs.len());
        }
        let mut arms: Vec<(Expr, Block)> = Vec::new();
        for (index, result) in returns.iter().enumerate() {
            let block = maths.returning(result, inputs_of_return[index].start);
            arms.push((
                which
                    .clone()
                    .unwrap_or(Expr::float(0.0, source.span))
                    .binary(BinaryOperator::EQUAL, Expr::float(index as f64, source.span)),
                block,
            ));
        }
        if maths.operations == 0 || maths.inputs.len() > MOST_INPUTS {
            return None;
        }
        let last = arms.pop()?.1;
        let Maths { function: mut gpu, inputs, .. } = maths;
        gpu.body = if arms.is_empty() { last } else { vec![Stmt::If(arms, last)] };
        let members = gpu.locals[..gpu.params].iter().map(|param| (param.name.clone(), param.ty.clone())).collect();
        function.result = Type::record(Some("inputs".into()), members);
        let mut index = 0;
        rewrite_returns(&mut function.body, &mut |span| {
            let member = |(at, input): (usize, &Expr)| match at {
                0 if which.is_some() => Expr::float(index as f64, span),
                _ if inputs_of_return[index].contains(&at) => input.clone(),
                _ => Expr::zero(input.ty.clone(), span),
            };
            let value = Expr::compose(inputs.iter().enumerate().map(member).collect(), function.result.clone(), span);
            index += 1;
            value
        });
        Arc::make_mut(&mut self.cpu).functions.push(function);
        self.gpu.functions.push(gpu);
        let halves = (FuncId(self.cpu.functions.len() as u32 - 1), FuncId(self.gpu.functions.len() as u32 - 1));
        self.halves.insert(id, Some(halves));
        Some(halves)
    }
}

fn rewrite_returns(block: &mut Block, value: &mut impl FnMut(Span) -> Expr) {
    for stmt in block {
        match stmt {
            Stmt::Return(Some(old)) => *old = value(old.span),
            _ => stmt.blocks_mut().into_iter().for_each(|block| rewrite_returns(block, value)),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Var {
    Local(LocalId),
    Global(GlobalId),
}

type Followed = FxHashMap<Var, (Name, Expr)>;

fn var(expr: &Expr) -> Option<Var> {
    match expr.kind {
        ExprKind::Local(local) => Some(Var::Local(local)),
        ExprKind::Global(global) => Some(Var::Global(global)),
        _ => None,
    }
}

fn is_maths(ty: &Type) -> bool {
    matches!(ty, Type::Vec(_) | Type::Color | Type::Mat(_) | Type::Transform)
}

/// The operands of an operation that the GPU takes over.
fn operands(expr: &Expr) -> Option<&[Expr]> {
    let operands = match &expr.kind {
        ExprKind::Builtin(builtin, args) if builtin.is_pure() && builtin.gpu != Gpu::None => match builtin.cpu {
            Cpu::Fallible(_) => return None,
            Cpu::Dividing(..) if args[1].as_constant().is_none_or(|divisor| divisor.contains(&0.0)) => return None,
            _ => args.as_slice(),
        },
        ExprKind::Compose(parts) => parts,
        ExprKind::Swizzle(vector, _) => std::slice::from_ref(&**vector),
        ExprKind::Conditional(choice) => &**choice,
        _ => return None,
    };
    (is_maths(&expr.ty)
        && operands.iter().all(|operand| is_maths(&operand.ty) || matches!(operand.ty, Type::Float | Type::Bool)))
    .then_some(operands)
}

/// The same operation on other operands.
fn rebuilt(expr: &Expr, mut operands: Vec<Expr>) -> Expr {
    let kind = match &expr.kind {
        ExprKind::Builtin(builtin, _) => return Expr::builtin(builtin, operands, expr.ty.clone(), expr.span),
        ExprKind::Swizzle(_, components) => return operands.remove(0).swizzle(components.clone()),
        ExprKind::Conditional(_) => return operands.remove(0).conditional(operands.remove(0), operands.remove(0)),
        ExprKind::Call(function, _) => ExprKind::Call(*function, operands),
        _ => return Expr::compose(operands, expr.ty.clone(), expr.span),
    };
    Expr::new(kind, expr.ty.clone(), expr.span)
}
