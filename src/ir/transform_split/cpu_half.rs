//! Rewrites one function so that it computes only the inputs of its `@` operands, and gives the residuals.
//!
//! There are two steps. An analysis finds the variables to *follow*: those that are never assigned, and whose maths
//! flows into an operand. Then one walk over the statements separates each such definition, and each operand, into
//! statements for the CPU and a residual. Inputs are computed where the script computed them, so effects and errors
//! keep their order.

use rustc_hash::FxHashMap;

use super::gpu_half::GpuHalf;
use super::residual::{
    FollowedVariable, FollowedVariables, VariableId, gpu_operands, is_shader_constant, is_vector_or_matrix,
    with_operands, with_reduced_angles,
};
use super::{GIVEN_MATRIX, GIVEN_TRANSFORM, Splitter};
use crate::ir::walk::{self, Node};
use crate::ir::{Block, Draw, DrawTransform, Expr, ExprKind, Function, Program, Stmt};
use crate::types::{Name, Type};

/// Bounds the length of a chain of followed definitions, which the GPU half is made from by recursion.
const MAX_FOLLOWED_VARIABLES: usize = 256;

/// Which of a function's expressions are split.
#[derive(Clone, Copy, PartialEq)]
pub enum SplitAt {
    DrawSites,
    /// For a function that an operand calls.
    DrawSitesAndReturns,
}

/// Who reads a followed variable.
#[derive(Clone, Copy, PartialEq)]
enum Readers {
    /// Only residuals do, so the CPU does not compute it at all.
    GpuOnly,
    /// Other code does too, so both processors compute it from the same inputs.
    CpuAndGpu,
}

/// Whether the calls in an expression are split.
#[derive(Clone, Copy, PartialEq)]
enum Calls {
    Split,
    /// The result is an input. The CPU needs the residual's value too, and it cannot call the transform kernel.
    KeepWhole,
}

pub struct CpuHalf {
    pub function: Function,
    pub followed: FollowedVariables,
    /// If `return`s are split, the residual of each, in source order. `function` then returns stale values, which
    /// the caller replaces with the inputs.
    pub returned: Vec<Expr>,
}

impl CpuHalf {
    pub fn of(source: &Function, split_at: SplitAt, splitter: &mut Splitter) -> CpuHalf {
        let mut separator = Separator {
            to_follow: variables_to_follow(source, split_at, splitter),
            splitter,
            split_at,
            half: CpuHalf { function: source.clone(), followed: FxHashMap::default(), returned: Vec::new() },
        };
        let body = std::mem::take(&mut separator.half.function.body);
        separator.half.function.body = separator.rewrite_block(body);
        separator.half
    }
}

/// Calls `visit` on each vector or matrix variable that would be a leaf of an expression's residual.
fn for_each_leaf_variable(expr: &Expr, visit: &mut impl FnMut(VariableId)) {
    if let Some(operands) = gpu_operands(expr) {
        for operand in operands {
            for_each_leaf_variable(operand, visit);
        }
    } else if let Some(variable) = VariableId::of(expr)
        && is_vector_or_matrix(&expr.ty)
    {
        visit(variable);
    }
}

