//! The operands that each case is run with. A sample is the slots of all the operands in order, constants included.

use super::accuracy::Accuracy;
use super::cases::Case;
use super::device::Rng;
use super::slots::SlotKind;
use crate::builtins::ParamRole;
use crate::types::{Signedness, Type};

/// Samples of each case on the GPU.
pub const GPU_SAMPLES: usize = 256;
/// Samples of each case on the VM, where there are too many combinations of edge values to try them all.
const VM_SAMPLES: usize = 48;

// Each of these is tried with both signs.
const F32_EDGES: [f32; 16] =
    [0.0, 1.0, 0.5, 2.0, 3.0, 2.5, 1.5, 0.499_999_97, 0.999_999_94, 1.000_000_1, 1e-3, 1e-7, 10.0, 90.0, 255.0, 1e6];
/// Only for functions of single numbers, where no sum of products can overflow.
const FAR_F32_EDGES: [f32; 6] = [1e-18, 8_388_609.0, 2_147_483_648.0, 4_294_967_808.0, 1e10, 1e18];
/// Only for conversions to an integer: the f32s on each side of the ends of `int` and `uint`, and what lies beyond.
const CONVERSION_EDGES: [f32; 7] =
    [2_147_483_520.0, 2_147_483_648.0, 4_294_967_040.0, 4_294_967_296.0, f32::MAX, f32::INFINITY, f32::NAN];
const F64_EDGES: [f64; 14] = [
    0.0,
    5e-324,
    f64::MIN_POSITIVE,
    0.1,
    0.5f64.next_down(),
    0.5,
    1.0,
    2.0,
    3.0,
    4_294_967_297.0,
    // The last number with a fraction, and the last whole number whose neighbours are 1 away.
    4_503_599_627_370_495.5,
    9_007_199_254_740_991.0,
    f64::MAX,
    f64::INFINITY,
];

/// The bits of integers: small ones of both signs, shift counts around 32, the ends of both types, the first number
/// that f32 cannot hold, two multipliers of a hash, and an infinity. There are few enough to try every pair on the GPU.
const INTEGER_EDGES: [i32; GPU_SAMPLES.isqrt()] = [
    0,
    1,
    2,
    7,
    -1,
    -7,
    31,
    32,
    33,
    i32::MAX,
    i32::MIN,
    -i32::MAX,
    16_777_217,
    747_796_405,
    -1_403_630_843,
    0x7f80_0000,
];

/// Where the floats of one sample come from.
#[derive(Clone, Copy)]
enum Distribution {
    Edges,
    SmallWholeNumbers,
    UpToOne,
    UpToSixteen,
    Extremes,
}

impl Distribution {
    const ORDINARY: [Self; 4] = [Self::Edges, Self::SmallWholeNumbers, Self::UpToOne, Self::UpToSixteen];

    fn draw(self, case: &Case, rng: &mut Rng) -> f32 {
        let builtin = case.call.builtin;
        let size = match self {
            Self::Edges => rng.pick(&F32_EDGES),
            Self::SmallWholeNumbers => rng.below(12) as f32,
            Self::UpToOne => fraction(rng),
            Self::UpToSixteen => fraction(rng) * 16.0,
            Self::Extremes if case.call.result.is_integral() => rng.pick(&CONVERSION_EDGES),
            Self::Extremes if Accuracy::of(case).handles_non_finite => rng.pick(&[f32::NAN, f32::INFINITY]),
            Self::Extremes if builtin.is_componentwise() => rng.pick(&FAR_F32_EDGES),
            Self::Extremes => fraction(rng) * 1024.0,
        };
        size * rng.pick(&[1.0, -1.0])
    }
}

/// A number in [0, 1) that f32 holds exactly.
fn fraction(rng: &mut Rng) -> f32 {
    rng.below(1 << 24) as f32 / (1 << 24) as f32
}

/// An edge value, or random bits. Those are shifted by a random count, so that a quotient is not always 0 or 1.
fn integer(signedness: Signedness, rng: &mut Rng) -> f64 {
    let bits = (rng.below(1 << 16) << 16 | rng.below(1 << 16)) as i32;
    let choices = [rng.pick(&INTEGER_EDGES), bits, bits >> rng.below(31)];
    signedness.wrap(rng.pick(&choices).into())
}

