//! Waits for submitted commands, on a device that may be lost or may never finish them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use wgpu::{Device, PollError, Queue, SubmissionIndex};

use super::errors::FirstDeviceError;
use crate::render::common::{RenderError, TimeLimit};

/// Commands that a device has been given.
#[derive(Clone)]
pub struct Submission {
    pub device: Device,
    pub queue: Queue,
    pub index: Option<SubmissionIndex>,
    /// The limit of the frame that the commands belong to.
    pub time_limit: Option<Arc<TimeLimit>>,
    pub first_error: FirstDeviceError,
}

impl Submission {
    /// Blocks until the commands have run or the device has failed. In a browser it returns at once.
    pub fn wait(&self) -> Result<(), RenderError> {
        self.first_error.check()?;
        let timeout = self.time_limit.as_ref().map(|limit| limit.duration);
        let wait = wgpu::PollType::Wait { submission_index: self.index.clone(), timeout };
        // wgpu panics if the driver reports the device lost during the wait.
        let polled = catch_unwind(AssertUnwindSafe(|| self.device.poll(wait)));
        match (polled, &self.time_limit) {
            (Ok(Ok(_) | Err(PollError::CantWait)), _) => self.first_error.check(),
            (Ok(Err(PollError::Timeout)), Some(limit)) => {
                // The commands cannot be cancelled, and dropping the last handle to their queue would wait for them.
                std::mem::forget(self.queue.clone());
                Err(self.first_error.record(limit.error.clone()))
            }
            (Ok(Err(_)) | Err(_), _) => Err(self.first_error.record_device_lost()),
        }
    }
}