fn variables_to_follow(function: &Function, split_at: SplitAt, splitter: &Splitter) -> FxHashMap<VariableId, Readers> {
    let mut all_reads = FxHashMap::<VariableId, usize>::default();
    let mut split_exprs = Vec::new();
    let mut definitions = Vec::new();
    walk::each(&function.body, &mut |node| match node {
        Node::Expr(expr) => {
            if let ExprKind::Local(local) = expr.kind {
                *all_reads.entry(VariableId::Local(local)).or_default() += 1;
            }
        }
        Node::Stmt(Stmt::Draw(draw)) => {
            for op in &draw.transforms {
                if let DrawTransform::Value(operand) = op {
                    split_exprs.push(operand);
                }
            }
        }
        Node::Stmt(Stmt::Return(Some(value))) if split_at == SplitAt::DrawSitesAndReturns => split_exprs.push(value),
        Node::Stmt(Stmt::Let(local, value)) if !function.local(*local).assigned => {
            definitions.push((VariableId::Local(*local), value));
        }
        Node::Stmt(Stmt::InitGlobal(global, value)) if !splitter.source.globals[global.index()].assigned => {
            definitions.push((VariableId::Global(*global), value));
            all_reads.insert(VariableId::Global(*global), splitter.global_reads.get(global).copied().unwrap_or(0));
        }
        Node::Stmt(
            Stmt::Let(..)
            | Stmt::InitGlobal(..)
            | Stmt::Assign(..)
            | Stmt::Eval(_)
            | Stmt::If(..)
            | Stmt::Loop(_)
            | Stmt::Foreach(..)
            | Stmt::Break
            | Stmt::Continue
            | Stmt::Return(_)
            | Stmt::GpuLoop { .. }
            | Stmt::Emit(_)
            | Stmt::DebugValue(..)
            | Stmt::FailedAssertion(_),
        ) => {}
    });

    // A variable has an entry if a residual reads it. The count is of those reads that the CPU will not make as well.
    let mut gpu_only_reads = FxHashMap::<VariableId, usize>::default();
    for expr in split_exprs {
        for_each_leaf_variable(expr, &mut |leaf| *gpu_only_reads.entry(leaf).or_default() += 1);
    }
    // A variable is read only after its definition, so going backwards meets all of its reads first.
    let mut to_follow = FxHashMap::default();
    for (variable, value) in definitions.into_iter().rev() {
        if to_follow.len() >= MAX_FOLLOWED_VARIABLES {
            break;
        }
        let Some(&by_gpu_only) = gpu_only_reads.get(&variable) else { continue };
        let is_read_on_cpu = all_reads.get(&variable).is_some_and(|&all| all > by_gpu_only);
        to_follow.insert(variable, if is_read_on_cpu { Readers::CpuAndGpu } else { Readers::GpuOnly });
        for_each_leaf_variable(value, &mut |leaf| {
            *gpu_only_reads.entry(leaf).or_default() += usize::from(!is_read_on_cpu);
        });
    }
    to_follow
}

/// The walk that makes a [`CpuHalf`].
struct Separator<'s, 'p> {
    splitter: &'s mut Splitter<'p>,
    split_at: SplitAt,
    to_follow: FxHashMap<VariableId, Readers>,
    half: CpuHalf,
}

impl Separator<'_, '_> {
    fn rewrite_block(&mut self, block: Block) -> Block {
        let mut out = Vec::with_capacity(block.len());
        for stmt in block {
            self.rewrite_statement(stmt, &mut out);
        }
        out
    }

    fn rewrite_statement(&mut self, mut stmt: Stmt, out: &mut Block) {
        match stmt {
            Stmt::Let(local, value) => {
                let name = self.half.function.local(local).name.clone();
                if let Some(value) = self.rewrite_definition(VariableId::Local(local), name, value, out) {
                    out.push(Stmt::Let(local, value));
                }
            }
            Stmt::InitGlobal(global, value) => {
                let name = self.splitter.source.globals[global.index()].name.clone();
                if let Some(value) = self.rewrite_definition(VariableId::Global(global), name, value, out) {
                    out.push(Stmt::InitGlobal(global, value));
                }
            }
            Stmt::Return(Some(ref value)) if self.split_at == SplitAt::DrawSitesAndReturns => {
                let residual = self.separate(value, Calls::Split, out, None);
                self.half.returned.push(with_reduced_angles(&residual));
                out.push(stmt);
            }
            Stmt::Draw(draw) if !draw.transforms.is_empty() => out.push(self.rewrite_draw(draw)),
            Stmt::If(..) | Stmt::Loop(_) | Stmt::Foreach(..) => {
                for block in stmt.blocks_mut() {
                    *block = self.rewrite_block(std::mem::take(block));
                }
                out.push(stmt);
            }
            Stmt::Assign(..) | Stmt::Eval(_) | Stmt::Break | Stmt::Continue | Stmt::Return(_) => out.push(stmt),
            Stmt::Draw(_) | Stmt::GpuLoop { .. } => out.push(stmt),
            Stmt::Emit(_) | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => {
                unreachable!("only a kernel has these, and never a script")
            }
        }
    }

