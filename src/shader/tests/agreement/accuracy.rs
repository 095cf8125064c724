//! How closely the GPU must follow the VM for each built-in. `docs/agreement.md` states the same for users.

use std::collections::BTreeSet;

use super::cases::{Case, shader_builtins};

/// The relative error that a few f32 operations may add up to.
const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// Tiny results are measured against this instead of their own size, since a GPU may flush subnormals to zero.
const MIN_ERROR_SCALE: f64 = 1e-30;
/// Past this angle, neighbouring f32s are a whole radian apart.
const MAX_ANGLE: f64 = 1e7;
/// `remainder` in `shaders/maths.wgsl` can reduce a quotient of up to this size without rounding.
const MAX_QUOTIENT: f64 = 1e13;

/// What the error of a result is measured against.
#[derive(Clone, Copy)]
enum ErrorScale {
    /// Nothing, and the result is not rounded either: it must have the VM's 32 bits.
    Integer,
    /// Nothing: the result must be the VM's, rounded to f32.
    Exact,
    /// The size of the result.
    Relative,
    /// As `Relative`, for angles up to [`MAX_ANGLE`].
    Trigonometric,
    /// As `Relative`, for quotients up to [`MAX_QUOTIENT`].
    Modulo,
    /// As `Modulo`, but exact for whole numbers.
    Remainder,
    /// A fixed size, for a result near 0 to 1 that takes many operations.
    Absolute(f64),
    /// The size of the result times its logarithm, as a power is computed by way of one.
    Power,
    /// The size of the result times the condition number of the matrix.
    MatrixInverse,
    /// The size of the terms that a refracted direction is the difference of.
    Refraction,
    /// A size that grows with the largest coordinate, since skewing a lattice adds the coordinates together.
    Lattice,
    /// A fixed size in the Oklab space, which is a larger angle of hue the nearer a colour is to grey.
    Oklch,
}

#[derive(Clone, Copy)]
pub struct Accuracy {
    scale: ErrorScale,
    /// The GPU must also be right about NaN and the infinities, so they are among the operands.
    pub handles_non_finite: bool,
    /// It chooses one of its operands, and between 0 and -0 may choose either.
    pub picks_either_zero: bool,
    /// The share of its samples that may have no right answer.
    pub max_unjudged_percent: usize,
}

impl Accuracy {
    const fn new(scale: ErrorScale) -> Self {
        Accuracy { scale, handles_non_finite: false, picks_either_zero: false, max_unjudged_percent: 1 }
    }

    const fn unjudged_up_to(self, percent: usize) -> Self {
        Accuracy { max_unjudged_percent: percent, ..self }
    }
}

const INTEGER: Accuracy = Accuracy::new(ErrorScale::Integer);
const EXACT: Accuracy = Accuracy::new(ErrorScale::Exact);
const RELATIVE: Accuracy = Accuracy::new(ErrorScale::Relative);

