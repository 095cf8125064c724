//! Estimates how fast a paint's inputs change, for Shadertoy, which has a clock but no host to set them.
//!
//! This is decided by sampling, not by analysis. A copy of the sketch runs four more frames: two of the usual length,
//! which give each input's rate, and two long ones, which check it. An input whose two rates agree is taken to be
//! linear in time. So an input that changes its rate only later, or only on an event, is misjudged.

use super::Sketch;
use crate::shader::export::InputRate;
use crate::vm::KernelWithInputs;

/// A frame so long that an input which wraps around, or which moves by frames and not by time, shows another rate.
const LONG_FRAME_SECONDS: f64 = 7.3;
/// The relative difference up to which two rates agree.
const RATE_TOLERANCE: f64 = 1e-6;

impl Sketch {
    /// The rate of each of the paint's input slots. One that cannot be measured gets the default.
    pub(super) fn sample_input_rates(&self, name: &str, paint: &KernelWithInputs, dt: f64) -> Vec<InputRate> {
        let mut fork = self.fork(Box::new(()));
        let mut measure = |dt: f64| fork.as_mut()?.rates_over_two_frames(name, paint, dt);
        let usual_rates = measure(dt);
        let long_rates = measure(LONG_FRAME_SECONDS);
        let input_rate = |slot: usize| {
            let rate = usual_rates.as_ref().map(|rates| rates[slot]).filter(|rate| (*rate as f32).is_finite())?;
            let is_steady =
                long_rates.as_ref().is_some_and(|rates| (rates[slot] - rate).abs() <= rate.abs() * RATE_TOLERANCE);
            Some(InputRate { rate, is_steady })
        };
        (0..paint.values.len()).map(|slot| input_rate(slot).unwrap_or_default()).collect()
    }

    /// Steps twice, and divides each slot's change by `dt`. It is `None` if a frame fails, or has no such paint, or
    /// has one with other inputs.
    fn rates_over_two_frames(&mut self, name: &str, paint: &KernelWithInputs, dt: f64) -> Option<Vec<f64>> {
        let mut next_values = || {
            let (sample, _canvas) = self.step_and_stage_paint(name, dt).ok()?;
            sample.filter(|sample| has_same_inputs(paint, sample)).map(|sample| sample.values)
        };
        let before = next_values()?;
        let after = next_values()?;
        Some(before.iter().zip(after).map(|(before, after)| (after - before) / dt).collect())
    }
}

fn has_same_inputs(first: &KernelWithInputs, second: &KernelWithInputs) -> bool {
    let [first, second] = [first, second].map(|KernelWithInputs { kernel, .. }| {
        kernel.program.globals[..kernel.inputs].iter().map(|input| (&input.name, &input.ty))
    });
    first.eq(second)
}
