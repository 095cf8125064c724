//! The time by which a renderer must finish a frame.

use std::time::Duration;

use web_time::Instant;

/// Reading the clock costs as much as a small item of work, so it is read once for this many.
const ITEMS_PER_CLOCK_READ: usize = 32;

/// An instant, with the time that was allowed. The default deadline never passes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deadline(Option<(Instant, Duration)>);

impl Deadline {
    pub fn after(time: Duration) -> Deadline {
        Deadline(Instant::now().checked_add(time).map(|end| (end, time)))
    }

    /// The time that was allowed, for the error message.
    pub fn time(self) -> Option<Duration> {
        self.0.map(|(_, time)| time)
    }

    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|(end, _)| Instant::now() > end)
    }

    /// Yields items until the deadline has passed, and perhaps a few more.
    pub fn take_in_time<T>(self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        let mut count = 0_usize;
        items.into_iter().take_while(move |_| {
            count += 1;
            !count.is_multiple_of(ITEMS_PER_CLOCK_READ) || !self.has_passed()
        })
    }
}