/// Every built-in that a shader can compute, by its name. Overloads share an entry, except that one whose result is
/// an integer is always held to [`ErrorScale::Integer`].
#[rustfmt::skip]
const TABLE: &[(Accuracy, &[&str])] = &[
    (INTEGER, &["<<", ">>", "~", "as int", "as uint", "float_bits"]),
    (Accuracy { handles_non_finite: true, ..EXACT }, &[
        "<", "<=", ">", ">=", "==", "!=", "as bool", "contains", "is_nan", "is_finite",
    ]),
    (Accuracy { picks_either_zero: true, ..EXACT }, &["min", "max", "clamp", "stroke"]),
    (EXACT, &[
        "not", "&", "|", "^", "as float", "bits_float", "splat", "abs", "sign", "floor", "ceil", "trunc", "round", "step",
        "hash",
    ]),
    // An index that is out of bounds is a fault, and five of the nine constants are. Their shaders must still compile.
    (EXACT.unjudged_up_to(45), &["[]", "[]="]),
    (RELATIVE, &[
        "+", "-", "*", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "radians",
        "degrees", "sqrt", "cbrt", "hypot", "exp", "exp2", "expm1", "ln", "ln1p", "log2", "log10", "fract", "lerp",
        "smoothstep", "length", "dot", "distance", "reflect", "perp", "angle", "cross", "with_alpha", "mat3_translate",
        "mat3_rotate", "mat3_scale", "mat4_translate", "mat4_scale", "mat4_rotate_x", "mat4_rotate_y", "mat4_rotate_z",
        "transpose", "det", "mul_vec", "scale", "move", "translate", "rotate", "inversesqrt", "log", "mix", "determinant",
        "mat2_rotate", "normalize_or_zero", "with_length", "limit", "angle_to", "luminance", "to_hsv",
    ]),
    (Accuracy::new(ErrorScale::MatrixInverse), &["inverse"]),
    (Accuracy::new(ErrorScale::Refraction), &["refract"]),
    // Zero is a fault, and a single number is zero more often than a vector is.
    (RELATIVE.unjudged_up_to(4), &["normalize"]),
    // A zero divisor is a fault.
    (RELATIVE.unjudged_up_to(8), &["/"]),
    // So is a range whose ends are equal.
    (RELATIVE.unjudged_up_to(8), &["map"]),
    (Accuracy::new(ErrorScale::Modulo).unjudged_up_to(25), &["mod"]),
    (Accuracy::new(ErrorScale::Remainder).unjudged_up_to(25), &["%"]),
    // Most of the far edge values are above `MAX_ANGLE`.
    (Accuracy::new(ErrorScale::Trigonometric).unjudged_up_to(30), &["sin", "cos", "tan"]),
    (Accuracy::new(ErrorScale::Absolute(16.0)), &["hsv", "hsl", "oklch", "noise"]),
    (Accuracy::new(ErrorScale::Trigonometric), &["polar"]),
    (Accuracy::new(ErrorScale::Lattice), &["simplex"]),
    (Accuracy::new(ErrorScale::Oklch), &["to_oklch"]),
    (Accuracy::new(ErrorScale::Power), &["pow", "**"]),
];

pub enum Judgement {
    Agrees,
    Differs,
    /// The operands are outside what the GPU promises, or so near a fault or a pole that any result would do.
    NoRightAnswer,
}

impl Accuracy {
    pub fn of(case: &Case) -> Accuracy {
        let name = case.call.builtin.name;
        let entry = TABLE.iter().find(|(_, names)| names.contains(&name));
        let listed = entry.unwrap_or_else(|| panic!("`{name}` needs an entry in the table of accuracies")).0;
        if case.call.result.is_integral() { INTEGER.unjudged_up_to(listed.max_unjudged_percent) } else { listed }
    }

    /// Decides whether the GPU's result is the VM's, for operands within rounding of those in `slots`.
    pub fn judge(self, case: &Case, slots: &[f64], vm: &[f64], gpu: &[f64]) -> Judgement {
        if let ErrorScale::Integer = self.scale {
            return if vm == gpu { Judgement::Agrees } else { Judgement::Differs };
        }
        let is_within = |tolerances: &[f64]| (0..vm.len()).all(|at| is_close(vm[at], gpu[at], tolerances[at], slots));
        if self.scale.is_exact_for(slots) {
            return if is_within(&vec![0.0; vm.len()]) { Judgement::Agrees } else { Judgement::Differs };
        }
        let tolerance = |&result: &f64| Some(finite_or_zero(self.scale.size(slots, vm, result)?) * ROUNDING);
        let Some(mut tolerances) = vm.iter().map(tolerance).collect::<Option<Vec<_>>>() else {
            return Judgement::NoRightAnswer;
        };
        if is_within(&tolerances) {
            return Judgement::Agrees;
        }
        // Add what rounding each operand would change. The row's body says how much, because a constant cannot be
        // moved once it is compiled.
        for operand in 0..slots.len() {
            for factor in [1.0 - ROUNDING, 1.0 + ROUNDING] {
                let mut moved_slots = slots.to_vec();
                moved_slots[operand] *= factor;
                let Some(moved) = case.evaluate(&moved_slots) else { return Judgement::NoRightAnswer };
                for (at, tolerance) in tolerances.iter_mut().enumerate() {
                    let change = (moved[at] - vm[at]).abs();
                    if !change.is_nan() {
                        *tolerance += change;
                    }
                }
            }
            if is_within(&tolerances) {
                let is_bounded = tolerances.iter().all(|tolerance| tolerance.is_finite());
                return if is_bounded { Judgement::Agrees } else { Judgement::NoRightAnswer };
            }
        }
        Judgement::Differs
    }
}

