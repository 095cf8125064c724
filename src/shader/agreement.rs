//! Every built-in and operator of the table, for every type that it takes, on the VM and in a compute shader.
//! `docs/agreement.md` explains the tolerance.

#[path = "../../tests/suite/agreement/device.rs"]
mod device;

use std::sync::Arc;

use device::{Dice, compute};
use naga::BinaryOperator;

use super::{Body, Builder, Inputs, Library};
use crate::builtins::{self, Bindings, Builtin, Gpu, Pattern};
use crate::ir::{Expr, ExprKind, FuncId, Function, Kernel, LocalId, Program, Stmt, Variable};
use crate::source::Span;
use crate::types::Type;

static HARNESS: Library = Library::new(
    "@group(0) @binding(0) var<storage, read_write> numbers: array<f32>;
     fn run(case_number: u32, at: u32) {}
     @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) { run(id.x / 256u, id.x * 32u); }",
);
/// Argument lists for each case.
const SAMPLES: usize = 256;
/// Words for one argument list, which its result replaces.
const STRIDE: usize = 32;
const CASES_IN_A_SHADER: usize = 24;

/// These must give the CPU's answer rounded to f32, and nothing else.
const EXACT: [&str; 25] = [
    "<", "<=", ">", ">=", "==", "!=", "not", "&", "|", "^", "[]", "[]=", "as float", "as bool", "abs", "sign", "floor",
    "ceil", "round", "min", "max", "clamp", "step", "hash", "contains",
];
/// These must also be right about NaN and the infinities.
const KNOW_NAN: [&str; 8] = ["<", "<=", ">", ">=", "==", "!=", "as bool", "contains"];

const EDGES: [f32; 16] =
    [0.0, 1.0, 0.5, 2.0, 3.0, 2.5, 1.5, 0.499_999_97, 0.999_999_94, 1.000_000_1, 1e-3, 1e-7, 10.0, 90.0, 255.0, 1e6];
/// For functions of single numbers, where no sum of products can overflow.
const FAR_EDGES: [f32; 6] = [1e-18, 8_388_609.0, 2_147_483_648.0, 4_294_967_808.0, 1e10, 1e18];
/// Constant operands, for which the generator has shorter forms.
const CONSTANTS: [f64; 9] = [0.0, 1.0, 2.0, 3.0, 13.0, -1.0, -2.0, 0.5, 2.2];

struct Case {
    builtin: &'static Builtin,
    /// Each operand's type, and the number in all its slots if it is a constant.
    operands: Vec<(Type, Option<f64>)>,
    result: Type,
}

fn candidates(pattern: &Pattern) -> Vec<Type> {
    let vectors = [Type::Vec(2), Type::Vec(3), Type::Vec(4), Type::Color];
    let others = [Type::Mat(3), Type::Mat(4), Type::Transform, Type::pair(Type::Bool, Type::VEC2)];
    match pattern {
        Pattern::Exact(ty) => vec![ty.clone()],
        _ => [Type::Float, Type::Bool].into_iter().chain(vectors).chain(others).collect(),
    }
}

fn cases_of(builtin: &'static Builtin) -> Vec<Case> {
    let mut typings = vec![(Vec::new(), Bindings::default())];
    for pattern in builtin.params.iter().map(|param| &param.pattern) {
        let extend = |(types, bindings): (Vec<Type>, Bindings)| {
            candidates(pattern).into_iter().filter_map(move |ty| {
                let mut bindings = bindings.clone();
                bindings.bind(pattern, &ty).then(|| ([&types[..], &[ty]].concat(), bindings))
            })
        };
        typings = typings.into_iter().flat_map(extend).collect();
    }
    let mut cases = Vec::new();
    for (types, bindings) in typings {
        let result = bindings.resolve(&builtin.result).unwrap();
        let mut add = |constant: &dyn Fn(usize) -> Option<f64>| {
            let operands = types.iter().enumerate().map(|(at, ty)| (ty.clone(), constant(at))).collect();
            cases.push(Case { builtin, operands, result: result.clone() });
        };
        add(&|_| None);
        let has_shortcuts = matches!(builtin.gpu, Gpu::Helper(_) | Gpu::Component) && types.len() > 1;
        if has_shortcuts && types.iter().all(|ty| matches!(ty, Type::Float | Type::Vec(2))) {
            CONSTANTS.into_iter().for_each(|number| add(&|at| (at == 1).then_some(number)));
        }
        if has_shortcuts && builtin.is_componentwise() && types.len() == 3 {
            for numbers in [[0.0, 1.0, 2.0], [2.0, 1.0, 0.0], [1.0; 3]] {
                add(&|at| (at != 0).then_some(numbers[at]));
                add(&|at| (at != 2).then_some(numbers[at]));
            }
        }
    }
    cases
}

