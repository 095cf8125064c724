//! Measures the GPU's time for a frame by the CPU's clock.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use web_time::Instant;

/// A frame's time runs from when it was encoded, or from the end of the frame that it queued behind, until a wait for
/// it ends. A clone keeps its own start and shares the result, so each readback can time its own frame.
#[derive(Clone)]
pub struct GpuTimer {
    started: Instant,
    latest: Arc<Mutex<TimedFrame>>,
}

struct TimedFrame {
    ended: Instant,
    duration: Duration,
}

impl GpuTimer {
    pub fn new() -> GpuTimer {
        let started = Instant::now();
        GpuTimer { started, latest: Arc::new(Mutex::new(TimedFrame { ended: started, duration: Duration::ZERO })) }
    }

    pub fn restart(&mut self) {
        self.started = Instant::now();
    }

    pub fn stop(&self) {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        *latest = TimedFrame { ended: now, duration: now - self.started.max(latest.ended) };
    }

    /// The time of the latest frame that was waited for.
    pub fn milliseconds(&self) -> f64 {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).duration.as_secs_f64() * 1e3
    }
}