    /// Separates a variable's value if the variable is followed. Gives the value that the CPU defines it with, unless
    /// the CPU does not need it.
    fn rewrite_definition(&mut self, variable: VariableId, name: Name, value: Expr, out: &mut Block) -> Option<Expr> {
        let Some(&readers) = self.to_follow.get(&variable) else { return Some(value) };
        let calls = match readers {
            Readers::GpuOnly => Calls::Split,
            Readers::CpuAndGpu => Calls::KeepWhole,
        };
        let residual = self.separate(&value, calls, out, None);
        self.half.followed.insert(variable, FollowedVariable { name, residual: with_reduced_angles(&residual) });
        (readers == Readers::CpuAndGpu).then_some(residual)
    }

    /// Gives a statement that computes the inputs of a draw site's operands, and then draws. It is a block of its own,
    /// so that the temporaries end with it.
    fn rewrite_draw(&mut self, mut draw: Box<Draw>) -> Stmt {
        let span = draw.span;
        let mut block = Vec::new();
        // The shape is evaluated before its operands, as in the script.
        draw.shape = self.half.function.let_temporary("shape", draw.shape, &mut block);
        for op in &mut draw.transforms {
            *op = match op {
                DrawTransform::Value(operand) => self.rewrite_operand(operand, &mut block),
                DrawTransform::Split(..) => unreachable!("the pass reads the program as the checker gave it"),
            };
        }
        block.push(Stmt::Draw(draw));
        Stmt::Eval(Expr::zero(Type::Void, span).preceded_by(block))
    }

    fn rewrite_operand(&mut self, operand: &Expr, out: &mut Block) -> DrawTransform {
        // A warp is staged when the script runs. Here it only keeps its place in the order of evaluation.
        if !is_vector_or_matrix(&operand.ty) {
            return DrawTransform::Value(self.half.function.let_temporary("warp", operand.clone(), out));
        }
        let residual = with_reduced_angles(&self.separate(operand, Calls::Split, out, None));
        let function = Function::new("site".into(), operand.ty.clone(), operand.span);
        let mut gpu_half = GpuHalf::new(function, &self.half.followed, &self.half.function);
        let params = gpu_half.declare_inputs(&residual);
        gpu_half.function.body = gpu_half.translate(&residual, &params);
        let GpuHalf { function, inputs, operation_count, key, .. } = gpu_half;
        let entry = if operation_count > 0 {
            self.splitter.shared_entry(key, function)
        } else if operand.ty == Type::Transform {
            GIVEN_TRANSFORM
        } else {
            GIVEN_MATRIX
        };
        DrawTransform::Split(entry, inputs)
    }

