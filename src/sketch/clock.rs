//! The time that a script sees, which the host advances and which has nothing to do with the wall clock.

/// While `dt` stays the same, the time is computed from the number of frames, so it does not drift as a running sum
/// would.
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
        self.time_when_dt_changed + duration((self.frames - self.frames_when_dt_changed) as f64, self.dt)
    }

    /// The length of the latest frame.
    pub fn dt(self) -> f64 {
        self.dt
    }

    /// The number and the time that the latest frame saw.
    pub fn before_last_tick(self) -> Clock {
        Clock { frames: self.frames.saturating_sub(1), ..self }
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

/// The seconds that some frames take. At a frame rate, `floor(seconds * rate)` gives the frames back.
fn duration(frames: f64, dt: f64) -> f64 {
    let Some(rate) = frame_rate(dt) else { return frames * dt };
    let nearest = frames / rate;
    // Even the nearest number can fall short, as `1 / 49 * 49` does. The next one is past the true quotient.
    if nearest * rate < frames { nearest.next_up() } else { nearest }
}

/// The rate of which `dt` is the rounded reciprocal: one with a few decimals, or one of video's, such as 30000 / 1001.
/// A `dt` that was measured has none.
fn frame_rate(dt: f64) -> Option<f64> {
    let decimal = (1e6 / dt).round() / 1e6;
    let video = (1.001 / dt).round() * 1000.0 / 1001.0;
    [decimal, video].into_iter().find(|rate| dt > 0.0 && rate.recip() == dt)
}

#[cfg(test)]
mod tests {
    use super::Clock;

    #[test]
    fn the_time_gives_the_frames_number_back() {
        let video = [24.0, 30.0, 60.0, 120.0].map(|rate| rate * 1000.0 / 1001.0);
        for rate in (1..=360).map(f64::from).chain([0.1, 12.5, 23.976, 29.97, 59.94, 1000.0]).chain(video) {
            // The last start is over a year into a run at 60 frames a second.
            for start in [0, 1_000_000, 2_000_000_000] {
                let mut clock = Clock { frames: start, dt: rate.recip(), ..Clock::default() };
                for frame in (start..start + 500).map(|frame| frame as f64) {
                    let time = clock.time();
                    assert_eq!((time * rate).floor(), frame, "at {rate} frames a second");
                    assert!(
                        (frame / rate..=(frame / rate).next_up()).contains(&time),
                        "{frame} / {rate} is not {time}"
                    );
                    clock.tick(rate.recip());
                }
            }
        }
    }

    #[test]
    fn measured_frames_add_up_as_they_are() {
        let mut clock = Clock::default();
        for dt in [0.016666667, 0.016666667, 0.016666667, 0.0, 0.0412345, -0.5] {
            clock.tick(dt);
        }
        assert_eq!(clock.time(), 0.016666667 * 3.0 + 0.0412345 - 0.5);
    }
}
