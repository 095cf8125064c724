//! Paints against careful hand-written WGSL on the same device. Both sides draw and read back 800 x 600 pixels.

use rustle_gpu::{Options, Script, Sketch, Value};

use crate::BenchResult;
use crate::hand_written::{HandWritten, PassSpec};
use crate::twins::TwinTable;

const FRAMES: u32 = 400;

/// The name of each paint, its script, its twin, and the target for the ratio of their times.
const PAINTS: [(&str, &str, &str, f64); 5] = [
    ("march", include_str!("../paints/march.rustle"), include_str!("../paints/march.wgsl"), 1.05),
    ("julia", include_str!("../paints/julia.rustle"), include_str!("../paints/julia.wgsl"), 1.05),
    ("ripples", include_str!("../paints/ripples.rustle"), include_str!("../paints/ripples.wgsl"), 1.05),
    ("grating", include_str!("../paints/grating.rustle"), include_str!("../paints/grating.wgsl"), 1.03),
    ("grain", include_str!("../paints/grain.rustle"), include_str!("../paints/grain.wgsl"), 1.03),
];

pub fn run() -> BenchResult {
    let mut table = TwinTable::new("Paint", FRAMES)?;
    for (name, source, paint, target) in PAINTS {
        let sketch = Sketch::start(&Script::compile(name, source)?, &Options::default(), Box::new(()))?;
        let wgsl = [include_str!("../paints/frame.wgsl"), paint].concat();
        let mut twin = HandWritten::new(table.renderer.device(), table.renderer.queue(), &wgsl, [800, 600]);
        twin.add(&PassSpec::covering("shade", &[], &twin.picture.clone()));
        // The twin is sent what the script's `param` holds, so that neither driver knows the bound of the loop.
        let param = sketch.params().first().map(|param| &param.value);
        let bound = if let Some(&Value::Float(bound)) = param { bound as u32 } else { 0 };
        table.row(name, sketch, |frame| twin.draw(&inputs(frame, bound)), target)?;
    }
    Ok(())
}

/// The `Inputs` of `frame.wgsl`, at 60 frames a second.
fn inputs(frame: u32, bound: u32) -> [u32; 5] {
    let time = frame as f32 / 60.0;
    let (sine, cosine) = (time * 10.0).to_radians().sin_cos();
    [cosine.to_bits(), sine.to_bits(), time.to_bits(), frame, bound]
}
