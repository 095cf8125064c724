//! The expressions to test: each built-in with every type that it takes, in each form that a back end tells apart.

use std::fmt;

use crate::builtins::{self, Bindings, Builtin, Gpu, Intrinsic, Pattern};
use crate::operator::BinaryOperator::{self, Add, Multiply, Subtract};
use crate::types::Type;

/// Constants for which the shader generator has shorter forms, and some for which it must not use them.
const GPU_CONSTANTS: [f32; 9] = [0.0, 1.0, 2.0, 3.0, 13.0, -1.0, -2.0, 0.5, 2.2];

/// Constants for the VM's instructions that hold one. It multiplies by the reciprocal of a power of two, squares
/// without `powf`, and turns `<=` into `<` by moving a finite constant to its neighbour.
const VM_CONSTANTS: [f64; 13] = [
    2.0,
    -2.2,
    0.0,
    -0.0,
    1.0,
    3.0,
    -0.5,
    f64::MIN_POSITIVE,
    f64::MIN_POSITIVE / 4.0,
    f64::MAX,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::NAN,
];

/// A function of some operands, whose body is one call of a built-in.
#[derive(Clone)]
pub struct Case {
    pub operands: Vec<Operand>,
    pub call: BuiltinCall,
    pub usage: ResultUsage,
}

#[derive(Clone)]
pub struct Operand {
    pub ty: Type,
    /// Its slots, if it is written into the code. The function then ignores the parameter.
    pub constant: Option<Vec<f64>>,
}

#[derive(Clone)]
pub struct BuiltinCall {
    pub builtin: &'static Builtin,
    pub args: Vec<CallArgument>,
    pub result: Type,
}

#[derive(Clone)]
pub enum CallArgument {
    /// Indexes [`Case::operands`].
    Operand(usize),
    Call(BuiltinCall),
}

/// What the function does with the result of the call. The VM compiles each differently.
#[derive(Clone, Copy)]
pub enum ResultUsage {
    Returned,
    /// It replaces the first operand, so that an instruction writes to the registers that it reads.
    Assigned,
    /// It is the condition of an `if`, which jumps when it is false.
    Condition,
    /// It is under a `not` in the condition of an `if`, which jumps when it is true.
    NegatedCondition,
}

impl Case {
    fn new(types: &[Type], call: BuiltinCall) -> Case {
        let operands = types.iter().map(|ty| Operand { ty: ty.clone(), constant: None }).collect();
        Case { operands, call, usage: ResultUsage::Returned }
    }

    /// The same case with one operand constant. Its slots take these numbers in turn.
    fn with_constant(&self, position: usize, numbers: &[f64]) -> Case {
        let mut case = self.clone();
        let operand = &mut case.operands[position];
        operand.constant = Some(numbers.iter().copied().cycle().take(operand.ty.slots()).collect());
        case
    }

    fn with_usage(&self, usage: ResultUsage) -> Case {
        Case { usage, ..self.clone() }
    }

    fn has_only(&self, types: &[Type]) -> bool {
        self.operands.iter().all(|operand| types.contains(&operand.ty))
    }

    /// Splits a sample into the slots of each operand.
    pub fn split<'s>(&self, mut slots: &'s [f64]) -> Vec<&'s [f64]> {
        self.operands.iter().map(|operand| slots.split_off(..operand.ty.slots()).unwrap()).collect()
    }

    /// The result by the bodies in the table, or `None` for a fault.
    pub fn evaluate(&self, slots: &[f64]) -> Option<Vec<f64>> {
        self.call.evaluate(&self.split(slots))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.script_function("case"))
    }
}

impl BuiltinCall {
    fn of_floats(operator: BinaryOperator, left: CallArgument, right: CallArgument) -> BuiltinCall {
        BuiltinCall { builtin: Intrinsic::Binary(operator).builtin(), args: vec![left, right], result: Type::Float }
    }

    fn evaluate(&self, operands: &[&[f64]]) -> Option<Vec<f64>> {
        let mut values = Vec::new();
        for arg in &self.args {
            values.push(match arg {
                CallArgument::Operand(index) => operands[*index].to_vec(),
                CallArgument::Call(call) => call.evaluate(operands)?,
            });
        }
        let args: Vec<&[f64]> = values.iter().map(Vec::as_slice).collect();
        let mut result = vec![0.0; self.result.slots()];
        self.builtin.evaluate(&args, &mut result).ok()?;
        Some(result)
    }
}

/// The rows that both processors compute. `previous` reads a texture, and the rendering tests cover it.
pub fn shader_builtins() -> impl Iterator<Item = &'static Builtin> {
    builtins::all().iter().filter(|builtin| !matches!(builtin.gpu, Gpu::None | Gpu::Previous))
}

