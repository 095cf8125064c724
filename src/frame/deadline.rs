//! When drawing has to stop.

use std::time::Duration;

use web_time::Instant;

/// The default never passes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deadline(Option<(Instant, Duration)>);

impl Deadline {
    pub fn after(time: Duration) -> Deadline {
        Deadline(Instant::now().checked_add(time).map(|end| (end, time)))
    }

    /// How long it allowed at first.
    pub fn time(self) -> Option<Duration> {
        self.0.map(|(_, time)| time)
    }

    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|(end, _)| Instant::now() > end)
    }
}
