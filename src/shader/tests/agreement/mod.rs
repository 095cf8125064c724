//! Checks that each built-in means the same in its row of the table, in the VM and in a shader.
//!
//! A built-in has up to three implementations. The body in its row is the definition, and folds constants. The VM has
//! instructions of its own for the commonest ones, and picks among them by operand type and by which operands are
//! constant. The shader generator has a lowering. Two tests tie the three together:
//!
//! - The VM must give the body's result bit for bit, and fault exactly where the body does. The operands include
//!   NaN, the infinities, both zeros, subnormal numbers, the ends of each integer type and the neighbours of each
//!   constant.
//! - The GPU must give the VM's result within the tolerance in [`accuracy`], which `docs/agreement.md` states for
//!   users. The shader is compiled from the printed WGSL, so the printer is tested too. Some samples have no right
//!   answer on the GPU, such as a division by zero. They are counted for each row, and too many of them fail the test.
//!
//! The cases come from the table of built-ins, so a new row is tested as soon as it has an entry in [`accuracy`].
//! `tests/suite/agreement` does the same for whole generated programs.

mod accuracy;
mod cases;
#[path = "../../../../tests/suite/agreement/device.rs"]
mod device;
mod gpu;
mod samples;
mod slots;
mod vm;

use std::collections::BTreeMap;

use accuracy::{Accuracy, Judgement};
use cases::Case;
use device::Rng;
use vm::CompiledCases;

/// A driver's compile time grows faster than a shader's size, and a call finds its function by a linear search.
const CASES_PER_BATCH: usize = 24;

/// Whether two results have the same bits. Rust specifies neither the payload of a NaN nor which zero `min` and `max`
/// choose, so those may differ.
fn is_identical(case: &Case, vm: &[f64], body: &[f64]) -> bool {
    let picks_either_zero = Accuracy::of(case).picks_either_zero;
    let is_same = |(a, b): (&f64, &f64)| {
        a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan()) || (picks_either_zero && a == b)
    };
    vm.len() == body.len() && vm.iter().zip(body).all(is_same)
}

#[test]
fn the_vm_computes_what_each_row_defines() {
    let cases = cases::for_vm();
    let mut rng = Rng::new(0);
    let mut sample_count = 0;
    let mut failures = Vec::new();
    for batch in cases.chunks(CASES_PER_BATCH) {
        let mut compiled = CompiledCases::new(batch);
        for (index, case) in batch.iter().enumerate() {
            for slots in samples::for_vm(case, &mut rng) {
                sample_count += 1;
                let vm = compiled.run(index, &slots);
                let body = case.evaluate(&slots);
                let agrees = match (&vm, &body) {
                    (Some(vm), Some(body)) => is_identical(case, vm, body),
                    (None, None) => true,
                    (Some(_), None) | (None, Some(_)) => false,
                };
                if !agrees {
                    failures.push(format!("{case} of {slots:?}: the row gives {body:?}, the VM {vm:?}"));
                    break;
                }
            }
        }
    }
    println!("{} cases, {sample_count} samples", cases.len());
    assert!(failures.is_empty(), "{} of {} cases differ:\n{}", failures.len(), cases.len(), failures.join("\n"));
}

/// How many samples of one row were run, and how many of those had no right answer.
struct SampleCount {
    total: usize,
    unjudged: usize,
    accuracy: Accuracy,
}

#[test]
fn the_gpu_computes_what_the_vm_does() {
    let cases = cases::for_gpu();
    let mut rng = Rng::new(0);
    let mut counts = BTreeMap::new();
    let mut failures = Vec::new();
    for batch in cases.chunks(CASES_PER_BATCH) {
        let samples: Vec<_> = batch.iter().map(|case| samples::for_gpu(case, &mut rng)).collect();
        let gpu_results = gpu::run(&gpu::shader(batch), batch, &samples);
        let mut compiled = CompiledCases::new(batch);
        for (index, case) in batch.iter().enumerate() {
            let accuracy = Accuracy::of(case);
            let count =
                counts.entry(case.call.builtin.signature).or_insert(SampleCount { total: 0, unjudged: 0, accuracy });
            let mut first_failure = None;
            for (slots, gpu) in samples[index].iter().zip(&gpu_results[index]) {
                let vm = compiled.run(index, slots);
                count.total += 1;
                match vm.as_ref().map_or(Judgement::NoRightAnswer, |vm| accuracy.judge(case, slots, vm, gpu)) {
                    Judgement::Agrees => {}
                    Judgement::NoRightAnswer => count.unjudged += 1,
                    Judgement::Differs => {
                        first_failure.get_or_insert_with(|| {
                            format!("{case} of {slots:?}: the VM gives {vm:?}, the GPU {gpu:?}")
                        });
                    }
                }
            }
            failures.extend(first_failure);
        }
    }
    println!("{} cases, {} samples", cases.len(), cases.len() * samples::GPU_SAMPLES);
    for (signature, SampleCount { total, unjudged, accuracy }) in counts {
        let summary = format!("`{signature}`: {unjudged} of {total} samples cannot be judged");
        if unjudged * 100 > total * accuracy.max_unjudged_percent {
            failures.push(format!("{summary}, which is more than {}%", accuracy.max_unjudged_percent));
        } else if unjudged > 0 {
            println!("{summary}");
        }
    }
    assert!(failures.is_empty(), "among {} cases:\n{}", cases.len(), failures.join("\n"));
}

/// Under fast-math, a compiler may give `infinity()` and `not_a_number()` any value.
#[test]
fn no_finite_result_depends_on_a_number_that_is_not_finite() {
    const BITS: [&str; 2] = ["var bits = 0x7f800000u", "var bits = 0x7fc00000u"];
    let makes_one = |case: &Case| {
        let wgsl = gpu::shader(std::slice::from_ref(case));
        BITS.iter().any(|bits| wgsl.contains(bits))
    };
    let cases: Vec<Case> = cases::for_gpu().into_iter().filter(makes_one).collect();
    assert!(!cases.is_empty(), "a power of zero or of a negative number needs them");
    let mut rng = Rng::new(0);
    for batch in cases.chunks(CASES_PER_BATCH) {
        let samples: Vec<_> = batch.iter().map(|case| samples::for_gpu(case, &mut rng)).collect();
        let wgsl = gpu::shader(batch);
        let honest = gpu::run(&wgsl, batch, &samples);
        for poison in [0.0f32, -7.0] {
            let replacement = format!("var bits = {}u", poison.to_bits());
            let wgsl = BITS.iter().fold(wgsl.clone(), |wgsl, bits| wgsl.replace(bits, &replacement));
            for (index, poisoned) in gpu::run(&wgsl, batch, &samples).iter().enumerate() {
                for ((slots, honest), poisoned) in samples[index].iter().zip(&honest[index]).zip(poisoned) {
                    let result = batch[index].evaluate(slots);
                    if result.is_some_and(|result| result.iter().chain(slots).all(|slot| slot.is_finite())) {
                        assert_eq!(poisoned, honest, "{} of {slots:?}", batch[index]);
                    }
                }
            }
        }
    }
}
