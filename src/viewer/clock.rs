//! When the next frame is due, and its `input.dt`.

use std::time::{Duration, Instant};

/// After a longer hitch, the sketch slows down instead of leaping.
const LONGEST_DT: f64 = 0.25;
/// Keeps the sums of times in range.
const LONGEST_PERIOD: f64 = 1e6;

pub struct Clock {
    period: Duration,
    /// `None` if the sketch has rested since its last frame.
    last_tick: Option<Instant>,
}

impl Clock {
    pub fn new(fps: f64) -> Clock {
        Clock { period: Duration::from_secs_f64(fps.recip().min(LONGEST_PERIOD)), last_tick: None }
    }

    pub fn due(&self, now: Instant) -> Instant {
        self.last_tick.map_or(now, |tick| tick + self.period)
    }

    /// The time until the next tick does not count.
    pub fn rest(&mut self) {
        self.last_tick = None;
    }

    /// Starts a frame, and gives its `dt`. A frame that is only a little late counts as on time, so that the
    /// scheduler's jitter does not reach the picture.
    pub fn tick(&mut self, now: Instant) -> f64 {
        let due = self.due(now);
        let tick = if (due..due + self.period).contains(&now) { due } else { now };
        let dt = self.last_tick.replace(tick).map_or(self.period, |last| tick - last);
        dt.as_secs_f64().min(LONGEST_DT.max(self.period.as_secs_f64()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dt_is_steady_when_on_time_and_true_when_late() {
        let (mut clock, start) = (Clock::new(50.0), Instant::now());
        let at = |milliseconds| start + Duration::from_millis(milliseconds);
        assert_eq!([0, 23, 41, 140, 5000].map(|time| clock.tick(at(time))), [0.02, 0.02, 0.02, 0.1, LONGEST_DT]);
        assert_eq!(clock.due(at(5001)), at(5020));
        clock.rest();
        assert_eq!(clock.tick(at(9000)), 0.02);
    }
}
