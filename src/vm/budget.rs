//! How long code may run.
//!
//! Reading the clock costs far more than an instruction, so the fast loop counts **fuel** instead. Each taken jump
//! and each call burns one unit, since code that does neither soon ends. The slow path charges more for work whose
//! cost grows with its data, such as copying a list. When the fuel runs out, the slow path checks the deadline, asks
//! the host whether to stop, checks the memory limit, and fills the tank again. Fuel is thus no limit in itself: it
//! only sets how often the limits are checked.

use std::time::Duration;

use web_time::Instant;

use crate::heap::{Fault, number_text};
use crate::limits;

/// The jumps and calls between two checks of the limits.
const FULL_TANK: i64 = 50_000;

/// The public fields are those that the fast loop works on directly.
pub struct Budget {
    /// It goes below zero when a charge is more than what was left.
    pub fuel: i64,
    /// The iterations of metered loops that the running kernel has left. A shader keeps the same count.
    pub kernel_iterations: u32,
    deadline: Option<Instant>,
    /// How long after the start of the clock the deadline is, for the error message.
    time_limit: Duration,
    /// How much more time [`Budget::off_the_clock`] may give back.
    grace: Duration,
}

impl Budget {
    pub fn new() -> Self {
        Budget {
            fuel: FULL_TANK,
            kernel_iterations: limits::GPU_ITERATIONS,
            deadline: None,
            time_limit: Duration::MAX,
            grace: Duration::ZERO,
        }
    }

    /// A limit too long for the clock to represent sets no deadline.
    pub fn start_clock(&mut self, time_limit: Duration) {
        self.deadline = Instant::now().checked_add(time_limit);
        self.time_limit = time_limit;
        self.grace = time_limit.saturating_mul(limits::DECODING_TIME_FACTOR);
    }

    /// Does work that is not the script's own, and moves the deadline by the time that it took. There is a limit to
    /// that too, since an endless loop may be what asks for the work.
    pub fn off_the_clock<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        let excused = started.elapsed().min(self.grace);
        self.grace -= excused;
        self.deadline = self.deadline.and_then(|deadline| deadline.checked_add(excused));
        result
    }

    /// Accounts for work that takes about as long as this many iterations of a small loop.
    pub fn charge(&mut self, fuel: usize) {
        self.fuel -= fuel as i64;
    }

    /// Has the limits checked at the next jump or call. It follows slow work of unknown cost, such as a collection.
    pub fn drain_fuel(&mut self) {
        self.fuel = 0;
    }

    /// Fills the tank, and fails if the deadline has passed.
    pub fn refuel(&mut self) -> Result<(), Fault> {
        self.fuel = FULL_TANK;
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            let seconds = number_text(self.time_limit.as_secs_f64());
            return Err(Fault::Limit(format!(
                "the frame passed the time limit of {seconds} s: is there an endless loop? (`--timeout` sets the limit)"
            )));
        }
        Ok(())
    }
}
