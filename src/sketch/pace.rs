//! How fast a paint's inputs change, for a target that has a clock and no host to set them.

use super::Sketch;
use crate::shader::export::InputRate;
use crate::vm::Bound;

/// A frame so long that what wraps around, or moves by frames and not by time, shows another rate in it.
const LONG_FRAME: f64 = 7.3;

impl Sketch {
    /// The pace of each of the paint's input slots, measured on a copy of the sketch.
    pub(super) fn input_rates(&self, name: &str, paint: &Bound, dt: f64) -> Vec<InputRate> {
        let mut twin = self.twin();
        let mut rates = |dt: f64| {
            let mut values = || {
                let later = twin.as_mut()?.paint(name, dt).ok()?.0?;
                has_same_inputs(paint, &later).then_some(later.values)
            };
            let (before, after) = (values()?, values()?);
            Some(before.iter().zip(after).map(|(before, after)| (after - before) / dt).collect::<Vec<_>>())
        };
        let (now, later) = (rates(dt), rates(LONG_FRAME));
        let pace = |slot: usize| {
            let rate = now.as_ref().map(|rates| rates[slot]).filter(|rate| (*rate as f32).is_finite())?;
            let is_steady = later.as_ref().is_some_and(|rates| (rates[slot] - rate).abs() <= rate.abs() * 1e-6);
            Some(InputRate { rate, is_steady })
        };
        (0..paint.values.len()).map(|slot| pace(slot).unwrap_or_default()).collect()
    }
}

fn has_same_inputs(first: &Bound, second: &Bound) -> bool {
    let [first, second] = [first, second].map(|Bound { kernel, .. }| {
        kernel.program.globals[..kernel.inputs].iter().map(|input| (&input.name, &input.ty))
    });
    first.eq(second)
}
