//! Turns what wgpu reports about a device into a [`RenderError`].

use std::sync::{Arc, OnceLock};

use crate::render::common::RenderError;

/// The first error of a device, shared with wgpu's callbacks. Nothing that the device does afterwards can be trusted,
/// so every later call fails with the same error.
#[derive(Clone, Default)]
pub struct FirstDeviceError(Arc<OnceLock<RenderError>>);

impl FirstDeviceError {
    /// Records the loss of the device, and the errors that no scope catches, at which wgpu would otherwise panic.
    pub fn install_callbacks(&self, device: &wgpu::Device) {
        let on_error = self.clone();
        device.on_uncaptured_error(Arc::new(move |error| on_error.record_wgpu_error(&error)));
        let on_loss = self.clone();
        device.set_device_lost_callback(move |_, _| {
            on_loss.record_device_lost();
        });
    }

    /// Keeps an error unless there was one already, and returns the first.
    pub fn record(&self, error: RenderError) -> RenderError {
        self.0.get_or_init(|| error).clone()
    }

    pub fn record_device_lost(&self) -> RenderError {
        let reason = "the graphics device was lost; a shader may have run for longer than its driver allows";
        self.record(RenderError::Device(reason.into()))
    }

    pub fn record_wgpu_error(&self, error: &wgpu::Error) {
        self.record(RenderError::Device(match error {
            wgpu::Error::OutOfMemory { .. } => {
                "the graphics device ran out of memory; try a smaller canvas or scale".into()
            }
            wgpu::Error::Internal { .. } => "the graphics driver could not compile a shader; try a simpler one".into(),
            wgpu::Error::Validation { description, .. } => {
                format!("the graphics device refused the work: {description}")
            }
        }));
    }

    pub fn check(&self) -> Result<(), RenderError> {
        match self.0.get() {
            Some(error) => Err(error.clone()),
            None => Ok(()),
        }
    }
}
