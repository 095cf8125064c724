//! The time that a script sees, which the host advances and which has nothing to do with the wall clock.

/// While `dt` stays the same, the time is computed as a product, which does not drift as a running sum would.
#[derive(Clone, Copy, Default)]
pub struct Clock {
    frames: u64,
    dt: f64,
    time_when_dt_changed: f64,
    frames_when_dt_changed: u64,
}

impl Clock {
    /// The number of frames that have passed.
    pub fn frames(self) -> u64 {
        self.frames
    }

    /// The seconds that have passed.
    pub fn time(self) -> f64 {
        self.time_when_dt_changed + self.dt * (self.frames - self.frames_when_dt_changed) as f64
    }

    /// Counts one more frame, `dt` seconds long.
    pub fn tick(&mut self, dt: f64) {
        if dt != self.dt {
            self.time_when_dt_changed = self.time();
            self.frames_when_dt_changed = self.frames;
            self.dt = dt;
        }
        self.frames += 1;
    }
}
