//! Times a sketch against its hand-written twin on the same device, and compares their pictures in every frame.

use std::time::Instant;

use cpu_time::ProcessTime;
use rustle_gpu::{GpuRenderer, Sketch};

use crate::BenchResult;
use crate::report::{Table, median, milliseconds, with_target};

/// The share of channels that may be off by more than 2: rounding flips a few pixels on a fractal's edge.
const MAX_OUTLIER_SHARE: f64 = 0.001;

pub struct TwinTable {
    pub renderer: GpuRenderer,
    table: Table<5>,
    frames: u32,
}

impl TwinTable {
    pub fn new(heading: &str, frames: u32) -> BenchResult<TwinTable> {
        let renderer = GpuRenderer::headless()?;
        println!("\nOn {:?}", renderer.adapter_name());
        let table = Table::new([(heading, 8), ("Rustle", 9), ("By hand", 9), ("Ratio", 18), ("CPU ratio", 0)]);
        Ok(TwinTable { renderer, table, frames })
    }

    /// `twin` draws the frame with a given number. `target` is for the ratio of their times.
    pub fn row(
        &mut self,
        name: &str,
        mut sketch: Sketch,
        twin: impl Fn(u32) -> BenchResult<Vec<u8>>,
        target: f64,
    ) -> BenchResult {
        let mut times = Vec::new();
        for frame in 0..self.frames {
            let mut draw = |side: usize| -> BenchResult<(Vec<u8>, [f64; 2])> {
                let wall = Instant::now();
                let cpu = ProcessTime::now();
                let pixels = if side == 0 {
                    self.renderer.draw(&sketch.step(1.0 / 60.0)?, 1.0)?;
                    self.renderer.read()?.pixels
                } else {
                    twin(frame)?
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
        self.table.row([name.into(), ours, theirs, with_target(wall, target), format!("{cpu:.2}")]);
        Ok(())
    }
}
