//! `--stats`: gathers the times of each frame, and reports their medians with the counts of the last frame.

use serde_json::json;

use crate::render::Renderer;

pub struct FrameTimes {
    pub script_ms: f64,
    pub prepare_ms: f64,
    pub gpu_ms: f64,
    pub frame_ms: f64,
}

#[derive(Default)]
pub struct RenderStats {
    frames: Vec<FrameTimes>,
}

impl RenderStats {
    pub fn add(&mut self, times: FrameTimes) {
        self.frames.push(times);
    }

    pub fn to_json(&self, renderer: &Renderer, shapes: usize) -> String {
        let last = renderer.stats();
        let line = json!({
            "backend": if renderer.uses_gpu() { "gpu" } else { "cpu" },
            "adapter": renderer.adapter_name(),
            "frames": self.frames.len(),
            "shapes": shapes,
            "draw_calls": last.draw_calls,
            "shaders": last.shaders,
            "script_ms": self.median(|times| times.script_ms),
            "prepare_ms": self.median(|times| times.prepare_ms),
            "gpu_ms": self.median(|times| times.gpu_ms),
            "frame_ms": self.median(|times| times.frame_ms),
        });
        line.to_string()
    }

    /// The median of one of the times, rounded to a tenth of a microsecond.
    fn median(&self, figure: fn(&FrameTimes) -> f64) -> Option<f64> {
        let mut sorted: Vec<f64> = self.frames.iter().map(figure).collect();
        sorted.sort_by(f64::total_cmp);
        let median = sorted[sorted.len().checked_sub(1)? / 2].midpoint(sorted[sorted.len() / 2]);
        Some((median * 1e4).round() / 1e4)
    }
}
