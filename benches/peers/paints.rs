//! Paints against careful hand-written WGSL on the same device. Both sides draw and read back 800 x 600 pixels.

use std::time::Instant;

use rustle_gpu::{GpuRenderer, Options, Script, Sketch};

use crate::Outcome;
use crate::by_hand::ByHand;
use crate::report::{Table, against, median, milliseconds};

const FRAMES: u32 = 200;
/// The share of channels that may be off by more than 2: rounding flips a few pixels on a fractal's edge.
const STRAYS: f64 = 0.001;

const PAINTS: [(&str, &str, &str); 3] = [
    ("march", include_str!("../paints/march.rustle"), include_str!("../paints/march.wgsl")),
    ("julia", include_str!("../paints/julia.rustle"), include_str!("../paints/julia.wgsl")),
    ("ripples", include_str!("../paints/ripples.rustle"), include_str!("../paints/ripples.wgsl")),
];

pub fn run() -> Outcome {
    let mut renderer = GpuRenderer::headless()?;
    println!("\nOn {:?}", renderer.adapter_name());
    let table = Table::new([("Paint", 7), ("Rustle", 9), ("By hand", 9), ("Ratio", 18)]);
    for (name, source, wgsl) in PAINTS {
        let mut sketch = Sketch::start(&Script::compile(name, source)?, &Options::default(), Box::new(()))?;
        let by_hand = ByHand::new(renderer.device(), renderer.queue(), wgsl);
        let mut times = Vec::new();
        for frame in 0..FRAMES {
            let started = Instant::now();
            renderer.draw(&sketch.step(1.0 / 60.0)?, 1.0)?;
            let ours = renderer.read()?.pixels;
            let between = Instant::now();
            let theirs = by_hand.draw(frame as f32 / 60.0)?;
            times.push([between - started, between.elapsed()].map(|time| time.as_secs_f64() * 1e3));

            let strays = ours.iter().zip(&theirs).filter(|(a, b)| a.abs_diff(**b) > 2).count();
            if strays as f64 > STRAYS * theirs.len() as f64 {
                return Err(format!("{name}: frame {frame} differs in {strays} channels").into());
            }
        }
        let [ours, theirs] = [0, 1].map(|side| milliseconds(median(times.iter().map(|pair| pair[side]))));
        let ratio = median(times.iter().map(|[ours, theirs]| ours / theirs));
        table.row([name.into(), ours, theirs, against(ratio, 1.05)]);
    }
    Ok(())
}
