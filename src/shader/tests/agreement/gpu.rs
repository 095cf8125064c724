//! Runs cases in a compute shader. Each is a function of one kernel, lowered and printed as any other.

use naga::{BinaryOperator, Expression};

use super::cases::{BuiltinCall, CallArgument, Case};
use super::device::compute;
use super::samples::GPU_SAMPLES;
use super::slots::SlotKind;
use crate::ir::{Expr, ExprKind, FuncId, Function, Kernel, LocalId, Program, Stmt, Variable};
use crate::shader::{FunctionBuilder, InputSource, ModuleBuilder, WgslLibrary};
use crate::source::Span;
use crate::types::{Signedness, Type};

/// Each invocation runs one sample. The numbers are [`WORKGROUP_SIZE`], [`GPU_SAMPLES`] and [`WORDS_PER_SAMPLE`].
static HARNESS: WgslLibrary = WgslLibrary::new(
    "@group(0) @binding(0) var<storage, read_write> numbers: array<u32>;
     fn run(case_number: u32, at: u32) {}
     @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) { run(id.x / 256u, id.x * 32u); }",
);
const WORKGROUP_SIZE: usize = 64;
/// There is room for two `mat4`s. The result overwrites the operands.
const WORDS_PER_SAMPLE: usize = 32;

/// For each case, the slots of its result for each of its samples. `wgsl` is the [`shader`] of the cases.
pub fn run(wgsl: &str, cases: &[Case], samples: &[Vec<Vec<f64>>]) -> Vec<Vec<Vec<f64>>> {
    let mut words = Vec::new();
    for (case, samples) in cases.iter().zip(samples) {
        let kinds: Vec<SlotKind> = case.operands.iter().flat_map(|operand| SlotKind::all_of(&operand.ty)).collect();
        for sample in samples {
            words.extend(kinds.iter().zip(sample).map(|(kind, &slot)| kind.encode(slot)));
            words.resize(words.len() + WORDS_PER_SAMPLE - sample.len(), 0);
        }
    }
    let floats = compute(wgsl, cases.len() * GPU_SAMPLES / WORKGROUP_SIZE, bytemuck::cast_slice(&words));
    let words: &[u32] = bytemuck::cast_slice(&floats);
    let results_of = |(case, words): (&Case, &[u32])| {
        let kinds = SlotKind::all_of(&case.call.result);
        let decode = |result: &[u32]| kinds.iter().zip(result).map(|(kind, &word)| kind.decode(word)).collect();
        words.chunks(WORDS_PER_SAMPLE).map(decode).collect()
    };
    cases.iter().zip(words.chunks(GPU_SAMPLES * WORDS_PER_SAMPLE)).map(results_of).collect()
}

pub fn shader(cases: &[Case]) -> String {
    let program = Program { functions: cases.iter().map(kernel_function).collect(), ..Program::default() };
    let kernel = Kernel::new(program, 0, (0..cases.len() as u32).map(FuncId).collect());
    let mut module = ModuleBuilder::new(&HARNESS);
    let lowered = module.lower_kernel(&kernel, InputSource::NONE, None);
    let numbers = module.import_global("numbers");
    let uint = module.uint_ty();

    let mut body = FunctionBuilder::new(&mut module, "run");
    let case_number = body.param("case_number", uint);
    let at = body.param("at", uint);
    let mut arms = Vec::new();
    for (case, number) in cases.iter().zip(0..) {
        let outer = body.begin_block();
        let mut arguments = Vec::new();
        let mut offset = 0;
        for operand in &case.operands {
            arguments.push(body.read_from_pool(numbers, &operand.ty, at, offset));
            offset += operand.ty.slots() as u32;
        }
        let result = body.call(lowered.function(FuncId(number)), arguments);
        for ((slot, integer), offset) in body.flatten_to_slots(result, &result_type(&case.call)).into_iter().zip(0..) {
            let array = body.global(numbers);
            let offset = body.uint(offset);
            let index = body.binary(BinaryOperator::Add, at, offset);
            let pointer = body.index(array, index);
            let is_word = integer == Some(Signedness::Unsigned);
            let word = if is_word { slot } else { body.push(Expression::Bitcast { expr: slot, ty: uint }) };
            body.store(pointer, word);
        }
        arms.push((number, body.end_block(outer)));
    }
    body.switch(case_number, arms, naga::Block::new());
    let run = body.finish();

    module.replace_placeholder("run", run);
    module.import_entry_point("main");
    module.finish().unwrap().wgsl
}

/// A kernel holds a render mode as a float.
fn result_type(call: &BuiltinCall) -> Type {
    if call.result == Type::RenderMode { Type::Float } else { call.result.clone() }
}

fn kernel_function(case: &Case) -> Function {
    let span = Span::default();
    let parameter = |ty: &Type| Variable::new("x".into(), ty.clone(), span);
    Function {
        locals: case.operands.iter().map(|operand| parameter(&operand.ty)).collect(),
        params: case.operands.len(),
        body: vec![Stmt::Return(Some(kernel_expr(case, &case.call)))],
        ..Function::new("case".into(), result_type(&case.call), span)
    }
}

fn kernel_expr(case: &Case, call: &BuiltinCall) -> Expr {
    let span = Span::default();
    let argument = |arg: &CallArgument| match arg {
        CallArgument::Operand(index) => {
            let operand = &case.operands[*index];
            match &operand.constant {
                Some(slots) => Expr::constant(&slots[..], operand.ty.clone(), span),
                None => Expr::new(ExprKind::Local(LocalId(*index as u32)), operand.ty.clone(), span),
            }
        }
        CallArgument::Call(inner) => kernel_expr(case, inner),
    };
    Expr::new(ExprKind::Builtin(call.builtin, call.args.iter().map(argument).collect()), result_type(call), span)
}
