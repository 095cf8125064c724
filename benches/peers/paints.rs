//! Paints against careful hand-written WGSL on the same device. Both sides draw and read back 800 x 600 pixels.

use std::time::Instant;

use cpu_time::ProcessTime;
use rustle_gpu::{GpuRenderer, Options, Script, Sketch, Value};

use crate::BenchResult;
use crate::hand_written::HandWrittenPaint;
use crate::report::{Table, median, milliseconds, with_target};

const FRAMES: u32 = 400;
/// The share of channels that may be off by more than 2: rounding flips a few pixels on a fractal's edge.
const MAX_OUTLIER_SHARE: f64 = 0.001;

/// The name of each paint, its script, its twin, and the target for the ratio of their times.
const PAINTS: [(&str, &str, &str, f64); 5] = [
    ("march", include_str!("../paints/march.rustle"), include_str!("../paints/march.wgsl"), 1.05),
    ("julia", include_str!("../paints/julia.rustle"), include_str!("../paints/julia.wgsl"), 1.05),
    ("ripples", include_str!("../paints/ripples.rustle"), include_str!("../paints/ripples.wgsl"), 1.05),
    ("grating", include_str!("../paints/grating.rustle"), include_str!("../paints/grating.wgsl"), 1.03),
    ("grain", include_str!("../paints/grain.rustle"), include_str!("../paints/grain.wgsl"), 1.03),
];

pub fn run() -> BenchResult {
    let mut renderer = GpuRenderer::headless()?;
    println!("\nOn {:?}", renderer.adapter_name());
    let table = Table::new([("Paint", 7), ("Rustle", 9), ("By hand", 9), ("Ratio", 18), ("CPU ratio", 0)]);
    for (name, source, wgsl, target) in PAINTS {
        let mut sketch = Sketch::start(&Script::compile(name, source)?, &Options::default(), Box::new(()))?;
        let hand_written = HandWrittenPaint::new(renderer.device(), renderer.queue(), wgsl);
        // The twin is sent what the script's `param` holds, so that neither driver knows the bound of the loop.
        let param = sketch.params().first().map(|param| &param.value);
        let bound = if let Some(&Value::Float(bound)) = param { bound as u32 } else { 0 };
        let mut times = Vec::new();
        for frame in 0..FRAMES {
            let mut draw = |side: usize| -> BenchResult<(Vec<u8>, [f64; 2])> {
                let wall = Instant::now();
                let cpu = ProcessTime::now();
                let pixels = if side == 0 {
                    renderer.draw(&sketch.step(1.0 / 60.0)?, 1.0)?;
                    renderer.read()?.pixels
                } else {
                    hand_written.draw(frame, bound)?
                };
                Ok((pixels, [wall.elapsed(), cpu.elapsed()].map(|time| time.as_secs_f64() * 1e3)))
            };
            // The scheduler and the caches favour one place in the order, so the two swap.
            let first = frame as usize % 2;
            let mut both = [draw(first)?, draw(1 - first)?];
            both.rotate_left(first);
            let [(ours, our_times), (theirs, their_times)] = both;
            times.push([our_times, their_times]);

            let outliers = ours.iter().zip(&theirs).filter(|(a, b)| a.abs_diff(**b) > 2).count();
            if outliers as f64 > MAX_OUTLIER_SHARE * theirs.len() as f64 {
                return Err(format!("{name}: frame {frame} differs in {outliers} channels").into());
            }
        }
        let [ours, theirs] = [0, 1].map(|side| milliseconds(median(times.iter().map(|pair| pair[side][0]))));
        let [wall, cpu] = [0, 1].map(|clock| median(times.iter().map(|[ours, theirs]| ours[clock] / theirs[clock])));
        table.row([name.into(), ours, theirs, with_target(wall, target), format!("{cpu:.2}")]);
    }
    Ok(())
}
