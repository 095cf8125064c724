//! The expressions to test: each built-in with every type that it takes, in each form that a back end tells apart.

use std::fmt;

use crate::builtins::{self, Bindings, Builtin, Cpu, Gpu, Intrinsic, ParamRole, Pattern};
use crate::operator::BinaryOperator::{self, Add, Multiply, Subtract};
use crate::types::Signedness::{Signed, Unsigned};
use crate::types::Type;

/// Constants for which the shader generator has shorter forms, and some for which it must not use them.
const GPU_CONSTANTS: [f32; 9] = [0.0, 1.0, 2.0, 3.0, 13.0, -1.0, -2.0, 0.5, 2.2];

/// Integer constants, which wrap to the operand's type. WGSL rejects a shader for a constant shift count above 31,
/// and a driver divides by a constant with shifts and products.
const INTEGER_CONSTANTS: [i32; 8] = [0, 1, -1, 7, 32, 33, i32::MIN, i32::MAX];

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

static NUMBERS: [Type; 3] = [Type::Float, Type::INT, Type::UINT];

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

    /// The same case with each of [`INTEGER_CONSTANTS`] for each operand in turn, if it takes several integers. Of the
    /// vectors only the smallest is tried, and only with its last operand constant, as that is what has rules of its
    /// own.
    fn with_integer_constants(&self) -> Vec<Case> {
        let mut cases = Vec::new();
        for kind in [Signed, Unsigned] {
            if self.operands.len() > 1 && self.has_only(&[Type::Int(kind), Type::IntVec(kind, 2)]) {
                let numbers = INTEGER_CONSTANTS.map(|number| kind.wrap(number.into()));
                let first = if self.has_only(&[Type::Int(kind)]) { 0 } else { self.operands.len() - 1 };
                for position in first..self.operands.len() {
                    // A vector's components differ, so that it is not written as a splat.
                    let constants = numbers.chunks(self.operands[position].ty.slots());
                    cases.extend(constants.map(|numbers| self.with_constant(position, numbers)));
                }
            }
        }
        cases
    }

    fn with_usage(&self, usage: ResultUsage) -> Case {
        Case { usage, ..self.clone() }
    }

    fn has_only(&self, types: &[Type]) -> bool {
        self.operands.iter().all(|operand| types.contains(&operand.ty))
    }

    fn divides_by_constant_zero(&self) -> bool {
        matches!(self.call.builtin.cpu, Cpu::Dividing(..))
            && self.operands[1].constant.as_ref().is_some_and(|divisor| divisor.contains(&0.0))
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

/// The rows that both processors compute. `previous` and the steps between pixels are the renderer's own functions,
/// and the rendering tests cover them.
pub fn shader_builtins() -> impl Iterator<Item = &'static Builtin> {
    builtins::all()
        .iter()
        .filter(|builtin| !matches!(builtin.gpu, Gpu::None | Gpu::Previous | Gpu::PixelSteps | Gpu::Texture(_)))
}

/// The types to try for a parameter.
fn candidate_types(pattern: &Pattern) -> Vec<Type> {
    if let Pattern::Exact(ty) = pattern {
        return vec![ty.clone()];
    }
    let numbers_and_vectors = NUMBERS.iter().flat_map(|number| (1..=4).map(|size| number.with_components(size)));
    let pairs = [Type::pair(Type::Bool, Type::VEC2), Type::pair(Type::INT, Type::Float)];
    let others = [Type::Bool, Type::Color, Type::Transform];
    numbers_and_vectors.chain((2..=4).map(Type::Mat)).chain(pairs).chain(others).collect()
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
    let cases = prefixes.into_iter().map(case);
    if builtin.is(Intrinsic::Splat) { cases.flat_map(widened).collect() } else { cases.collect() }
}

/// A splat takes a number, and where it stands says how many components it has, which a signature cannot.
fn widened(splat: Case) -> Vec<Case> {
    let number = &splat.call.result;
    let of_size = |size| {
        let call = BuiltinCall { result: number.with_components(size), ..splat.call.clone() };
        Case { call, ..splat.clone() }
    };
    if number.is_number() { (2..=4).map(of_size).collect() } else { Vec::new() }
}

/// The same case with an `int` and with a `uint` for its index, if it has one. The checker converts such an index to a
/// float, and the shader generator takes the conversion off again.
fn with_integer_index(case: &Case) -> Vec<Case> {
    let is_index = |&position: &usize| case.call.builtin.has_role(position, ParamRole::ComponentIndex);
    let Some(position) = (0..case.operands.len()).find(is_index) else { return Vec::new() };
    let with_index = |ty: Type| {
        let (builtin, result) = Intrinsic::ToFloat.overload_for([&ty].into_iter()).unwrap();
        let mut case = case.clone();
        case.operands[position].ty = ty;
        let args = vec![CallArgument::Operand(position)];
        case.call.args[position] = CallArgument::Call(BuiltinCall { builtin, args, result });
        case
    };
    [Type::INT, Type::UINT].map(with_index).into()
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

fn without_constants() -> Vec<Case> {
    let typed: Vec<Case> = shader_builtins().flat_map(typings).collect();
    let indexed: Vec<Case> = typed.iter().flat_map(with_integer_index).collect();
    [typed, indexed, sums_of_products()].concat()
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
        forms.extend(case.with_integer_constants());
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
        let takes_floats = !case.call.result.is_integral();
        if has_shorter_forms && takes_floats && builtin.is_componentwise() && case.operands.len() == 3 {
            for [a, b, c] in [[0.0, 1.0, 2.0], [2.0, 1.0, 0.0], [1.0; 3]] {
                cases.push(case.with_constant(1, &[b]).with_constant(2, &[c]));
                cases.push(case.with_constant(0, &[a]).with_constant(1, &[b]));
            }
        }
        if builtin.binary_operator().is_some() && case.has_only(&[Type::Float, Type::Mat(2)]) {
            for position in 0..case.operands.len() {
                cases.push(case.with_constant(position, &[-2.5]));
            }
        }
        // Integer bounds that are both constant, in the same three orders.
        if builtin.is(Intrinsic::Clamp) && !takes_floats {
            for [low, high] in [[1.0, 7.0], [7.0, 1.0], [1.0; 2]] {
                cases.push(case.with_constant(1, &[low]).with_constant(2, &[high]));
            }
        }
        // The checker keeps these out of GPU code.
        cases.extend(case.with_integer_constants().into_iter().filter(|case| !case.divides_by_constant_zero()));
        cases.push(case);
    }
    cases
}
