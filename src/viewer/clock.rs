//! Paces the frames: it says when the next one is due, and what its `input.dt` is.

use std::time::{Duration, Instant};

/// In seconds. After a longer stall, the sketch slows down instead of leaping.
const MAX_DT: f64 = 0.25;
/// In seconds. A longer period could overflow when it is added to the time.
const MAX_PERIOD: f64 = 1e6;
/// The rate is measured over at least this long, so that it can be read.
const RATE_WINDOW: Duration = Duration::from_millis(500);

pub struct FrameClock {
    period: Duration,
    /// `None` if the clock has been suspended since the last frame.
    last_tick: Option<Instant>,
    /// When the present measurement began, and the frames since.
    measured: Option<(Instant, u32)>,
    /// Frames a second, as last measured. It is `None` after a suspension.
    pub rate: Option<f64>,
}

impl FrameClock {
    pub fn new(fps: f64) -> FrameClock {
        FrameClock {
            period: Duration::from_secs_f64(fps.recip().min(MAX_PERIOD)),
            last_tick: None,
            measured: None,
            rate: None,
        }
    }

    pub fn due(&self, now: Instant) -> Instant {
        self.last_tick.map_or(now, |tick| tick + self.period)
    }

    /// Leaves the time until the next tick out of its `dt`, and makes that tick due at once.
    pub fn suspend(&mut self) {
        (self.last_tick, self.measured, self.rate) = (None, None, None);
    }

    /// Starts a frame, and gives its `dt`. A frame that is only a little late counts as on time, so that the
    /// scheduler's jitter does not reach the picture.
    pub fn tick(&mut self, now: Instant) -> f64 {
        self.measure_rate(now);
        let due = self.due(now);
        let tick = if (due..due + self.period).contains(&now) { due } else { now };
        let dt = self.last_tick.replace(tick).map_or(self.period, |last| tick - last);
        dt.as_secs_f64().min(MAX_DT.max(self.period.as_secs_f64()))
    }

    fn measure_rate(&mut self, now: Instant) {
        let (since, frames) = self.measured.map_or((now, 0), |(since, frames)| (since, frames + 1));
        self.measured = Some((since, frames));
        if now - since >= RATE_WINDOW {
            self.rate = Some(f64::from(frames) / (now - since).as_secs_f64());
            self.measured = Some((now, 0));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dt_is_steady_when_on_time_and_true_when_late() {
        let mut clock = FrameClock::new(50.0);
        let start = Instant::now();
        let at = |milliseconds| start + Duration::from_millis(milliseconds);
        assert_eq!([0, 23, 41, 140, 5000].map(|time| clock.tick(at(time))), [0.02, 0.02, 0.02, 0.1, MAX_DT]);
        assert_eq!(clock.due(at(5001)), at(5020));
        assert_eq!(clock.rate, Some(4.0 / 5.0));
        clock.suspend();
        assert_eq!(clock.tick(at(9000)), 0.02);
    }
}