/// The types to try for a parameter.
fn candidate_types(pattern: &Pattern) -> Vec<Type> {
    if let Pattern::Exact(ty) = pattern {
        return vec![ty.clone()];
    }
    let vectors = [Type::Vec(2), Type::Vec(3), Type::Vec(4), Type::Color];
    let others = [Type::Mat(3), Type::Mat(4), Type::Transform, Type::pair(Type::Bool, Type::VEC2)];
    [Type::Float, Type::Bool].into_iter().chain(vectors).chain(others).collect()
}

/// One case for each list of types that a row accepts, with no constant operand.
fn typings(builtin: &'static Builtin) -> Vec<Case> {
    let mut prefixes = vec![(Vec::new(), Bindings::default())];
    for param in &builtin.params {
        let mut longer = Vec::new();
        for (types, bindings) in &prefixes {
            for ty in candidate_types(&param.pattern) {
                let mut bindings = bindings.clone();
                if bindings.bind(&param.pattern, &ty) {
                    longer.push(([&types[..], &[ty]].concat(), bindings));
                }
            }
        }
        prefixes = longer;
    }
    assert!(!prefixes.is_empty(), "no candidate types fit `{}`", builtin.signature);
    let case = |(types, bindings): (Vec<Type>, Bindings)| {
        let args = (0..types.len()).map(CallArgument::Operand).collect();
        Case::new(&types, BuiltinCall { builtin, args, result: bindings.resolve(&builtin.result).unwrap() })
    };
    prefixes.into_iter().map(case).collect()
}

/// `a * b + c`, `a + b * c` and `a * b + c * d`, and the same with `-`. The VM fuses each into one instruction.
fn sums_of_products() -> Vec<Case> {
    let operand = CallArgument::Operand;
    let product = |first| CallArgument::Call(BuiltinCall::of_floats(Multiply, operand(first), operand(first + 1)));
    let mut cases = Vec::new();
    for operator in [Add, Subtract] {
        let shapes = [(3, product(0), operand(2)), (3, operand(0), product(1)), (4, product(0), product(2))];
        for (operand_count, left, right) in shapes {
            cases.push(Case::new(&vec![Type::Float; operand_count], BuiltinCall::of_floats(operator, left, right)));
        }
    }
    cases
}

fn without_constants() -> impl Iterator<Item = Case> {
    shader_builtins().flat_map(typings).chain(sums_of_products())
}

pub fn for_vm() -> Vec<Case> {
    let mut cases = Vec::new();
    for case in without_constants() {
        let mut forms = vec![case.clone()];
        // The call would be folded if its only operand were constant.
        if case.operands.len() > 1 {
            for position in 0..case.operands.len() {
                if case.has_only(&[Type::Float]) {
                    forms.extend(VM_CONSTANTS.map(|number| case.with_constant(position, &[number])));
                } else if case.has_only(&[Type::Float, Type::Vec(2), Type::Vec(3)]) {
                    forms.push(case.with_constant(position, &[1.0, -2.2, 2.0]));
                }
            }
        }
        if case.call.result == Type::Bool {
            for usage in [ResultUsage::Condition, ResultUsage::NegatedCondition] {
                cases.extend(forms.iter().map(|form| form.with_usage(usage)));
            }
        }
        if case.call.result == case.operands[0].ty && case.call.builtin.intrinsic.is_some() {
            cases.push(case.with_usage(ResultUsage::Assigned));
        }
        cases.append(&mut forms);
    }
    cases
}

pub fn for_gpu() -> Vec<Case> {
    let mut cases = Vec::new();
    for case in without_constants() {
        let builtin = case.call.builtin;
        let has_shorter_forms = matches!(builtin.gpu, Gpu::Helper(_) | Gpu::Component) && case.operands.len() > 1;
        if has_shorter_forms && case.has_only(&[Type::Float, Type::VEC2]) {
            cases.extend(GPU_CONSTANTS.map(|number| case.with_constant(1, &[number.into()])));
        }
        // The bounds of `clamp` and the edges of `smoothstep`: ascending, descending and equal.
        if has_shorter_forms && builtin.is_componentwise() && case.operands.len() == 3 {
            for [a, b, c] in [[0.0, 1.0, 2.0], [2.0, 1.0, 0.0], [1.0; 3]] {
                cases.push(case.with_constant(1, &[b]).with_constant(2, &[c]));
                cases.push(case.with_constant(0, &[a]).with_constant(1, &[b]));
            }
        }
        if builtin.binary_operator().is_some() && case.has_only(&[Type::Float]) {
            for position in 0..case.operands.len() {
                cases.push(case.with_constant(position, &[-2.5]));
            }
        }
        cases.push(case);
    }
    cases
}