impl Case {
    /// A function with a parameter for each operand, though it ignores those that are constant.
    fn function(&self) -> Function {
        let span = Span::default();
        let operand = |((ty, constant), id): (&(Type, Option<f64>), u32)| {
            let constant = constant.map(|number| ExprKind::Const(vec![number; ty.slots()].into(), None));
            Expr { kind: constant.unwrap_or(ExprKind::Local(LocalId(id))), ty: ty.clone(), span }
        };
        let kind = ExprKind::Builtin(self.builtin, self.operands.iter().zip(0..).map(operand).collect());
        let parameter =
            |ty: &Type| Variable { name: "x".into(), ty: ty.clone(), span, assigned: false, temporary: false };
        Function {
            name: "case".into(),
            doc: None,
            span,
            locals: self.operands.iter().map(|(ty, _)| parameter(ty)).collect(),
            params: self.operands.len(),
            captures: Vec::new(),
            result: self.result.clone(),
            body: vec![Stmt::Return(Some(Expr { kind, ty: self.result.clone(), span }))],
            source_function: None,
        }
    }

    fn number(&self, dice: &mut Dice, style: usize) -> f32 {
        let size = match if style == 0 { dice.below(6) } else { style } {
            1 => dice.pick(&EDGES),
            2 => dice.below(12) as f32,
            3 => dice.below(1 << 24) as f32 / (1 << 24) as f32,
            4 => dice.below(1 << 24) as f32 / (1 << 20) as f32,
            _ if KNOW_NAN.contains(&self.builtin.name) => dice.pick(&[f32::NAN, f32::INFINITY]),
            _ if self.builtin.is_componentwise() => dice.pick(&FAR_EDGES),
            _ => dice.below(1 << 24) as f32 / (1 << 14) as f32,
        };
        size * dice.pick(&[1.0, -1.0])
    }

    fn sample(&self, dice: &mut Dice) -> Vec<f64> {
        fn bool_slots(ty: &Type) -> Vec<bool> {
            match ty {
                Type::Record(_) => ty.parts().into_iter().flat_map(bool_slots).collect(),
                _ => vec![*ty == Type::Bool; ty.slots()],
            }
        }
        let (style, mut slots) = (dice.below(8).saturating_sub(3), Vec::new());
        for (ty, constant) in &self.operands {
            // Operands that are equal, or nearly so, are edge cases too.
            let repeats = slots.len() == ty.slots() && *ty == self.operands[0].0 && dice.below(6) == 0;
            for (at, is_bool) in bool_slots(ty).into_iter().enumerate() {
                slots.push(match constant {
                    Some(number) => f64::from(*number as f32),
                    None if repeats && dice.below(8) > 0 => slots[at],
                    None if is_bool => dice.below(2) as f64,
                    None => self.number(dice, style).into(),
                });
            }
        }
        slots
    }
}

fn run_on_gpu(kernel: &Kernel, cases: &[Case], samples: &[Vec<f64>]) -> Vec<f32> {
    let mut module = Builder::new(&HARNESS);
    let lowered = module.kernel(kernel, Inputs::NONE, None);
    let (numbers, word) = (module.import_global("numbers"), module.uint_ty());
    let mut body = Body::new(&mut module, "run");
    let (selector, at) = (body.param("case_number", word), body.param("at", word));
    let mut arms = Vec::new();
    for (case, number) in cases.iter().zip(0..) {
        let outer = body.open();
        let offsets =
            case.operands.iter().scan(0, |end, (ty, _)| Some((ty, std::mem::replace(end, *end + ty.slots()))));
        let arguments = offsets.map(|(ty, offset)| body.read(numbers, ty, at, offset as u32)).collect();
        let result = body.call(lowered.function(FuncId(number)), arguments);
        for (slot, offset) in body.slots(result, &case.result).into_iter().zip(0..) {
            let (array, offset) = (body.global(numbers), body.uint(offset));
            let index = body.binary(BinaryOperator::Add, at, offset);
            let pointer = body.index(array, index);
            body.store(pointer, slot);
        }
        arms.push((number, body.close(outer)));
    }
    body.switch(selector, arms, naga::Block::new());
    let run = body.finish();
    module.bind("run", run);
    module.import_entry_point("main");
    let words = samples.iter().flat_map(|slots| (0..STRIDE).map(|at| slots.get(at).map_or(0.0, |&slot| slot as f32)));
    compute(&module.finish().unwrap().wgsl, samples.len() / 64, &words.collect::<Vec<_>>())
}

