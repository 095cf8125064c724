//! A renderer that both a host and its running script use: the host to draw frames, and the script to make the images
//! that cannot wait for one.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::frame::{ImageDevice, PassRunner};

pub struct SharedRenderer<R>(Arc<Mutex<R>>);

impl<R> Clone for SharedRenderer<R> {
    fn clone(&self) -> Self {
        SharedRenderer(self.0.clone())
    }
}

impl<R: PassRunner + 'static> SharedRenderer<R> {
    pub fn new(renderer: R) -> Self {
        SharedRenderer(Arc::new(Mutex::new(renderer)))
    }

    /// The guard must be dropped before this thread runs the script, or waits for it.
    pub fn lock(&self) -> MutexGuard<'_, R> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The script's handle to it, for an output at this scale.
    pub fn image_device(&self, scale: f64) -> ImageDevice {
        ImageDevice::new(self.0.clone(), scale)
    }
}
