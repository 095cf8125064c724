//! Hearing of a device's faults, and waiting for a device that may never answer.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use wgpu::{Device, PollError, Queue, SubmissionIndex};

use crate::render::RenderError;

/// The first fault of a device. Nothing that it does afterwards can be trusted.
#[derive(Clone, Default)]
pub struct Fault(Arc<OnceLock<RenderError>>);

impl Fault {
    pub fn lose(&self) -> RenderError {
        let reason = "the graphics device was lost; a shader may have run for longer than its driver allows";
        self.note(RenderError::Device(reason.into()))
    }

    /// Takes the errors that no scope catches, at which wgpu would panic, and the news that the device is lost.
    pub fn listen_to(&self, device: &Device) {
        let [on_error, on_loss] = [self.clone(), self.clone()];
        device.on_uncaptured_error(Arc::new(move |error| on_error.hear(&error)));
        device.set_device_lost_callback(move |_, _| drop(on_loss.lose()));
    }

    pub fn hear(&self, error: &wgpu::Error) {
        self.note(RenderError::Device(match error {
            wgpu::Error::OutOfMemory { .. } => {
                "the graphics device ran out of memory; try a smaller canvas or scale".into()
            }
            wgpu::Error::Internal { .. } => "the graphics driver could not compile a shader; try a simpler one".into(),
            wgpu::Error::Validation { description, .. } => {
                format!("the graphics device refused the work: {description}")
            }
        }));
    }

    fn note(&self, error: RenderError) -> RenderError {
        self.0.get_or_init(|| error).clone()
    }

    pub fn check(&self) -> Result<(), RenderError> {
        self.0.get().cloned().map_or(Ok(()), Err)
    }
}

/// How long a frame's work may be waited for, and the error after that.
pub type Patience = Arc<(Duration, RenderError)>;

/// Work that a device was given.
#[derive(Clone)]
pub struct Submission {
    pub device: Device,
    pub queue: Queue,
    pub index: Option<SubmissionIndex>,
    pub patience: Option<Patience>,
    pub fault: Fault,
}

impl Submission {
    /// Blocks until it has run, or the device has failed. A browser lets nobody wait, so there it returns at once.
    pub fn wait(&self) -> Result<(), RenderError> {
        self.fault.check()?;
        let (submission_index, timeout) = (self.index.clone(), self.patience.as_ref().map(|patience| patience.0));
        // wgpu panics if it is during the wait that the driver reports the device lost.
        let wait = AssertUnwindSafe(|| self.device.poll(wgpu::PollType::Wait { submission_index, timeout }));
        match (catch_unwind(wait), &self.patience) {
            (Ok(Ok(_) | Err(PollError::CantWait)), _) => self.fault.check(),
            (Ok(Err(PollError::Timeout)), Some(patience)) => {
                // Work cannot be taken back, and dropping the last handle to its queue would wait for it.
                std::mem::forget(self.queue.clone());
                Err(self.fault.note(patience.1.clone()))
            }
            _ => Err(self.fault.lose()),
        }
    }
}
