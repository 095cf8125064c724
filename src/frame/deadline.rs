//! When drawing has to stop.

use std::time::Duration;

use web_time::Instant;

const UNTIMED_ITEMS: usize = 32;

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

    /// The items that come before it passes, or a few more: a look at the clock costs as much as a small item.
    pub fn take_in_time<T>(self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        let mut count = 0_usize;
        items.into_iter().take_while(move |_| {
            count += 1;
            !count.is_multiple_of(UNTIMED_ITEMS) || !self.has_passed()
        })
    }
}