/// Every combination of edge values, for a case of one or two numbers of one type. Any other case has none.
fn edge_combinations(case: &Case, float_edges: &[f64]) -> Vec<Vec<f64>> {
    let ty = &case.operands[0].ty;
    if case.operands.len() > 2 || !ty.is_number() || case.operands.iter().any(|operand| operand.ty != *ty) {
        return Vec::new();
    }
    let integer_edges = ty.signedness().map(|signedness| INTEGER_EDGES.map(|bits| signedness.wrap(bits.into())));
    let edges = integer_edges.as_ref().map_or(float_edges, |edges| edges);
    let mut samples = vec![Vec::new()];
    for operand in &case.operands {
        let choices = operand.constant.as_deref().unwrap_or(edges);
        let extend = |start: &Vec<f64>| Vec::from_iter(choices.iter().map(|&last| [&start[..], &[last]].concat()));
        samples = samples.iter().flat_map(extend).collect();
    }
    samples
}

fn random_sample(case: &Case, rng: &mut Rng, mut float: impl FnMut(&mut Rng) -> f64) -> Vec<f64> {
    let mut slots = Vec::new();
    for (position, operand) in case.operands.iter().enumerate() {
        if let Some(constant) = &operand.constant {
            slots.extend(constant);
            continue;
        }
        // Operands that are equal, or equal in most slots, are edge cases too.
        let mirrors_first = position == 1 && operand.ty == case.operands[0].ty && rng.below(6) == 0;
        // Few numbers are in bounds as an index, and the others only test the fault.
        let is_index = case.call.builtin.has_role(position, ParamRole::ComponentIndex);
        let indexed = case.operands[0].ty.indexed_part().filter(|_| is_index);
        for (at, kind) in SlotKind::all_of(&operand.ty).into_iter().enumerate() {
            let slot = if mirrors_first && rng.below(8) > 0 {
                slots[at]
            } else if let Some((_, count)) = indexed
                && rng.below(4) > 0
            {
                let index = rng.below(4 * count) as f64 / 4.0;
                if operand.ty == Type::Float { index } else { index.floor() }
            } else {
                match kind {
                    SlotKind::Float => float(rng),
                    SlotKind::Bool => rng.below(2) as f64,
                    SlotKind::Integer(signedness) => integer(signedness, rng),
                }
            };
            slots.push(slot);
        }
    }
    slots
}

/// Samples whose floats f32 holds exactly, so that both processors start from the same numbers. A case of one or two
/// integers gets every combination of edge values.
pub fn for_gpu(case: &Case, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mixture = [&Distribution::ORDINARY[..], &[Distribution::Extremes; 2]].concat();
    let sample = |index: usize| {
        // Half of the samples take all their numbers from one distribution.
        let only = index.is_multiple_of(2).then(|| rng.pick(&Distribution::ORDINARY));
        random_sample(case, rng, |rng| only.unwrap_or_else(|| rng.pick(&mixture)).draw(case, rng).into())
    };
    let mut samples = edge_combinations(case, &[]);
    samples.extend((samples.len()..GPU_SAMPLES).map(sample));
    samples
}

/// Samples from the whole range of f64. A case of one or two numbers gets every combination of edge values.
pub fn for_vm(case: &Case, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut edges: Vec<f64> = F64_EDGES.iter().flat_map(|&size| [size, -size]).collect();
    // A host can pass only one NaN, so it has no second sign.
    edges.push(f64::NAN);
    for &constant in case.operands.iter().filter_map(|operand| operand.constant.as_ref()).flatten() {
        edges.extend([constant.next_down(), constant, constant.next_up()]);
    }
    let combinations = edge_combinations(case, &edges);
    if !combinations.is_empty() {
        return combinations;
    }
    // A number with all 53 bits in use shows a change in the order of operations, which an edge value would hide.
    let ordinary = |rng: &mut Rng| (f64::from(fraction(rng)) - 0.5) * std::f64::consts::TAU;
    let sample = |index: usize| {
        let edges_in_four = [0, 1, 4][index % 3];
        random_sample(case, rng, |rng| if rng.below(4) < edges_in_four { rng.pick(&edges) } else { ordinary(rng) })
    };
    (0..VM_SAMPLES).map(sample).collect()
}
