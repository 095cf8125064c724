//! Splits a function that an `@` operand calls into a CPU half and a GPU half.
//!
//! The CPU half keeps all of the function's control flow, and returns a record with a member for each parameter of the
//! GPU half. If the function has several `return`s, each has parameters of its own, and a first one says which
//! `return` ran. The CPU passes zeros for those of the others.

use std::sync::Arc;

use super::Splitter;
use super::cpu_half::{CpuHalf, SplitAt};
use super::gpu_half::GpuHalf;
use crate::ir::{Block, Expr, FuncId, Function, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::Type;

/// A call that needs more inputs than this is cheaper to make on the CPU, and to send whole.
const MAX_CALL_INPUTS: usize = 64;
/// Calls deeper than this are made on the CPU. It bounds the pass's recursion.
const MAX_CALL_DEPTH: usize = 16;

#[derive(Clone, Copy)]
pub struct Halves {
    /// A new function of the CPU's program.
    pub cpu: FuncId,
    /// A function of the transform kernel.
    pub gpu: FuncId,
}

impl Splitter<'_> {
    /// The halves of a function, unless it is not worth splitting.
    pub(super) fn halves_of(&mut self, id: FuncId) -> Option<Halves> {
        if let Some(known) = self.halves.get(&id) {
            return *known;
        }
        if self.call_depth >= MAX_CALL_DEPTH {
            return None;
        }
        self.halves.insert(id, None);
        let source = self.source.function(id);
        self.call_depth += 1;
        let cpu_half = CpuHalf::of(source, SplitAt::DrawSitesAndReturns, self);
        self.call_depth -= 1;

        let (cpu_function, gpu_function) = pair_with_gpu_half(cpu_half)?;
        let halves = Halves { cpu: FuncId(self.cpu.functions.len() as u32), gpu: self.add_gpu_function(gpu_function) };
        Arc::make_mut(&mut self.cpu).functions.push(cpu_function);
        self.halves.insert(id, Some(halves));
        Some(halves)
    }
}

/// Makes the GPU half from the residuals of a function's `return`s, and has the CPU half return its inputs. Gives the
/// two in the order CPU, GPU.
fn pair_with_gpu_half(cpu_half: CpuHalf) -> Option<(Function, Function)> {
    let CpuHalf { function: mut cpu, followed, returned } = cpu_half;
    let span = cpu.span;
    let name = format!("{}_maths", cpu.name).into();
    let mut gpu_half = GpuHalf::new(Function::new(name, cpu.result.clone(), span), &followed, &cpu);
    let selector = (returned.len() > 1).then(|| gpu_half.add_parameter("branch".into(), Expr::float(0.0, span)));
    let params_by_return: Vec<_> = returned.iter().map(|residual| gpu_half.declare_inputs(residual)).collect();
    let mut blocks: Vec<Block> =
        returned.iter().zip(&params_by_return).map(|(residual, params)| gpu_half.translate(residual, params)).collect();
    let GpuHalf { function: mut gpu, inputs, operation_count, .. } = gpu_half;
    if operation_count == 0 || inputs.len() > MAX_CALL_INPUTS {
        return None;
    }

    let last_block = blocks.pop()?;
    gpu.body = match &selector {
        Some(selector) => {
            let is_selected = |number| selector.clone().binary(BinaryOperator::EQUAL, Expr::float(number as f64, span));
            vec![Stmt::If((0..blocks.len()).map(is_selected).zip(blocks).collect(), last_block)]
        }
        None => last_block,
    };

    let members = gpu.locals[..gpu.params].iter().map(|param| (param.name.clone(), param.ty.clone())).collect();
    cpu.result = Type::record(Some("inputs".into()), members);
    let mut number = 0;
    replace_returned_values(&mut cpu.body, &mut |span| {
        let member = |(param, input): (usize, &Expr)| {
            if param == 0 && selector.is_some() {
                Expr::float(number as f64, span)
            } else if params_by_return[number].contains(&param) {
                input.clone()
            } else {
                Expr::zero(input.ty.clone(), span)
            }
        };
        let record = Expr::compose(inputs.iter().enumerate().map(member).collect(), cpu.result.clone(), span);
        number += 1;
        record
    });
    Some((cpu, gpu))
}

/// Replaces the value of each `return`, in the order of [`CpuHalf::returned`].
fn replace_returned_values(block: &mut Block, new_value: &mut impl FnMut(Span) -> Expr) {
    for stmt in block {
        if let Stmt::Return(Some(value)) = stmt {
            *value = new_value(value.span);
        }
        for inner in stmt.blocks_mut() {
            replace_returned_values(inner, new_value);
        }
    }
}
