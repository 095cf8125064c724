//! `--stats`

use serde_json::json;

use crate::render::Renderer;

pub struct Times {
    pub script_ms: f64,
    pub prepare_ms: f64,
    pub gpu_ms: f64,
    pub frame_ms: f64,
}

#[derive(Default)]
pub struct Stats {
    frames: Vec<Times>,
}

impl Stats {
    pub fn add(&mut self, times: Times) {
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

    /// To a tenth of a microsecond.
    fn median(&self, figure: fn(&Times) -> f64) -> Option<f64> {
        let mut sorted: Vec<f64> = self.frames.iter().map(figure).collect();
        sorted.sort_by(f64::total_cmp);
        let median = sorted[sorted.len().checked_sub(1)? / 2].midpoint(sorted[sorted.len() / 2]);
        Some((median * 1e4).round() / 1e4)
    }
}