    /// Adds the statements that compute an expression's inputs to `out`, and gives its residual.
    ///
    /// Inside an arm of `?:`, `out` is that arm's block. The inputs must outlive it, so `declarations` then takes their
    /// `Let`s, and the arm assigns to them.
    fn separate(&mut self, expr: &Expr, calls: Calls, out: &mut Block, mut declarations: Option<&mut Block>) -> Expr {
        let has_room = self.splitter.has_room_for_entry();
        if VariableId::of(expr).is_some_and(|variable| self.half.followed.contains_key(&variable)) {
            return expr.clone();
        }
        if has_room && is_shader_constant(expr) {
            return expr.clone();
        }
        if let ExprKind::Global(global) = expr.kind
            && let Some(constant) = self.splitter.constant_globals.get(&global).cloned()
        {
            return self.separate(&constant, calls, out, declarations);
        }
        if let ExprKind::Call(callee, args) = &expr.kind
            && has_room
            && calls == Calls::Split
            && is_vector_or_matrix(&expr.ty)
            && let Some(halves) = self.splitter.halves_of(*callee)
        {
            let record_type = self.splitter.cpu.function(halves.cpu).result.clone();
            let cpu_call = Expr::new(ExprKind::Call(halves.cpu, args.clone()), record_type.clone(), expr.span);
            let record = self.input(cpu_call, out, declarations);
            let members = record_type.parts().into_iter().enumerate();
            let gpu_args = members.map(|(index, ty)| record.clone().extract(index, ty.clone())).collect();
            return Expr::new(ExprKind::Call(halves.gpu, gpu_args), expr.ty.clone(), expr.span);
        }
        // The CPU cannot compute what reads a variable that only the GPU has, so that is split even with no room.
        let Some(operands) = gpu_operands(expr).filter(|_| has_room || self.reads_gpu_only_variable(expr)) else {
            return self.input(expr.clone(), out, declarations);
        };
        if let ExprKind::Conditional(parts) = &expr.kind {
            return self.separate_conditional(parts, calls, out, declarations);
        }
        // Constants stay even with no room. A division by an input would be the CPU's, which lacks the dividend.
        let residuals = operands.iter().map(|operand| {
            if is_shader_constant(operand) {
                operand.clone()
            } else {
                self.separate(operand, calls, out, declarations.as_deref_mut())
            }
        });
        with_operands(expr, residuals.collect())
    }

    /// The CPU computes the condition, and then the inputs of only the arm that is taken, as the other might fail.
    fn separate_conditional(
        &mut self,
        [condition, if_true, if_false]: &[Expr; 3],
        calls: Calls,
        out: &mut Block,
        mut outer_declarations: Option<&mut Block>,
    ) -> Expr {
        let condition = self.input(condition.clone(), out, outer_declarations.as_deref_mut());
        let mut declarations = Vec::new();
        let mut true_block = Vec::new();
        let mut false_block = Vec::new();
        let if_true = self.separate(if_true, calls, &mut true_block, Some(&mut declarations));
        let if_false = self.separate(if_false, calls, &mut false_block, Some(&mut declarations));
        outer_declarations.unwrap_or(out).append(&mut declarations);
        out.push(Stmt::If(vec![(condition.clone(), true_block)], false_block));
        condition.conditional(if_true, if_false)
    }

    fn reads_gpu_only_variable(&self, expr: &Expr) -> bool {
        Node::Expr(expr).any(&mut |node| {
            let Node::Expr(expr) = node else { return false };
            VariableId::of(expr).is_some_and(|variable| self.to_follow.get(&variable) == Some(&Readers::GpuOnly))
        })
    }

    /// Has the CPU compute a value here, and gives the local that holds it. See [`Separator::separate`] for the blocks.
    fn input(&mut self, value: Expr, out: &mut Block, declarations: Option<&mut Block>) -> Expr {
        let function = &mut self.half.function;
        if matches!(value.kind, ExprKind::Local(local) if !function.local(local).assigned) {
            return value;
        }
        let span = value.span;
        let name = suggest_name(&value, function, self.splitter.source);
        let local = function.add_temporary(&name, value.ty.clone(), span);
        let input = function.read(local, span);
        match declarations {
            Some(declarations) => {
                declarations.push(Stmt::Let(local, Expr::zero(value.ty.clone(), span)));
                out.push(function.assign(input.clone(), value));
            }
            None => out.push(Stmt::Let(local, value)),
        }
        input
    }
}

/// A name for an input: that of the first variable or field in it.
fn suggest_name(value: &Expr, function: &Function, program: &Program) -> Name {
    let mut name = None;
    Node::Expr(value).any(&mut |node| {
        let Node::Expr(expr) = node else { return false };
        if let ExprKind::Local(local) = expr.kind {
            name = Some(&function.local(local).name);
        } else if let ExprKind::Global(global) = expr.kind {
            name = Some(&program.globals[global.index()].name);
        } else if let ExprKind::Field { base, index, .. } = &expr.kind
            && let Type::Struct(nominal) = &base.ty
        {
            name = Some(&program.definitions.fields(nominal)[*index].name);
        }
        name.is_some()
    });
    name.cloned().unwrap_or_else(|| "input".into())
}