/// What a rounding error in the answer is measured against, or `None` if the operands leave the answer to chance.
fn scale(name: &str, slots: &[f64], answers: &[f64], answer: f64) -> Option<f64> {
    let largest = |numbers: &[f64]| numbers.iter().fold(0.0, |most: f64, number| most.max(number.abs()));
    let smallest = slots.iter().filter(|&&slot| slot != 0.0).fold(f64::INFINITY, |least, slot| least.min(slot.abs()));
    Some(match name {
        "sin" | "cos" | "tan" if largest(slots) > 1e7 => return None,
        "%" | "mod" if largest(slots) / smallest > 1e13 => return None,
        "hsv" | "oklch" | "noise" => 16.0,
        "pow" | "**" if answer.is_normal() => answer.abs() * answer.abs().ln().abs().max(1.0),
        "inverse" => largest(slots) * largest(answers).powi(2),
        _ => answer.abs(),
    })
}

/// Says what is wrong with the GPU's answer, unless it is the CPU's for operands within rounding of these.
fn judge(case: &Case, slots: &[f64], gpu: &[f32], cpu: &mut dyn FnMut(&[f64]) -> Option<Vec<f64>>) -> Option<String> {
    const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
    let name = case.builtin.name;
    let expected = cpu(slots)?;
    let agrees = |tolerances: &[f64]| {
        expected.iter().zip(gpu).zip(tolerances).all(|((&expected, &got), &tolerance)| {
            let is_same = expected as f32 == got || (expected.is_nan() && got.is_nan());
            // A GPU need not keep the sign of zero, which decides that of an infinity.
            let is_pole = expected.is_infinite() && got.is_infinite() && slots.contains(&0.0);
            is_same || is_pole || (expected - f64::from(got)).abs() <= tolerance
        })
    };
    let is_whole_remainder = name == "%" && slots.iter().all(|slot| slot.fract() == 0.0 && slot.abs() < 1e13);
    let mut tolerances = vec![0.0; expected.len()];
    if !EXACT.contains(&name) && !is_whole_remainder {
        let tolerance = |&answer| Some(scale(name, slots, &expected, answer)?.max(1e-30) * ROUNDING);
        tolerances = expected.iter().map(tolerance).collect::<Option<_>>()?;
        for at in 0..slots.len() {
            if agrees(&tolerances) {
                return None;
            }
            for factor in [1.0 - ROUNDING, 1.0 + ROUNDING] {
                let mut nudged = slots.to_vec();
                nudged[at] *= factor;
                // So near to failing, any answer will do.
                for ((tolerance, moved), expected) in tolerances.iter_mut().zip(cpu(&nudged)?).zip(&expected) {
                    *tolerance += if moved.is_nan() { 0.0 } else { (moved - expected).abs() };
                }
            }
        }
    }
    let types: Vec<_> =
        case.operands.iter().map(|(ty, constant)| format!("{ty}{}", constant.map_or("", |_| "!"))).collect();
    let gpu = &gpu[..expected.len()];
    (!agrees(&tolerances))
        .then(|| format!("{} {types:?} of {slots:?}: CPU {expected:?}, GPU {gpu:?}", case.builtin.name))
}

#[test]
fn every_builtin_means_the_same_on_both_processors() {
    let on_gpu = builtins::all().iter().filter(|builtin| !matches!(builtin.gpu, Gpu::None | Gpu::Previous));
    let cases: Vec<_> = on_gpu.flat_map(cases_of).collect();
    let (mut dice, mut faults) = (Dice::new(0), Vec::new());
    for cases in cases.chunks(CASES_IN_A_SHADER) {
        let program = Program { functions: cases.iter().map(Case::function).collect(), ..Program::default() };
        let kernel = Arc::new(Kernel::new(program, 0, (0..cases.len() as u32).map(FuncId).collect()));
        let samples: Vec<_> = (0..cases.len() * SAMPLES).map(|at| cases[at / SAMPLES].sample(&mut dice)).collect();
        let answers = run_on_gpu(&kernel, cases, &samples);
        for (number, case) in cases.iter().enumerate() {
            let mut cpu = |slots: &[f64]| {
                let mut rest = slots;
                let args: Vec<_> = case.operands.iter().map(|(ty, _)| rest.split_off(..ty.slots()).unwrap()).collect();
                let mut out = vec![0.0; case.result.slots()];
                case.builtin.evaluate(&args, &mut out).ok().map(|()| out)
            };
            let runs = samples.iter().zip(answers.chunks(STRIDE)).skip(number * SAMPLES).take(SAMPLES);
            faults.extend(runs.filter_map(|(slots, gpu)| judge(case, slots, gpu, &mut cpu)).take(2));
        }
    }
    assert!(faults.is_empty(), "among {} cases:\n{}", cases.len(), faults.join("\n"));
}