/// A result that is infinite or NaN earns no tolerance, or every number would be close to it.
fn finite_or_zero(size: f64) -> f64 {
    if size.is_finite() { size.max(MIN_ERROR_SCALE) } else { 0.0 }
}

fn is_close(vm: f64, gpu: f64, tolerance: f64, operands: &[f64]) -> bool {
    let is_same = f64::from(vm as f32) == gpu || (vm.is_nan() && gpu.is_nan());
    // A GPU need not keep the sign of zero, which decides the sign of an infinity at a pole.
    let is_pole = vm.is_infinite() && gpu.is_infinite() && operands.contains(&0.0);
    is_same || is_pole || (vm - gpu).abs() <= tolerance
}

fn largest(numbers: &[f64]) -> f64 {
    numbers.iter().map(|number| number.abs()).fold(0.0, f64::max)
}

fn smallest_nonzero(numbers: &[f64]) -> f64 {
    numbers.iter().map(|number| number.abs()).filter(|&size| size != 0.0).fold(f64::INFINITY, f64::min)
}

impl ErrorScale {
    fn is_exact_for(self, operands: &[f64]) -> bool {
        match self {
            Self::Integer | Self::Exact => true,
            Self::Remainder => operands.iter().all(|slot| slot.fract() == 0.0 && slot.abs() < MAX_QUOTIENT),
            Self::Relative | Self::Trigonometric | Self::Modulo | Self::Lattice | Self::Oklch => false,
            Self::Absolute(_) | Self::Power | Self::MatrixInverse | Self::Refraction => false,
        }
    }

    /// What the error in one slot of the result is measured against, or `None` if nothing is promised.
    fn size(self, operands: &[f64], whole_result: &[f64], result: f64) -> Option<f64> {
        let size = result.abs();
        match self {
            Self::Integer | Self::Exact => Some(0.0),
            Self::Relative => Some(size),
            Self::Trigonometric => (largest(operands) <= MAX_ANGLE).then_some(size),
            Self::Modulo | Self::Remainder => {
                (largest(operands) / smallest_nonzero(operands) <= MAX_QUOTIENT).then_some(size)
            }
            Self::Absolute(fixed) => Some(fixed),
            Self::Lattice => Some(16.0 * largest(operands).max(1.0)),
            Self::Oklch if result == whole_result[2] && result != 0.0 => Some((16.0 / whole_result[1]).to_degrees()),
            Self::Oklch => Some(16.0),
            Self::Power if size.is_normal() => Some(size * size.ln().abs().max(1.0)),
            Self::Power => Some(size),
            Self::MatrixInverse => Some(largest(operands) * largest(whole_result).powi(2)),
            Self::Refraction => {
                let length = |slots: &[f64]| slots.iter().copied().fold(0.0, f64::hypot);
                let lengths: Vec<f64> = operands.chunks(whole_result.len()).map(length).collect();
                let [direction, normal, ratio] = lengths.try_into().unwrap();
                Some(ratio * direction * (1.0 + normal * normal) + (1.0 + ratio) * normal)
            }
        }
    }
}

#[test]
fn the_table_names_each_shader_builtin_once() {
    let mut listed = BTreeSet::new();
    for &name in TABLE.iter().flat_map(|(_, names)| *names) {
        assert!(listed.insert(name), "`{name}` is listed twice");
    }
    let defined: BTreeSet<&str> = shader_builtins().map(|builtin| builtin.name).collect();
    let missing: Vec<_> = defined.difference(&listed).collect();
    let unknown: Vec<_> = listed.difference(&defined).collect();
    assert!(missing.is_empty(), "these built-ins need an entry: {missing:?}");
    assert!(unknown.is_empty(), "no built-in that a shader can compute has these names: {unknown:?}");
}
